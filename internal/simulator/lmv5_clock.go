package simulator

import "time"

// shownTime stands still with the rest of a Still burner.
func (m *lmv5) shownTime() time.Time {
	if m.Still {
		return m.deviceTime(0)
	}
	return m.deviceTime(m.now)
}

// clockWords are registers 49 to 55.
func (m *lmv5) clockWords() [7]uint16 {
	t := m.shownTime()
	return [7]uint16{
		uint16((int(t.Weekday()) + m.weekdayShift + 7) % 7),
		uint16(t.Year() % 100), uint16(t.Month()), uint16(t.Day()), uint16(t.Hour()), uint16(t.Minute()), uint16(t.Second()),
	}
}

// setClock takes the weekday, the date or the time of day. The weekday is a register of its own, which a new date
// leaves alone.
func (m *lmv5) setClock(address uint16, words []uint16) {
	w, before := m.clockWords(), m.shownTime()
	copy(w[address-49:], words)
	after := time.Date(2000+int(w[1]), time.Month(w[2]), int(w[3]), int(w[4]), int(w[5]), int(w[6]), 0, before.Location())
	m.ClockOffset += after.Sub(before)
	m.weekdayShift = int(w[0]) - int(after.Weekday())
}
