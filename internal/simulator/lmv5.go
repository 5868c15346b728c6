package simulator

import (
	"fmt"
	"time"
)

const (
	lmv5LockoutHistory = 400
	errorHistory       = 544
	lmv5HistoryEnd     = 711
	lmv5BlankTime      = 25 * time.Second
	lmv5SafetyLoopOpen = 0x21

	psiPerBar              = 14.5038
	cubicFeetPerCubicMetre = 35.3147
	litresPerGallon        = 3.78541
)

var lmv5Profile = profile{
	functions: registerFunctions, maxRead: 20, maxWrite: 6, oneTable: true,
	refusal: RefuseWithSilence, silence: 20 * time.Millisecond,
	replyTime: timeByLength(
		curve{{1, 25}, {3, 75}, {4, 75}, {9, 125}, {10, 125}, {15, 175}, {16, 175}, {20, 225}},
		curve{{1, 50}, {2, 75}, {3, 125}, {4, 125}, {5, 175}, {6, 200}}),
	undefined: always(isForbidden),
	wholeRecord: func(r Request) bool {
		if r.Address >= errorHistory {
			return (r.Address-errorHistory)%8 == 0 && (r.Count == 8 || r.Count == 16)
		}
		return r.Address < lmv5LockoutHistory || (r.Address-lmv5LockoutHistory)%16 == 0 && r.Count == 16
	},
	newer: []span{{Holding, 83, 137}},
}

var lmv5Kind = burnerKind{
	sequence: []stage{
		{10, 5}, {12, 2}, {20, 1}, {21, 2}, {22, 3}, {24, 8}, {30, 8}, {32, 2}, {34, 4}, {36, 7}, {38, 2}, {40, 3}, {42, 2},
		{44, 2}, {50, 2}, {52, 2}, {54, 3}, {60, 1}, {62, 7}, {70, 4}, {72, 6}, {74, 6}, {76, 2}, {78, 4},
	},
	programStops: []uint16{24, 32, 36, 44, 52, 72, 76},
	safetyPhase:  1,
	likelyErrors: func(*burner) []uint16 { return []uint16{0x19, lmv5SafetyLoopOpen, 0x15} },
	storyErrors:  map[Story]errorCode{SafetyLoopOpens: {lmv5SafetyLoopOpen, 0}, GasPressureSags: {0x2F, 0}},
}

func lmv5Defines(address uint16) bool {
	return address <= 137 && address != 33 && address != 34 && address != 36 ||
		address >= lmv5LockoutHistory && address <= lmv5HistoryEnd
}

func lmv5Layout(options Options) layout {
	l := layout{}
	for address := range uint16(lmv5HistoryEnd + 1) {
		if lmv5Defines(address) {
			l.readOnlyWords(address)
		}
	}
	setpoint := between(0, 2000)
	switch {
	case options.PressureSensor && options.USUnits:
		setpoint = between(0, 1449)
	case options.PressureSensor:
		setpoint = between(0, 1000)
	case options.USUnits:
		setpoint = between(32, 3632)
	}
	l.longs(0, nil, 21, 23, 66, 68, 76)
	l.settings(byEither, between(0, 7), 38)
	l.settings(byEither, between(0, 5), 39)
	l.settings(byEither, between(0, 1), 41)
	l.settings(byEither, between(0, 7200), 42)
	l.settings(byEither, between(0, 2), 43)
	l.settings(byEither, setpoint, 44)
	l.settings(byEither, between(0, 1003), 45)
	l.settings(byEither, between(0, 1), 46)
	l.settings(byEither, setpoint, 47, 48)
	l.settings(byEither, between(0, 6), 49)
	l.define(Holding, 50, 3, by16, func(w []uint16) bool {
		return w[0] <= 99 && w[1] >= 1 && w[1] <= 12 && w[2] >= 1 && w[2] <= 31
	})
	l.define(Holding, 53, 3, by16, func(w []uint16) bool { return w[0] <= 23 && w[1] <= 59 && w[2] <= 59 })
	l.longs(by16, longUpTo(999999), 56, 58, 60, 62, 64, 70, 72, 74)
	l.longs(by16, longUpTo(0), 78, 80)
	l.settings(by16, between(0, 1000), 127, 137)
	l.settings(by16, between(0, 2), 128)
	l.settings(by16, between(0, 2), 133)
	l.settings(by16, func(w []uint16) bool { return w[0] >= 40 && w[0] <= 100 && w[0]%10 == 0 }, 134)
	l.settings(by16, between(20, 5000), 135)
	l.settings(by16, between(0, 2000), 136)
	return l
}

