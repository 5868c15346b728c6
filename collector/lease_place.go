package collector

import (
	"encoding/json"
	"fmt"
	"slices"
)

// placesKey is where the places that have had a lease are stored, as a JSON list.
const placesKey = "places of leases"

// place is a second key for the device's lease, under which it outlasts a change of name.
func (d *device) place() string { return fmt.Sprintf("lease at %s address %d", d.bus.URL, d.Address) }

func (c *Collector) changePlaces(change func([]string) []string) {
	c.placing.Lock()
	defer c.placing.Unlock()
	var places []string
	_ = json.Unmarshal(c.options.Store.Load(placesKey), &places) // there may be none
	if changed := change(slices.Clone(places)); !slices.Equal(changed, places) {
		list, _ := json.Marshal(changed) // strings cannot fail
		c.options.Store.Commit(placesKey, list, nil)
	}
}

func (c *Collector) notePlace(place string) {
	c.changePlaces(func(places []string) []string {
		if slices.Contains(places, place) {
			return places
		}
		return append(places, place)
	})
}

// reportAbandonedLeases tells, once, of each lease that no device will end. Without its map, nothing may be written there.
func (c *Collector) reportAbandonedLeases(devices map[string]*device) {
	c.changePlaces(func(places []string) []string {
		return slices.DeleteFunc(places, func(place string) bool {
			for _, d := range devices {
				if d.place() == place {
					return false
				}
			}
			var l *lease
			if json.Unmarshal(c.options.Store.Load(place), &l) == nil && l != nil && !l.Lost {
				c.options.Log.Error("a burner that was left in remote mode is no longer polled, so only its own timeout returns it to local",
					"stored", place, "check", "its mode at the burner, or put it back in the config")
			}
			return true
		})
	})
}
