package simulator

import "time"

const lmv6NotConfigured = 0x7FFF

var lmv6Profile = profile{
	functions: registerFunctions, maxRead: 20, maxWrite: 6, oneTable: true,
	refusal: RefuseWithException, exceptionTime: 2 * time.Second,
	replyTime: fixedTime(50 * time.Millisecond),
	undefined: func(address uint16) undefinedRead {
		if lmv5Defines(address) {
			return readsAllOnes
		}
		return isForbidden
	},
}

// The LMV62's phases and error codes are unknown, so these are stand-ins.
// Its lockout phase is not 0, so that nothing comes to rely on that.
var lmv6Kind = burnerKind{
	sequence:      lmv3Kind.sequence,
	lockoutPhase:  3,
	safetyPhase:   2,
	forgetsTarget: true,
	likelyErrors:  func(*burner) []uint16 { return []uint16{901, 902, 903} },
	storyErrors:   map[Story]errorCode{SafetyLoopOpens: {904, 0}, FlameFades: {905, 0}, GasPressureSags: {906, 0}},
}

func lmv6Layout() layout {
	l := layout{}
	l.readOnlyWords(0, 2, 3, 4, 5, 6, 7, 8, 10, 13, 15, 25, 27, 28, 35, 37, 40, 123, 1305, 1307)
	l.readOnly(Holding, 98, 105)
	l.longs(0, nil, 21, 23)
	l.settings(byEither, between(0, 1), 41)
	l.settings(byEither, between(0, 7200), 42)
	l.settings(byEither, between(0, 2), 43)
	l.settings(byEither, orInvalid(between(0, 1000)), 45)
	l.settings(byEither, between(0, 1000), regMaxOutput)
	return l
}

type lmv6 struct{ *burner }

func newLMV6(env *environment) *lmv6 {
	m := &lmv6{newBurner(env, &lmv6Kind, 0, false)}
	putText(m.stored[98:106], "LMV62.110A2")
	m.stored[lmv3FallbackOutput], m.stored[123] = invalidOutput, 200
	return m
}

func (m *lmv6) word(_ Table, address uint16) uint16 {
	switch address {
	case 2:
		return tenths(m.fuelAngle)
	case 5:
		return tenths(m.airAngle / 2)
	case 3, 6, 7, 1307:
		return lmv6NotConfigured
	case 35:
		return m.inputs()
	case 37:
		return m.outputs()
	case 1305:
		return tenths(m.flameSignal())
	}
	return m.commonWord(address, &m.totals)
}

func (m *lmv6) write(_ Table, address uint16, words []uint16) {
	m.writeSetting(address, words[0])
	m.outputLimit = float64(m.stored[regMaxOutput]) / 10
}
