package simulator

import (
	"math"
	"time"
)

const (
	nvavSettings, nvavIdentity                      = 4096, 65280
	nvavCommand, nvavAddress, nvavBaud, nvavParity  = 65408, 65409, 65410, 65411
	nvavMasterMode, nvavSlaveMode, nvavSlaveControl = 4102, 4104, 4121
	nvavMasterCurve, nvavSlaveCurve                 = 4112, 4116
)

// The commands. Four for the points of the curve follow the last.
const (
	nvavStorePort = iota + 1
	nvavResetPort
	nvavCalibrateZero
	nvavCalibrateSpan
	nvavTestMode
	nvavFactoryReset
	nvavSave
	nvavFirstPoint
)

// nvavTable has the least, the greatest and the factory value of each register from 4096.
var nvavTable = [...]struct{ low, high, factory int }{
	{-32768, 32767, 0}, {0, 100, 0}, {0, 250, 30}, {0, 250, 0}, {60, 140, 100}, {0, 100, 0}, {0, 3, 0}, {0, 1000, 0},
	{0, 6, 0}, {0, 1000, 0}, {100, 1000, 100}, {100, 1000, 100}, {0, 14000, 1000}, {0, 14000, 1000}, {-1080, 1080, 0},
	{15, 100, 20},
	{0, 1000, 0}, {0, 1000, 400}, {0, 1000, 800}, {0, 1000, 1000}, {0, 1000, 0}, {0, 1000, 400}, {0, 1000, 800},
	{0, 1000, 1000},
	{0, 1, 0}, {0, 4, 2}, {0, 10000, 0}, {0, 10000, 0}, {-3000, 3000, 0}, {0, 0, 0},
}

var nvavProfile = profile{
	functions: registerFunctions, maxRead: 125, maxWrite: 123,
	refusal: RefuseWithException, silence: 50 * time.Millisecond,
	replyTime: fixedTime(15 * time.Millisecond), undefined: always(isForbidden),
	// The manual's marks for these are lost. Its text knows only the registers before them.
	newer: []span{{Input, 14, 20}, {Holding, 4116, 4125}},
}

func nvavLayout() layout {
	l := layout{}
	l.readOnly(Input, 1, 20)
	l.readOnly(Input, nvavIdentity, nvavIdentity+2)
	for i, row := range nvavTable {
		l.settings(byEither, between(row.low, row.high), nvavSettings+uint16(i))
	}
	l.readOnlyWords(4125)
	l.settings(byEither, between(0, nvavFirstPoint+3), nvavCommand)
	l.settings(byEither, between(1, 247), nvavAddress)
	l.settings(byEither, between(0, 2), nvavBaud, nvavParity)
	return l
}

type nvavPort struct{ address, baud, parity uint16 }

// nvav holds a duct's pressure with two dampers.
type nvav struct {
	*environment
	settings, saved    [len(nvavTable)]uint16
	wanted, port, line nvavPort // as written, as in use, and what the line runs at
	zero, gain         float64
	testModeUntil      time.Duration
	shift              float64
}

func newNVAV(env *environment) *nvav {
	n := &nvav{environment: env, gain: 1, shift: 2 * math.Pi * env.random(1).Float64()}
	for i, row := range nvavTable {
		n.settings[i] = uint16(row.factory)
	}
	n.saved = n.settings
	n.attach(115200, EvenParity)
	return n
}

// attach sets the port up for a line, as whoever installed the device did.
func (n *nvav) attach(baud int, parity Parity) {
	n.line = nvavPort{
		address: uint16(n.unit),
		baud:    map[int]uint16{19200: 1, 115200: 2}[baud],
		parity:  map[Parity]uint16{EvenParity: 1, OddParity: 2}[parity],
	}
	n.wanted, n.port = n.line, n.line
}

func (n *nvav) detached() bool { return n.port.baud != n.line.baud || n.port.parity != n.line.parity }

func (n *nvav) old() bool { return n.OldFirmware != NoRefusal }

func (n *nvav) advance(to time.Duration) { n.now = to }

func (n *nvav) setting(address uint16) float64 {
	return float64(signed(n.settings[address-nvavSettings]))
}

// fromBus gives a register's value if its bit in 4096 says so, and otherwise that of the trimmer or the analogue input.
func (n *nvav) fromBus(position int, local float64) float64 {
	if n.settings[0]&bit(position, true) != 0 {
		return n.setting(4097 + uint16(position))
	}
	return local
}

// damper gives an output in hundredths of a volt.
func (n *nvav) damper(modeAddress uint16, regulated float64) float64 {
	switch n.setting(modeAddress) {
	case 1:
		return n.setting(modeAddress + 1)
	case 2:
		return 1000
	case 3:
		return 0
	}
	return regulated
}

