package web

import (
	"maps"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// archivedProblems is the problem.Source of a page that a program has made without Config.Problems.
// It plays each device's archived events onto a board of its own, and goes by the devices' names.
type archivedProblems struct {
	plant   sinks.Plant
	archive Archive
	alerts  sinks.Alerts // may be nil

	mu    sync.Mutex
	board problem.Board
	// played has the names of the devices whose archived events are on the board.
	played  map[string]bool
	devices []*collector.Device
	// list is nil after an event.
	list *problem.List
}

func newArchivedProblems(plant sinks.Plant, archive Archive, alerts sinks.Alerts) *archivedProblems {
	return &archivedProblems{
		plant: plant, archive: archive, alerts: alerts, board: problem.Board{}, played: map[string]bool{},
	}
}

func (a *archivedProblems) take(e collector.Event) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.list = nil
	if a.played[e.Device] && e.Rule == "" {
		recordByName(a.board, e)
	}
}

// forget has the archive read again, since a step of the clock has changed its times.
func (a *archivedProblems) forget() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.list = nil
	clear(a.board)
	clear(a.played)
}

func recordByName(board problem.Board, e collector.Event) {
	e.DeviceID = ""
	board.Record(&e)
}

func (a *archivedProblems) Problems() *problem.List {
	devices := a.plant.Devices()
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.list != nil && slices.Equal(devices, a.devices) {
		return a.list
	}
	var listed []problem.Device
	for _, d := range devices {
		a.play(d)
		listed = append(listed, problem.Device{ID: d.Name, Name: d.Name, Map: d.Map})
	}
	board := maps.Clone(a.board)
	for _, d := range devices {
		if a.alerts != nil {
			for _, e := range a.alerts.Standing(d.Name) {
				recordByName(board, e)
			}
		}
	}
	a.devices, a.list = devices, board.List(listed)
	return a.list
}

func (a *archivedProblems) play(d *collector.Device) {
	if a.played[d.Name] {
		return
	}
	a.played[d.Name] = true
	kinds := []string{}
	for _, kind := range collector.EventKinds(d.Map) {
		if began, ends := problem.SplitKind(kind); ends {
			kinds = append(kinds, began, kind)
		}
	}
	// A burner's whole history of recovered events may lie on top of the one that is open.
	const depth = 200
	for _, e := range slices.Backward(a.archive.Events(d.Name, kinds, time.Time{}, depth)) {
		recordByName(a.board, e)
	}
}
