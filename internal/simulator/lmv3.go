package simulator

import (
	"fmt"
	"time"
)

const (
	lmv3FallbackOutput = 84
	lmv3HistoryRecords = 25
)

var lmv3Profile = profile{
	functions: registerFunctions, maxRead: 20, maxWrite: 6, oneTable: true,
	refusal: RefuseWithSilence, silence: 50 * time.Millisecond,
	replyTime: timeByLength(curve{{6, 50}, {20, 120}}, curve{{2, 50}, {6, 120}}),
	undefined: always(readsAllOnes),
}

var lmv3Kind = burnerKind{
	sequence: []stage{
		{10, 5}, {12, 2}, {22, 3}, {24, 8}, {30, 14}, {36, 7}, {38, 2}, {40, 3}, {42, 2}, {44, 2}, {50, 2}, {52, 2},
		{60, 1}, {62, 7}, {70, 4}, {72, 6}, {74, 6}, {78, 4},
	},
	programStops:  []uint16{24, 36, 44, 52},
	safetyPhase:   2,
	noError:       200,
	forgetsTarget: true,
	storyErrors:   map[Story]errorCode{SafetyLoopOpens: {22, 0}, FlameFades: {7, 0}, NoFlameAtStart: {2, 1}},
	likelyErrors: func(b *burner) []uint16 {
		const noFlame, strayLight, flameLost, referencing, fuelActuator, airActuator = 2, 4, 7, 85, 86, 87
		switch {
		case b.within(40, 42):
			return []uint16{noFlame}
		case b.fuelOpen():
			return []uint16{airActuator, flameLost, fuelActuator, flameLost}
		case b.fanOn():
			return []uint16{strayLight, airActuator}
		}
		return []uint16{strayLight, referencing}
	},
}

var lmv3Types = map[Family]string{
	LMV3: "LMV37.400A2", LMV26: "LMV26.300A2", LMV36: "LMV36.520A1", LMV378: "LMV37.820A1",
}

func dualFuel(family Family) bool { return family == LMV26 || family == LMV36 }

func lmv3Layout(family Family) layout {
	l := layout{}
	output := orInvalid(between(0, 1003))
	l.readOnlyWords(0, 1, 4, 8, 9, 10, 13, 14, 25, 26, 27, 28, 35, 37, 82, 113, 123, 124, 127)
	l.readOnly(Holding, 98, 111)
	l.readOnly(Holding, 115, 122)
	l.longs(0, nil, 21, 68, 76, 129)
	l.settings(byEither, between(0, 4), 38)
	l.settings(byEither, between(0, 1), 41)
	l.settings(byEither, between(0, 7200), 42)
	l.settings(byEither, between(0, 2), 43)
	l.settings(byEither, output, 45)
	l.longs(byEither, longUpTo(999999), 56, 70)
	l.longs(byEither, longUpTo(0), 78)
	l.settings(byEither, output, 84)
	if dualFuel(family) {
		l.readOnlyWords(125, 126, 128)
		l.longs(byEither, longUpTo(999999), 58, 72)
		l.longs(byEither, longUpTo(1), 80) // The manual resets this one with 1.
		l.settings(byEither, output, 85)
	}
	for i := range uint16(lmv3HistoryRecords) {
		record := errorHistory + 8*i
		l.readOnly(Holding, record, record+5)
		l.longs(0, nil, record+6)
	}
	return l
}

type lmv3 struct {
	*burner
	family Family
}

func newLMV3(family Family, env *environment) *lmv3 {
	m := &lmv3{newBurner(env, &lmv3Kind, bit(0, env.SecondFuel && dualFuel(family)), env.Multistage), family}
	s := &m.stored
	s[84], s[85] = invalidOutput, invalidOutput
	putText(s[98:106], lmv3Types[family])
	copy(s[106:], []uint16{9, 2, 21, 6, 15, 3000 + uint16(env.unit), 0, 0x0370})
	putText(s[115:123], fmt.Sprintf("BOILER-%d", env.unit))
	copy(s[123:], []uint16{200, 1000, 200, 1000, 3, 4, 42, 0})
	if m.staged {
		s[123+2*m.fuel], s[124+2*m.fuel], s[127+m.fuel] = 1001, 1003, 6
	}
	return m
}

func (m *lmv3) counter(address uint16) *float64 {
	switch address &^ 1 {
	case 56, 58:
		return &m.fuelHours[(address-56)/2]
	case 70, 72:
		return &m.fuelStarts[(address-70)/2]
	case 78, 80:
		return &m.volume[(address-78)/2]
	}
	return nil
}

func (m *lmv3) word(_ Table, address uint16) uint16 {
	if address >= errorHistory {
		// Real devices show an empty record as 0 or as 0xFFFF, so both are simulated.
		return m.recordWord(m.errorRecords, 8, address-errorHistory, 0xFFFF*bit(0, dualFuel(m.family)))
	}
	if counter := m.counter(address); counter != nil {
		return half(*counter, address%2)
	}
	switch {
	case address == 14:
		return tenths(m.throughput())
	case address == 35 && m.family == LMV26:
		return m.inputs()&^bit(7, true) | bit(7, m.fuel == 0)
	case address == 35 && m.family == LMV378:
		return m.inputs()&^bit(10, m.fuelOpen()) | bit(7, true) // 10 is the valve's closed position switch.
	case address == 35:
		return m.inputs()
	case address == 37 && m.family == LMV378:
		return m.outputs()&^bit(15, true) | bit(15, m.fanOn())
	case address == 37 && m.staged:
		return m.outputs()&0x3FFF | bit(14, m.stage() >= 2) | bit(15, m.stage() == 3)
	case address == 37:
		return m.outputs()
	case address == 82:
		return uint16(m.errorCount)
	}
	return m.commonWord(address, &m.totals)
}

func (m *lmv3) write(_ Table, address uint16, words []uint16) {
	switch counter := m.counter(address); {
	case counter == nil:
		m.writeSetting(address, words[0])
	case address >= 78:
		*counter = 0
	default:
		*counter = float64(long(words))
	}
}