type lmv5 struct {
	*burner
	blankUntil   time.Duration
	adaptionFrom time.Duration
	weekdayShift int
}

func newLMV5(env *environment) *lmv5 {
	m := &lmv5{burner: newBurner(env, &lmv5Kind, bit(0, env.SecondFuel || env.Multistage), env.Multistage)}
	m.setpoint = func() float64 { return m.fromProcessWord(m.setpointWord()) }
	s, us := &m.stored, bit(0, env.USUnits)
	copy(s[16:], []uint16{us, us, us, us, 4 * bit(0, env.PressureSensor)})
	s[29], s[30], s[83] = m.degrees(110), m.degrees(18), m.degrees(62)
	s[39], s[46], s[47], s[48] = 2, m.fuel, m.processWord(usualSetpoint), m.processWord(65)
	putText(s[84:92], "AZL52.00B1")
	copy(s[92:], []uint16{20, 400, 19, 3, 14, 1021})
	putText(s[98:106], "LMV52.200B2")
	copy(s[106:], []uint16{20, 500, 19, 2, 27, 2000 + uint16(env.unit), 0x0510, 0x0520, 0x0210})
	putText(s[115:123], fmt.Sprintf("BOILER-%d", env.unit))
	copy(s[123:], []uint16{200, 1000, 200, 1000, 1000, 2, whole(-10), 0, 0, 0, 0, 100, 150, 320, 40})
	if m.staged {
		s[125], s[126] = 1001, 1003
	}
	return m
}

func (m *lmv5) degrees(celsius float64) uint16 {
	if m.USUnits {
		return whole(fahrenheit(celsius))
	}
	return whole(celsius)
}

// processWord shows the boiler's state in the sensor's unit. A steam boiler has a tenth of a bar for each degree.
func (m *lmv5) processWord(celsius float64) uint16 {
	if m.PressureSensor && m.USUnits {
		return whole(celsius / 10 * psiPerBar)
	}
	return m.degrees(celsius)
}

func (m *lmv5) fromProcessWord(word uint16) float64 {
	switch {
	case m.PressureSensor && m.USUnits:
		return float64(word) * 10 / psiPerBar
	case m.USUnits:
		return celsius(float64(word))
	}
	return float64(word)
}

func (m *lmv5) setpointWord() uint16 {
	if m.remote() && m.stored[regRemoteMode] == 0 {
		return m.stored[regSetpointW3]
	}
	return m.stored[regSetpointW1]
}

// fuelCounts converts m³ or l to register counts: tenths, but whole cubic feet.
func (m *lmv5) fuelCounts(fuel uint16, metric float64) float64 {
	switch {
	case !m.USUnits:
		return 10 * metric
	case fuel == 0:
		return metric * cubicFeetPerCubicMetre
	}
	return 10 * metric / litresPerGallon
}

func (t *totals) lmv5Counter(address uint16) *float64 {
	return [...]*float64{
		&t.fuelHours[0], &t.fuelHours[1], &t.upperStageHours[0], &t.upperStageHours[1], &t.resettableHours, &t.hours,
		&t.poweredHours,
		&t.fuelStarts[0], &t.fuelStarts[1], &t.resettableStarts, &t.starts, &t.volume[0], &t.volume[1],
	}[(address-56)/2]
}

