package simulator

import "time"

// Family is a kind of device. The names are those of the built-in maps.
type Family string

// The families.
const (
	LMV5    Family = "lmv5"
	LMV3    Family = "lmv3"
	LMV26   Family = "lmv26"
	LMV36   Family = "lmv36"
	LMV378  Family = "lmv37.8"
	LMV6    Family = "lmv6"
	TR440   Family = "tr440"
	NVAVM2  Family = "nvav-m2"
	Generic Family = "generic"
)

// Families lists every family.
func Families() []Family {
	return []Family{LMV5, LMV3, LMV26, LMV36, LMV378, LMV6, TR440, NVAVM2, Generic}
}

// model is the inside of a device. The device's mutex guards it.
type model interface {
	// advance moves the environment's time forward to a later one, through all that happens on the way.
	advance(to time.Duration)
	// word reads an address that the layout defines.
	word(table Table, address uint16) uint16
	// write takes one whole value that has passed the layout's checks.
	write(table Table, address uint16, words []uint16)
	// restart loses what a power cut loses.
	restart()
}

// profile is how a family behaves on the wire.
type profile struct {
	functions         []uint8
	maxRead, maxWrite uint16
	oneTable          bool          // functions 3 and 4 read the same registers
	refusal           Refusal       // its answer to a request that it will not carry out
	silence           time.Duration // owed after its reply
	exceptionTime     time.Duration // if that differs from the reply time

	replyTime   func(Request) time.Duration // nil: it takes no time, not even on the wire
	undefined   func(address uint16) undefinedRead
	wholeRecord func(Request) bool // nil: any read will do
	newer       []span             // what old firmware lacks
}

// undefinedRead is what comes of reading an address that the layout lacks.
type undefinedRead int

const (
	readsAllOnes undefinedRead = iota
	isRefused
	isForbidden // refused, and a broken rule
)

func always(outcome undefinedRead) func(uint16) undefinedRead {
	return func(uint16) undefinedRead { return outcome }
}

type span struct {
	table       Table
	first, last uint16
}

var registerFunctions = []uint8{readHolding, readInput, writeRegister, writeRegisters}

func build(family Family, env *environment) (*profile, layout, model) {
	switch family {
	case LMV5:
		return &lmv5Profile, lmv5Layout(env.Options), newLMV5(env)
	case LMV3, LMV26, LMV36, LMV378:
		return &lmv3Profile, lmv3Layout(family), newLMV3(family, env)
	case LMV6:
		return &lmv6Profile, lmv6Layout(), newLMV6(env)
	case TR440:
		return &tr440Profile, tr440Layout(), newTR440(env)
	case NVAVM2:
		return &nvavProfile, nvavLayout(), newNVAV(env)
	case Generic:
		return &genericProfile, nil, &generic{environment: env}
	}
	return nil, nil, nil
}

func fixedTime(d time.Duration) func(Request) time.Duration {
	return func(Request) time.Duration { return d }
}

// curve gives reply times in milliseconds for word counts, with straight lines between them.
type curve []struct{ words, ms int }

func (c curve) at(count uint16) time.Duration {
	words := min(max(int(count), c[0].words), c[len(c)-1].words)
	i := 1
	for words > c[i].words {
		i++
	}
	from, to := c[i-1], c[i]
	rise := time.Duration((to.ms-from.ms)*(words-from.words)) * time.Millisecond / time.Duration(to.words-from.words)
	return time.Duration(from.ms)*time.Millisecond + rise
}

func timeByLength(read, write curve) func(Request) time.Duration {
	return func(r Request) time.Duration {
		if r.IsWrite() {
			return write.at(r.Count)
		}
		return read.at(r.Count)
	}
}
