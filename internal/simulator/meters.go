package simulator

import "time"

const (
	kWhPerCubicMetre = 10.0
	// waterKWPerKelvin is what the pumps carry away.
	waterKWPerKelvin = 250.0
	// The meters show this much when they are made, in m³ and kWh.
	firstGasReading, firstHeatReading = 48_000.0, 430_000.0
)

// NewGasMeter returns a made-up pulse counter in the gas pipe of some burners.
// Holding registers 0 and 1 count hundredths of a m³.
func NewGasMeter(address int, burners []*Device) *Device {
	return newMeter("gas meter", address, burners, func(s supply) []uint16 {
		return twoWords((firstGasReading + s.gas) * 100)
	})
}

// NewHeatMeter returns a made-up meter of the heat that some burners give. Its holding registers are in tenths:
// 0 and 1 the kWh, 2 and 3 the kW, 4 the flow and 5 the return in °C.
func NewHeatMeter(address int, burners []*Device) *Device {
	return newMeter("heat meter", address, burners, func(s supply) []uint16 {
		words := append(twoWords((firstHeatReading+s.heat)*10), twoWords(s.power*10)...)
		return append(words, uint16(s.flow*10), uint16((s.flow-s.power/waterKWPerKelvin)*10))
	})
}

func twoWords(value float64) []uint16 {
	return []uint16{uint16(uint64(value) >> 16), uint16(uint64(value))}
}

// supply is what burners have taken and given, in m³ and kWh, and give now, in kW and °C.
type supply struct{ gas, heat, power, flow float64 }

func supplyOf(burners []*Device) (s supply) {
	for i, d := range burners {
		b := lockModel[interface{ core() *burner }](d).core()
		heatPerVolume := kWhPerCubicMetre * (0.93 - 0.02*float64(i)) // each boiler is a little worse than the last
		s.gas += b.volume[0]
		s.heat += b.volume[0] * heatPerVolume
		if b.fuel == 0 && b.fuelOpen() {
			s.power += b.throughput() * heatPerVolume
		}
		s.flow += b.boiler / float64(len(burners))
		d.mu.Unlock()
	}
	return s
}

// meter shows the supply since it was made.
type meter struct {
	*environment
	burners []*Device
	first   supply
	show    func(supply) []uint16
	words   []uint16
}

func newMeter(family Family, address int, burners []*Device, show func(supply) []uint16) *Device {
	d := MustDevice(Generic, address, Options{})
	d.family = family
	d.model = &meter{environment: &d.env, burners: burners, first: supplyOf(burners), show: show}
	return d
}

func (m *meter) advance(to time.Duration) {
	m.now = to
	s := supplyOf(m.burners)
	s.gas -= m.first.gas
	s.heat -= m.first.heat
	m.words = m.show(s)
}

func (m *meter) word(table Table, address uint16) uint16 {
	if table != Holding || int(address) >= len(m.words) {
		return 0
	}
	return m.words[address]
}

func (m *meter) write(Table, uint16, []uint16) {}
func (m *meter) restart()                      {}