func (m *lmv5) word(_ Table, address uint16) uint16 {
	between := func(first, last uint16) bool { return address >= first && address <= last }
	shown := &m.totals
	if m.SlowDataLag > 0 {
		shown = &m.slow
	}
	switch {
	case m.now < m.blankUntil && (between(21, 24) || between(56, 82) || between(84, 122) || address >= lmv5LockoutHistory):
		return 0
	case address >= errorHistory:
		return m.recordWord(m.errorRecords, 8, address-errorHistory, 0)
	case address >= lmv5LockoutHistory:
		return m.recordWord(m.lockoutRecords, 16, address-lmv5LockoutHistory, 0)
	case between(49, 55):
		return m.clockWords()[address-49]
	case between(56, 77):
		return half(*shown.lmv5Counter(address), address%2)
	case between(78, 81):
		return half(m.fuelCounts((address-78)/2, *shown.lmv5Counter(address)), address%2)
	}
	switch address {
	case 2, 3:
		return tenths(m.fuelAngle) * bit(0, m.fuel == address-2)
	case 5:
		return tenths(m.airAngle / 2)
	case 11:
		return m.setpointWord()
	case 12:
		return m.processWord(m.boiler)
	case 14:
		return whole(m.fuelCounts(m.fuel, m.throughput()))
	case 31:
		return m.degrees(m.flue)
	case 32:
		return tenths(m.efficiency())
	case 35:
		return m.inputBits()
	case 37:
		return m.outputBits()
	case 82:
		return m.lockoutCount()
	}
	return m.commonWord(address, shown)
}

// efficiency follows Siegert's formula for the flue gas loss.
func (m *lmv5) efficiency() float64 {
	if !m.mainValveOpen() {
		return 0
	}
	return 100 - (m.flue-18)*(0.66/(21-min(m.oxygen, 10))+0.009)
}

func (m *lmv5) lockoutCount() uint16 {
	count := len(m.lockouts)
	for count > 0 && m.lockouts[count-1].Time.Sub(m.born)+m.SlowDataLag > m.now {
		count--
	}
	return uint16(count)
}

func (m *lmv5) inputBits() uint16 {
	oil := m.fuel == 1
	bits := m.inputs() | bit(1, m.fanOn()) | bit(2, oil) | bit(3, !oil) | bit(5, oil) | bit(6, oil && m.fanOn()) | bit(14,
		oil)
	return bits &^ bit(7, oil) &^ bit(8, m.current[0] == lmv5SafetyLoopOpen)
}

func (m *lmv5) outputBits() uint16 {
	bits := m.outputs() | bit(5, m.within(21, 78))
	if m.fuel == 0 {
		return bits | bit(12, m.within(38, 62))
	}
	return bits&0xFF | bit(7, m.fanOn()) | bit(8, m.within(38, 62)) | bit(9, m.fuelOpen()) |
		bit(10, m.staged && m.stage() >= 2) | bit(11, m.staged && m.stage() == 3)
}

func (m *lmv5) write(_ Table, address uint16, words []uint16) {
	switch {
	case address >= 49 && address <= 53:
		m.setClock(address, words)
	case address >= 56 && address <= 80:
		*m.lmv5Counter(address), *m.slow.lmv5Counter(address) = float64(long(words)), float64(long(words))
	case address == lmv5StartAdaption:
		m.commandAdaption(words[0])
	default:
		m.writeSetting(address, words[0])
	}
	m.outputLimit = float64(m.stored[127]) / 10
	if m.staged {
		m.outputLimit = float64(m.stored[128]+1) * 100 / 3
	}
}

func (m *lmv5) advance(to time.Duration) {
	m.burner.advance(to)
	m.advanceAdaption()
}

func (m *lmv5) restart() {
	m.burner.restart()
	m.blankUntil = m.now + rebootTime + lmv5BlankTime
	clear(m.stored[lmv5AdaptionActive : lmv5StartAdaption+1])
}
