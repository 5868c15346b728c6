package web

// ClockStepped has the page show the corrected trends and events.
func (s *Sink) ClockStepped() {
	s.archived.forget()
	s.silent.forget()
	s.revision.Add(1)
}
