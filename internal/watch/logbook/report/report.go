// Package report makes the logbook's report for a period, and writes it as HTML, CSV, JSON or text.
package report

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/watch/logbook"
	"modbus-collector/internal/watch/logbook/book"
)

// mostEvents bounds the events that are read for one device.
const mostEvents = 10_000

// Report's JSON is a promise to users.
type Report struct {
	Site  string `json:"site"`
	Title string `json:"title,omitempty"`
	Period
	Previous Period   `json:"previous"`
	TimeZone string   `json:"timezone"`
	Made     string   `json:"made"`
	Devices  []Device `json:"devices"`
}

// Device is a burner, or another device with counters.
type Device struct {
	Device string `json:"device"`
	Title  string `json:"title,omitempty"`
	Model  string `json:"model,omitempty"`
	logbook.Figures
	// Previous is nil if nothing is known of the period before.
	Previous    *logbook.Figures `json:"previous"`
	LockoutList []Lockout        `json:"lockout_list"`
	// Visit says, in sentences, what deserves a visit.
	Visit []string `json:"visit"`
}

// Lockout is one lockout, and what people did about it. Its times are local, with their offset.
type Lockout struct {
	ID             string `json:"id"`
	Time           string `json:"time"`
	OrEarlier      bool   `json:"or_earlier,omitempty"`
	CodeText       string `json:"code_text,omitempty"`
	Cause          string `json:"cause"`
	Phase          string `json:"phase,omitempty"`
	Reset          string `json:"reset,omitempty"`
	AcknowledgedBy string `json:"acknowledged_by,omitempty"`
	Notes          []Note `json:"notes"`
}

// Note is what a person wrote on a lockout, when acknowledging it or later.
type Note struct {
	By   string `json:"by"`
	Text string `json:"text"`
}

// Events is the event log, as in store.Store.
type Events interface {
	Events(device string, kinds []string, before time.Time, limit int) []collector.Event
}

// Site is what a report is made from.
type Site struct {
	Name, Title string
	Units       decode.Units
	Devices     []*collector.Device
	Days        logbook.Source
	Events      Events
	Problems    *problem.List
	Now         time.Time
}

// Today returns the local date.
func (s *Site) Today() string { return book.DateOf(s.Now, s.Days.Zone()) }

// Report returns that of a period.
func (s *Site) Report(period Period) *Report {
	zone := s.Days.Zone()
	r := &Report{
		Site: s.Name, Title: s.Title, Period: period, Previous: period.Before(), TimeZone: zone.String(),
		Made: s.localTime(s.Now), Devices: []Device{},
	}
	if zone == time.Local {
		r.TimeZone = s.Now.In(zone).Format("MST")
	}
	for _, d := range s.Devices {
		if layout := book.LayoutOf(d.Map); layout != nil {
			r.Devices = append(r.Devices, s.device(d, layout, period))
		}
	}
	return r
}

func (s *Site) device(d *collector.Device, layout *book.Layout, period Period) Device {
	presenter := logbook.Presenter{Layout: layout, Units: s.Units, Zone: s.Days.Zone(), Now: s.Now}
	before := period.Before()
	days := s.Days.Days(d.Name, before.From, period.To)
	device := Device{
		Device: d.Name, Title: d.Title, Model: d.Map.Model, Figures: presenter.Figures(period.From, period.To, days),
		LockoutList: []Lockout{},
	}
	if len(days) > 0 && days[0].Date <= before.To {
		device.Previous = new(presenter.Figures(before.From, before.To, days))
	}
	if layout.IsBurner() {
		device.LockoutList = s.lockouts(d.Name, period)
		// The log also has those from before the logbook began.
		device.Lockouts = max(device.Lockouts, int64(len(device.LockoutList)))
	}
	var open []problem.Problem
	if period.To >= book.AddDays(s.Today(), -7) { // what is open now says nothing about a period long past
		open = s.Problems.Of(d.Name)
	}
	device.Visit = reasonsToVisit(&device, open)
	return device
}

func (s *Site) lockouts(device string, period Period) []Lockout {
	kinds := []string{
		collector.EventLockout, collector.EventLockoutCleared, collector.EventAcknowledged, collector.EventNote,
	}
	list, places := []Lockout{}, map[string]int{}
	for _, e := range slices.Backward(s.Events.Events(device, kinds, time.Time{}, mostEvents)) {
		date := book.DateOf(e.Time, s.Days.Zone())
		place, isListed := places[e.Problem]
		switch {
		case e.Kind == collector.EventLockout && date >= period.From && date <= period.To:
			places[e.ID] = len(list)
			list = append(list, Lockout{
				ID: e.ID, Time: s.localTime(e.Time), OrEarlier: e.OrEarlier, CodeText: e.CodeText, Phase: eventtext.Phase(&e),
				Cause: phrase.Join("; ", eventtext.Cause(&e), e.DiagnosticMeaning), Notes: []Note{},
			})
		case !isListed:
		case e.Kind == collector.EventLockoutCleared:
			list[place].Reset = s.localTime(e.Time)
		case e.Kind == collector.EventAcknowledged:
			list[place].AcknowledgedBy = e.By
		}
		if isListed && problem.IsOperatorEvent(&e) && e.Text != "" {
			list[place].Notes = append(list[place].Notes, Note{e.By, e.Text})
		}
	}
	return list
}

func (s *Site) localTime(t time.Time) string { return t.In(s.Days.Zone()).Format(time.RFC3339) }

// Name is what people call the device.
func (d *Device) Name() string { return cmp.Or(d.Title, d.Device) }

// Heading names the site and the period.
func (r *Report) Heading() string {
	return fmt.Sprintf("%s: report for %s", cmp.Or(r.Title, r.Site), r.Period)
}
