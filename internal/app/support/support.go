// Package support writes the zip file that goes with a report of a fault.
package support

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/capture"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// Facts are what the store and the service know. Nothing else of the store goes into the zip.
type Facts struct {
	Health Health
	// Events has the newest first.
	Events []collector.Event
	Log    string
}

// Health is how the collector is doing.
type Health struct {
	// Version is that of the service, and empty if none is running.
	Version  string                `json:"running_version,omitempty"`
	Buses    []collector.BusHealth `json:"buses"`
	Outputs  []sinks.Health        `json:"outputs,omitempty"`
	Problems []problem.View        `json:"problems"`
}

// Bundle is all that goes into the zip.
type Bundle struct {
	Facts
	Config *config.Config
	// Version, PrintedConfig and Plan are what the commands of those names print.
	Version, PrintedConfig, Plan string
	Traffic                      []capture.Traffic
	// Incidents has the traffic that was saved with the newest ones.
	Incidents []Incident
	// Missing says what could not be had, and why.
	Missing []string
	Time    time.Time
}

// Incident is a lockout or a fault, with its bus's traffic.
type Incident struct {
	Event   collector.Event
	Traffic capture.Traffic
}

// File is one file of the zip.
type File struct {
	Name, About string
	body        []byte
}

// Write writes the zip, and returns what is in it.
func (b *Bundle) Write(out io.Writer) ([]File, error) {
	var secrets Secrets
	secrets.Add(b.Config.Secrets)
	text := func(name, about, body string) File { return File{name, about, []byte(secrets.Hide(body))} }
	health, _ := json.MarshalIndent(b.Health, "", "  ") // these types always encode
	var events bytes.Buffer
	for _, e := range slices.Backward(b.Events) {
		_ = json.NewEncoder(&events).Encode(e)
	}
	files := []File{
		{Name: "README.txt", About: "this list, and the points to compare with each device's display"},
		text("version.txt", "the version and the system", b.Version),
		text("config.yaml", "the config, without its secrets", b.PrintedConfig),
		text("plan.txt", "the requests and the bus load", b.Plan),
		{"health.json", "buses, devices, outputs and open problems", secrets.HideInJSON(health)},
		{"events.jsonl", fmt.Sprintf("the last %d events", len(b.Events)), secrets.HideInJSON(events.Bytes())},
		text("log.txt", "the end of the service's log", b.Log),
		{"capture.pcapng", "the last traffic of each bus, for Wireshark and for a replay", pcapng(b.Traffic...)},
	}
	for _, i := range b.Incidents {
		about := fmt.Sprintf("the traffic around a %s of %s", i.Event.Kind, i.Event.Device)
		files = append(files, File{"incident-" + i.Event.ID + ".pcapng", about, pcapng(i.Traffic)})
	}
	for _, f := range b.mapFiles() {
		files = append(files, text(f.Name, f.About, string(f.body)))
	}
	files[0].body = []byte(secrets.Hide(b.frontPage(files)))
	return files, writeZip(out, files, b.Time)
}

func pcapng(traffic ...capture.Traffic) []byte {
	var file bytes.Buffer
	_ = capture.NewWriter(&file).Write(traffic...) // it writes to memory
	return file.Bytes()
}

// mapFiles returns each map, what it extends, and its fault texts.
func (b *Bundle) mapFiles() (files []File) {
	seen := map[devicemaps.Source]bool{}
	add := func(source devicemaps.Source, about string) {
		if seen[source] || source.Path == "" {
			return
		}
		seen[source] = true
		body, err := source.Read()
		if err != nil {
			b.Missing = append(b.Missing, err.Error())
			return
		}
		base := filepath.Base(source.Path)
		if source.BuiltIn {
			base, about = "built-in/"+base+".yaml", "a built-in map"
		}
		name := "maps/" + base
		for n := 2; slices.ContainsFunc(files, func(f File) bool { return f.Name == name }); n++ {
			name = fmt.Sprintf("maps/%d/%s", n, base)
		}
		files = append(files, File{name, about, body})
	}
	for _, bus := range b.Config.Buses {
		for _, d := range bus.Devices {
			for _, source := range d.Map.Sources {
				add(source, "a map of this site")
			}
			add(devicemaps.Source{Path: d.Map.FaultTexts.Path}, "fault texts of this site")
		}
	}
	return files
}

func writeZip(out io.Writer, files []File, at time.Time) error {
	archive := zip.NewWriter(out)
	for _, f := range files {
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: f.Name, Method: zip.Deflate, Modified: at})
		if err != nil {
			return err
		}
		if _, err := entry.Write(f.body); err != nil {
			return err
		}
	}
	return archive.Close()
}
