package mqtt

import (
	"encoding/json"
	"strings"

	"modbus-collector/internal/problem"
)

const (
	// buttonSilence is the length of a silence from a button: a service visit, with time to spare.
	buttonSilence = "4h"
	// siteDiscoveryKey is the note that holds the topic of the site's own discovery message.
	siteDiscoveryKey = "mqtt/site_discovery"
)

// problemEntities returns, by key, the entities for the problems of a device, or of the site if that is "".
// The keys have a dash, so that no point can have one. The entities stay available while their device is silent.
func problemEntities(config *Config, device string) map[string]component {
	if config.Problems == nil {
		return nil
	}
	site, topic := []availability{{config.topic("status")}}, config.topic(siteProblemsLevel)
	if device != "" {
		topic = config.topic(device, problemsLevels)
	}
	entities := map[string]component{
		"open-problems": {
			Platform: "sensor", Name: "Open problems", Availability: site, StateTopic: topic, AttributesTopic: topic,
			ValueTemplate: "{{ value_json['count'] }}",
		},
		"problems-silenced": {
			Platform: "binary_sensor", Name: "Problems silenced", Availability: site, StateTopic: topic,
			ValueTemplate: "{{ 'ON' if value_json['silence'] else 'OFF' }}",
		},
	}
	if config.Operator == nil {
		return entities
	}
	addButton := func(key, name string, o operation) {
		o.By = "Home Assistant"
		if device != "" {
			o.Device = json.RawMessage(quote(device))
		}
		payload, _ := json.Marshal(o) // it holds only texts
		entities[key] = component{
			Platform: "button", Name: name, Availability: site, QoS: 1,
			CommandTopic: config.topic(operateLevel), PayloadPress: string(payload),
		}
	}
	if device != "" {
		addButton("acknowledge-problems", "Acknowledge problems", operation{Action: problem.Acknowledge})
	}
	addButton("silence-problems", "Silence for 4 hours", operation{Action: problem.Silence, For: buttonSilence})
	addButton("end-silence", "End silence", operation{Action: problem.EndSilence})
	return entities
}

// describeSite returns the discovery message of the site as a device of its own.
func describeSite(config *Config) *description {
	id := config.deviceID("")
	m := &description{
		Availability: []availability{{config.topic("status")}}, AvailabilityMode: "all",
		Components: problemEntities(config, ""),
	}
	m.Origin.Name, m.Origin.Version = "Modbus Collector", config.Version
	m.Device.Identifiers = []string{id}
	m.Device.Name = strings.TrimPrefix(config.Site+" site", defaultSite+" ")
	for key, c := range m.Components {
		c.UniqueID, c.EntityID = id+"_"+key, c.Platform+"."+slug(m.Device.Name, c.Name)
		m.Components[key] = c
	}
	return m
}

// sendSiteDiscovery gives Home Assistant the site's buttons if there are any, and otherwise takes them away.
func (p *publisher) sendSiteDiscovery() error {
	var topic string
	if p.config.HomeAssistant && p.config.Operator != nil && p.config.Problems != nil {
		topic = p.config.discoveryTopic("")
	}
	last := loadNote[string](p.notes, siteDiscoveryKey)
	if last != "" && last != topic {
		if _, err := p.c.send(retained(last, "")); err != nil {
			return err
		}
	}
	if last != topic {
		saveNote(p.notes, siteDiscoveryKey, topic)
	}
	if topic == "" {
		return nil
	}
	_, err := p.c.send(retained(topic, describeSite(&p.config).encode()))
	return err
}
