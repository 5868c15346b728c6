package simulator

import "time"

var genericProfile = profile{
	functions: []uint8{
		readCoils, readDiscrete, readHolding, readInput, writeCoil, writeRegister, writeCoils, writeRegisters,
	},
	maxRead:  125,
	maxWrite: 123,
	refusal:  RefuseWithException,
}

const genericChanging = 60

// generic is a plain bank in which every address exists. The first 60 holding and input registers
// rise and fall by one a second, and all the others read 0 until they are written or pinned.
type generic struct {
	*environment
	written map[location]uint16
}

func (g *generic) advance(to time.Duration) { g.now = to }

func (g *generic) word(table Table, address uint16) uint16 {
	if word, ok := g.written[location{table, address}]; ok || address >= genericChanging || table > Input {
		return word
	}
	const swing = 200
	step := g.Seed*31 + uint64(address)*17
	if !g.Still {
		step += uint64(g.now.Seconds() * g.Speed)
	}
	position := uint16(step % (2 * swing))
	return 1000 + 100*address + min(position, 2*swing-position)
}

func (g *generic) write(table Table, address uint16, words []uint16) {
	if g.written == nil {
		g.written = map[location]uint16{}
	}
	g.written[location{table, address}] = words[0]
}

func (g *generic) restart() { g.written = nil }
