package web

import (
	"fmt"
	"hash/fnv"
	"net/http"

	"modbus-collector/collector"
)

// serveTitles gives the title of each device that has one, by its name.
func (pages *plantPages) serveTitles(w http.ResponseWriter, _ *http.Request) {
	titles := map[string]string{}
	for _, d := range pages.plant.Devices() {
		if d.Title != "" {
			titles[d.Name] = d.Title
		}
	}
	writeJSON(w, http.StatusOK, titles)
}

// serveNames lists the devices in the config's order.
func (pages *plantPages) serveNames(w http.ResponseWriter, _ *http.Request) {
	names := []string{}
	for _, d := range pages.plant.Devices() {
		names = append(names, d.Name)
	}
	writeJSON(w, http.StatusOK, names)
}

// titlesVersion changes with any title, so that the page asks for them only then. It is empty if there are none.
func titlesVersion(devices []*collector.Device) string {
	hash := fnv.New64a()
	titled := false
	for _, d := range devices {
		if d.Title != "" {
			titled = true
			fmt.Fprintln(hash, d.Name, d.Title)
		}
	}
	if !titled {
		return ""
	}
	return fmt.Sprintf("%x", hash.Sum64())
}
