package control

import (
	"fmt"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

// EEPROMWrites holds, by register, the times of the writes in the last 24 hours.
type EEPROMWrites map[string][]time.Time

// WithTimes returns a copy with its times on another clock.
func (w EEPROMWrites) WithTimes(convert func(time.Time) time.Time) EEPROMWrites {
	if w == nil {
		return nil
	}
	converted := EEPROMWrites{}
	for register, times := range w {
		for _, at := range times {
			converted[register] = append(converted[register], convert(at))
		}
	}
	return converted
}

// spendEEPROMWrite takes one write from a register's budget, on disk before it is on the wire. It returns why it
// cannot, or "".
func (s *sequence) spendEEPROMWrite(p *devicemaps.Point) string {
	table, address := p.WrittenAt()
	register := fmt.Sprintf("%s %d", table, address)
	var recent []time.Time
	for _, at := range s.EEPROM[register] {
		if s.now.Sub(at) < 24*time.Hour {
			recent = append(recent, values.Earliest(at, s.now)) // one from a clock that ran ahead counts from now
		}
	}
	if s.EEPROM == nil {
		s.EEPROM = EEPROMWrites{}
	}
	s.EEPROM[register] = recent
	if len(recent) >= s.settings.EEPROMBudget {
		return fmt.Sprintf("this EEPROM register has had its budget of %d writes in 24 hours (`eeprom_budget`)",
			s.settings.EEPROMBudget)
	}
	s.EEPROM[register] = append(recent, s.now)
	if err := s.store(); err != nil {
		s.EEPROM[register] = recent
		return fmt.Sprintf("the EEPROM budget could not be stored: %v", err)
	}
	return ""
}
