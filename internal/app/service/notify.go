package service

import (
	"crypto/sha256"
	"encoding/json"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/notify"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/notify/heartbeat"
	"modbus-collector/internal/notify/send"
	"modbus-collector/internal/store"
	"modbus-collector/sinks"
)

// Site returns what a config has notifications say about the plant.
func Site(c *config.Config) *digest.Site {
	return &digest.Site{Name: c.Site, Title: c.Title, PageURL: c.Page.PublicURL, Zone: c.Zone, Buses: c.Buses}
}

// notifyOutputs returns a sink for each destination of notifications, and the heartbeat.
func (s *Service) notifyOutputs(c *config.Config) (wanted []*output) {
	site := func() *digest.Site { return Site(s.outputs.current()) }
	for _, n := range c.Notify {
		wanted = append(wanted, &output{identity: identity{
			name: "notify", digest: digestOf(n), tls: n.TLS,
		}, build: func() sinks.Sink {
			filter := notify.Filter{Severity: n.Severity, AllDevices: len(n.Devices) == 0}
			return notify.New(n.Name, filter, send.New(n.Target, n.TLS.Config()), site, s.clock.Now, s.store.Recipient(n.Name),
				s.options.Log)
		}})
	}
	if h := c.Heartbeat; h != nil {
		wanted = append(wanted, &output{identity: identity{
			name: "heartbeat", digest: digestOf(h), tls: h.TLS,
		}, build: func() sinks.Sink {
			return heartbeat.New(send.NewEndpoint(h.URL, "", h.TLS.Config()).Get, h.Every, s.Collector, s.options.Log)
		}})
	}
	return wanted
}

// digestOf makes the exported fields of a section comparable.
func digestOf[T config.Notify | *config.Heartbeat](section T) [sha256.Size]byte {
	encoded, _ := json.Marshal(section) // they hold only texts and numbers
	return sha256.Sum256(encoded)
}

func (s *Service) setRecipients(c *config.Config) {
	var devices []string
	for _, bus := range c.Buses {
		for _, d := range bus.Devices {
			devices = append(devices, d.Name)
		}
	}
	addressees := make([]store.Addressee, len(c.Notify))
	for i, n := range c.Notify {
		addressees[i] = (store.Addressee{Name: n.Name, Address: n.Address(), Devices: n.Devices})
		if len(n.Devices) == 0 {
			addressees[i].Devices = devices
		}
	}
	s.store.SetRecipients(addressees, devices)
}
