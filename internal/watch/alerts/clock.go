package alerts

import (
	"slices"

	"modbus-collector/collector"
)

// followClock corrects the standing alerts that began in this run, after a step of the clock. The caller holds m.mu.
func (m *Monitor) followClock() {
	step := m.clock.Stepped() - m.stepped
	if step == 0 || m.halted {
		return
	}
	m.stepped += step
	for _, w := range m.devices {
		w.MoveAlerts(w.raised, step)
		if len(w.raised) > 0 {
			m.save(w)
		}
	}
}

func (w *watched) noteRaised(news []collector.Event) {
	if len(news) == 0 {
		return
	}
	var raised []string
	for _, alert := range w.Standing() {
		if slices.Contains(w.raised, alert.ID) || slices.ContainsFunc(news, func(e collector.Event) bool {
			return e.ID == alert.ID
		}) {
			raised = append(raised, alert.ID)
		}
	}
	w.raised = raised
}
