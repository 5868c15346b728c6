package service

import (
	"crypto/sha256"
	"encoding/json"
	"slices"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/notify"
	"modbus-collector/internal/notify/buttons"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/notify/heartbeat"
	"modbus-collector/internal/notify/send"
	"modbus-collector/internal/store"
	"modbus-collector/internal/watch/logbook/report"
	"modbus-collector/sinks"
)

// Site returns what a config has notifications say about the plant.
func Site(c *config.Config) *digest.Site {
	return &digest.Site{
		Name: c.Site, Title: c.Title, PageURL: c.Page.PublicURL, Zone: c.Zone, Buses: c.Buses, Computed: c.Computed,
	}
}

// notifyOutputs returns a sink for each destination of notifications, for each channel of buttons,
// and for the heartbeat.
func (s *Service) notifyOutputs(c *config.Config) (wanted []*output) {
	channels := map[string]bool{}
	for _, n := range c.Notify {
		wanted = append(wanted, s.destinationOutput(n))
		if service, ok := n.Service.(send.ButtonService); ok && n.Buttons && !channels[service.Channel()] {
			channels[service.Channel()] = true
			wanted = append(wanted, s.buttonsOutput(n, service))
		}
	}
	if h := c.Heartbeat; h != nil {
		wanted = append(wanted, &output{
			identity: identity{name: "heartbeat", digest: digestOf(h), tls: h.TLS},
			build: func() sinks.Sink {
				call := send.NewEndpoint(h.URL, "", h.TLS.Config()).Get
				return heartbeat.New(call, h.Every, s.Collector, s.options.Log).Requiring(h.Requires, s.sinkHealth)
			},
		})
	}
	return wanted
}

func (s *Service) destinationOutput(n config.Notify) *output {
	out := &output{identity: identity{name: "notify", digest: digestOf(n), tls: n.TLS}, lingers: true}
	out.build = func() sinks.Sink {
		recipient := s.store.Recipient(n.Name)
		out.resource = recipient.Key()
		settings := notify.Config{
			Name: n.Name, Rules: n.Rules, Sender: n.Service.Sender(n.TLS.Config()), Queue: recipient, Clock: s.clock,
			Site:        func() *digest.Site { return Site(s.outputs.current()) },
			Devices:     func() ([]string, bool) { return s.listedDevices(n) },
			ReportEvery: n.Report,
			Report:      func(period report.Period) *report.Report { return s.report(period, n.Devices) },
		}
		if service, ok := n.Service.(send.ButtonService); ok && n.Buttons {
			keeper := s.buttonKeeper()
			settings.Buttons = func(m *digest.Message) []digest.Button { return keeper.For(service.Channel(), m) }
		}
		return notify.New(settings, s.options.Log)
	}
	return out
}

// listedDevices returns the ids of a destination's devices, unless its names are not those of the running devices.
func (s *Service) listedDevices(n config.Notify) (ids []string, settled bool) {
	if n.Rules.AllDevices {
		return nil, true
	}
	c := s.outputs.settled.Load()
	sameNames := func(other config.Notify) bool { return other.Name == n.Name && slices.Equal(other.Devices, n.Devices) }
	if c == nil || !slices.ContainsFunc(c.Notify, sameNames) {
		return nil, false
	}
	list := s.store.Problems()
	for _, name := range n.Devices {
		if id := list.DeviceID(name); id != "" {
			ids = append(ids, id)
		}
	}
	return ids, s.outputs.settled.Load() == c
}

func (s *Service) buttonsOutput(n config.Notify, service send.ButtonService) *output {
	return &output{
		identity: identity{name: "buttons", digest: digestOf(n), tls: n.TLS},
		resource: service.Channel(),
		build: func() sinks.Sink {
			channel := buttons.Channel{
				Name: n.Name, ID: service.Channel(), Kind: service.Kind(), Listener: service.Listener(n.TLS.Config()),
			}
			return buttons.NewSink(channel, s.buttonKeeper(), s.options.Log)
		},
	}
}

// buttonKeeper is made at the first need, so that a store without buttons has no key.
func (s *Service) buttonKeeper() *buttons.Keeper {
	if s.outputs.buttons == nil {
		s.outputs.buttons = buttons.NewKeeper(s.store, s.store, s.operator)
	}
	return s.outputs.buttons
}

// digestOf makes the exported fields of a section comparable.
func digestOf[T config.Notify | *config.Heartbeat](section T) [sha256.Size]byte {
	encoded, _ := json.Marshal(section) // they hold only texts and numbers
	return sha256.Sum256(encoded)
}

func (s *Service) setRecipients(c *config.Config) {
	addressees := make([]store.Addressee, len(c.Notify))
	for i, n := range c.Notify {
		addressees[i] = store.Addressee{Name: n.Name, Address: n.Rules.Address}
	}
	s.store.SetRecipients(addressees)
}
