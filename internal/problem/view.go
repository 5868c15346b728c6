package problem

import (
	"cmp"
	"strings"
	"time"

	"modbus-collector/collector"
)

// View is a problem as `collector problems`, MQTT and the page give it. Its JSON is a promise to users.
type View struct {
	ID       string `json:"id"`
	Device   string `json:"device"`
	Kind     string `json:"kind"`
	Severity string `json:"severity"`
	Since    string `json:"since"`
	// AcknowledgedBy and SilencedUntil are null while they do not apply.
	AcknowledgedBy *string `json:"acknowledged_by"`
	SilencedUntil  *string `json:"silenced_until"`

	// OrEarlier says that Since is only when it was found.
	OrEarlier        bool            `json:"or_earlier,omitempty"`
	AcknowledgedAt   string          `json:"acknowledged_at,omitempty"`
	AcknowledgedText string          `json:"acknowledged_text,omitempty"`
	Rule             string          `json:"rule,omitempty"`
	Output           string          `json:"output,omitempty"`
	CodeText         string          `json:"code_text,omitempty"`
	Text             string          `json:"text,omitempty"`
	Check            string          `json:"check,omitempty"`
	LastNote         *collector.Note `json:"last_note,omitempty"`
}

// View returns the problem for JSON.
func (p *Problem) View() View {
	e := &p.Event
	v := View{
		ID: p.ID, Device: p.Device, Kind: p.Kind, Severity: p.Severity, Since: timeText(e.Time), OrEarlier: e.OrEarlier,
		Rule: e.Rule, Output: e.Source, CodeText: e.CodeText, Text: p.Text(), Check: e.Check, LastNote: e.LastNote,
	}
	if taken := p.Acknowledged; taken != nil {
		v.AcknowledgedBy = new(taken.By)
		v.AcknowledgedAt = timeText(taken.Time)
		v.AcknowledgedText = taken.Text
	}
	if !p.SilencedUntil.IsZero() {
		v.SilencedUntil = new(timeText(p.SilencedUntil))
	}
	return v
}

// State says for people who has the problem, as in "acknowledged by Anna, silenced".
func (v View) State() string {
	var states []string
	if v.AcknowledgedBy != nil {
		states = append(states, "acknowledged by "+*v.AcknowledgedBy)
	}
	if v.SilencedUntil != nil {
		states = append(states, "silenced")
	}
	return cmp.Or(strings.Join(states, ", "), "not acknowledged")
}

// Views returns problems for JSON. It is never nil.
func Views(problems []Problem) []View {
	views := make([]View, len(problems))
	for i := range problems {
		views[i] = problems[i].View()
	}
	return views
}

// SilenceView is a silence for JSON, which is a promise to users.
type SilenceView struct {
	// Device is empty for the whole site.
	Device string `json:"device"`
	By     string `json:"by"`
	Reason string `json:"reason,omitempty"`
	Since  string `json:"since"`
	Until  string `json:"until"`
}

// View returns the silence for JSON.
func (s *ActiveSilence) View() SilenceView {
	return SilenceView{
		Device: s.Device, By: s.Event.By, Reason: s.Event.Text, Since: timeText(s.Event.Time), Until: timeText(s.Until),
	}
}

func timeText(t time.Time) string { return t.UTC().Format(collector.TimeLayout) }

// Overview is a whole list for JSON, which is a promise to users. Its slices are never nil.
type Overview struct {
	Problems []View        `json:"problems"`
	Silences []SilenceView `json:"silences"`
}

// Overview returns the list for JSON.
func (l *List) Overview() Overview {
	silences := make([]SilenceView, len(l.Silences))
	for i := range l.Silences {
		silences[i] = l.Silences[i].View()
	}
	return Overview{Views(l.Open), silences}
}
