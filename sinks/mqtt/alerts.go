package mqtt

import (
	"encoding/json"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

const (
	// alertsLevels has two levels, and alertsKey a dash, so that no point can have either name.
	alertsLevels = "alerts/standing"
	alertsKey    = "standing-alerts"
)

// alertsPayload's fields are a promise to users.
type alertsPayload struct {
	Count int `json:"count"`
	// Severity is the highest, or "none".
	Severity string          `json:"severity"`
	Alerts   []standingAlert `json:"alerts"`
}

type standingAlert struct {
	Rule     string `json:"rule"`
	Severity string `json:"severity"`
	Text     string `json:"text"`
	Check    string `json:"check,omitempty"`
	Since    string `json:"since"`
}

func encodeAlerts(standing []collector.Event) string {
	payload := alertsPayload{len(standing), "none", []standingAlert{}}
	for _, e := range standing {
		payload.Alerts = append(payload.Alerts, standingAlert{
			e.Rule, e.Severity, e.Text, e.Check, e.Time.UTC().Format(collector.TimeLayout),
		})
		if payload.Severity != devicemaps.SeverityCritical {
			payload.Severity = e.Severity
		}
	}
	encoded, _ := json.Marshal(payload) // strings always encode
	return string(encoded)
}

// sentAlerts is what one connection has published.
type sentAlerts struct {
	version  int64
	payloads map[string]string
}

// noteProblems wakes the publisher after an event, which may have changed what is open.
func (s *Sink) noteProblems(e collector.Event) {
	if strings.HasPrefix(e.Kind, collector.EventAlert) {
		s.alertsVersion.Add(1)
	}
	s.unpublished.changed.Raise()
}

// sendAlerts brings the retained standing alerts of the plant's devices up to date.
func (p *publisher) sendAlerts() error {
	version := p.followed + p.alertsVersion.Load() // both only grow, so the sum changes with either
	if p.config.Alerts == nil || p.followed == 0 || version == p.alerts.version {
		return nil
	}
	var messages []message
	payloads := map[string]string{}
	for _, name := range p.ledger.site().Devices {
		payloads[name] = encodeAlerts(p.config.Alerts.Standing(name))
		if payloads[name] != p.alerts.payloads[name] {
			messages = append(messages, retained(p.config.topic(name, alertsLevels), payloads[name]))
		}
	}
	p.alerts = sentAlerts{version, payloads}
	_, err := p.c.send(messages...)
	return err
}

// alertEntity stays available while its device is silent, since that is one of the alerts.
func alertEntity(topic string, site availability) component {
	return component{
		Platform: "binary_sensor", Name: "Alert", DeviceClass: "problem", Availability: []availability{site},
		StateTopic: topic, ValueTemplate: "{{ 'ON' if value_json['count'] else 'OFF' }}", AttributesTopic: topic,
	}
}