// inputs gives registers 1 to 17, by address.
func (n *nvav) inputs() [18]float64 {
	var demand, ripple float64
	if !n.Still {
		seconds := n.now.Seconds() * n.Speed
		demand, ripple = math.Sin(seconds/190+n.shift), 1.8*math.Sin(seconds/7)+1.1*math.Sin(seconds/23)
	}
	external, low, high := n.fromBus(0, math.Round(50+25*demand)), n.fromBus(1, 40), n.fromBus(2, 160)
	offset, leastOutput := n.fromBus(3, 100), n.fromBus(4, 20)
	setpoint := low + (high-low)*external/100
	master := n.damper(nvavMasterMode, clamp(5*setpoint-4*ripple, leastOutput, 1000))
	slave := n.damper(nvavSlaveMode, clamp(master*offset/100*0.96, 0, 1000))
	pressure, status := setpoint+ripple, float64(bit(0, math.Abs(ripple) > 2))
	if mode := n.setting(nvavMasterMode); mode != 0 {
		pressure, status = master/5, 5+mode
	}
	pressure = (pressure - n.zero) * n.gain
	masterDrop, slaveDrop := master*master/10000, slave*slave/10000
	return [18]float64{
		1: pressure, setpoint, master, masterDrop, slave, slaveDrop, external, low, high, offset, leastOutput, status, offset,
		min(n.setting(4108)/10*math.Sqrt(masterDrop), 10000), min(n.setting(4109)/10*math.Sqrt(slaveDrop), 10000), slaveDrop,
		10 * pressure,
	}
}

func (n *nvav) portRegister(address uint16) *uint16 {
	return [3]*uint16{&n.wanted.address, &n.wanted.baud, &n.wanted.parity}[address-nvavAddress]
}

func (n *nvav) word(table Table, address uint16) uint16 {
	switch {
	case table == Input && address <= 17:
		return whole(n.inputs()[address])
	case address == nvavIdentity:
		return 668
	case address == nvavIdentity+1 && !n.old():
		return 3
	case table == Input || address == nvavCommand:
		return 0
	case address > nvavCommand:
		return *n.portRegister(address)
	}
	return n.settings[address-nvavSettings]
}

func (n *nvav) write(_ Table, address uint16, words []uint16) {
	switch {
	case address == nvavCommand && n.active(words[0]):
		n.run(words[0])
	case address > nvavCommand:
		*n.portRegister(address) = words[0]
	case address < nvavCommand:
		n.settings[address-nvavSettings] = words[0]
		if n.old() {
			n.saved = n.settings // Old firmware has no save command, and stores every write.
		}
	}
}

// active reports whether a command does anything. One that does not is acknowledged all the same.
func (n *nvav) active(command uint16) bool {
	const followsCurve = 4
	switch {
	case command == nvavCalibrateSpan:
		return n.old() || n.now < n.testModeUntil
	case command >= nvavFirstPoint:
		return !n.old() && n.setting(nvavSlaveControl) == followsCurve
	case command >= nvavFactoryReset:
		return !n.old()
	}
	return command != 0
}

func (n *nvav) run(command uint16) {
	inputs := n.inputs()
	switch command {
	case nvavResetPort:
		n.wanted = nvavPort{address: 200, baud: 2, parity: 1}
		fallthrough
	case nvavStorePort:
		n.port, n.unit = n.wanted, uint8(n.wanted.address)
	case nvavCalibrateZero:
		n.zero += inputs[1] / n.gain
	case nvavCalibrateSpan:
		n.gain *= 250 / max(inputs[1], 25)
	case nvavTestMode:
		switch {
		case n.old():
			n.testModeUntil = never
		case n.now < n.testModeUntil:
			n.testModeUntil = 0
		default:
			n.testModeUntil = n.now + 4*time.Minute
		}
	case nvavFactoryReset:
		for i, row := range nvavTable[:nvavSlaveCurve-nvavSettings] {
			n.settings[i], n.saved[i] = uint16(row.factory), uint16(row.factory)
		}
	case nvavSave:
		n.saved = n.settings
	default:
		point := command - nvavFirstPoint
		master, slave := nvavMasterCurve-nvavSettings+point, nvavSlaveCurve-nvavSettings+point
		n.settings[master], n.settings[slave] = whole(inputs[3]), whole(inputs[5])
		n.saved[master], n.saved[slave] = n.settings[master], n.settings[slave]
	}
}

func (n *nvav) restart() { n.settings, n.wanted, n.testModeUntil = n.saved, n.port, 0 }
