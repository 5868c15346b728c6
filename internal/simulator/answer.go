package simulator

import (
	"fmt"
	"slices"
)

// answer is a device's reaction to a request.
type answer struct {
	silent    bool
	blank     bool
	exception uint8
	words     []uint16
	broken    Rule
	detail    string
}

// Models that care about these events implement them.
type (
	listener   interface{ heard() }
	detachable interface{ detached() bool }
)

const writeLogSize = 10_000

func (d *Device) answer(r Request) answer {
	d.lock()
	defer d.mu.Unlock()
	if m, ok := d.model.(detachable); d.dead || d.env.now < d.silentUntil || ok && m.detached() {
		return answer{silent: true}
	}
	refused := d.check(r)
	if r.IsWrite() {
		d.writes = append(d.writes[max(0, len(d.writes)-writeLogSize+1):],
			Write{d.env.born.Add(d.env.now), r.Function, r.Address, r.Written, refused == nil && d.writeMode != AcknowledgeOnly})
	}
	if refused != nil {
		return *refused
	}
	if m, ok := d.model.(listener); ok {
		m.heard()
	}
	if r.IsWrite() {
		if d.writeMode != AcknowledgeOnly {
			d.apply(r)
		}
		return answer{words: r.Written, silent: d.writeMode == ApplySilently}
	}
	served := answer{words: d.words(r.Table(), r.Address, r.Count)}
	if d.env.now < d.blankUntil {
		served.words = slices.Repeat([]uint16{d.blankWord}, int(r.Count))
		served.blank = true
	}
	if split := d.splitValue(r); split != nil {
		served.broken, served.detail = SplitValue, fmt.Sprintf("the 32-bit value at %d", split.first)
	}
	return served
}

func (d *Device) refuse(exception uint8, broken Rule, format string, args ...any) *answer {
	if d.profile.refusal == RefuseWithSilence {
		return &answer{silent: true, broken: broken, detail: fmt.Sprintf(format, args...)}
	}
	return &answer{exception: exception, broken: broken, detail: fmt.Sprintf(format, args...)}
}

// check returns nil for a request that the device carries out.
func (d *Device) check(r Request) *answer {
	limit := d.profile.maxRead
	if r.IsWrite() {
		limit = d.profile.maxWrite
	}
	if r.inBits() {
		limit *= 16
	}
	switch {
	case !slices.Contains(d.profile.functions, r.Function):
		return d.refuse(illegalFunction, UnsupportedFunction, "it knows %v", d.profile.functions)
	case r.malformed || r.Count == 0:
		return d.refuse(illegalValue, DamagedRequest, "the count does not fit")
	case r.Count > limit:
		return d.refuse(illegalValue, TooManyWords, "the limit is %d", limit)
	case r.end() > 1<<16:
		return d.refuse(illegalAddress, NeverAskAddress, "it runs past 65535")
	}
	for _, m := range d.missing {
		if m.table != d.locate(r.Table(), 0).table || r.Address > m.last || r.end() <= int(m.first) {
			continue
		}
		// A master can only find this out by asking, so it breaks no rule.
		if m.refusal == RefuseWithSilence {
			return &answer{silent: true}
		}
		return &answer{exception: illegalAddress}
	}
	if r.IsWrite() {
		return d.checkWrite(r)
	}
	return d.checkRead(r)
}

func (d *Device) checkRead(r Request) *answer {
	if d.layout == nil {
		return nil
	}
	for i := range r.Count {
		address := r.Address + i
		if d.layout[d.locate(r.Table(), address)] != nil {
			continue
		}
		switch d.profile.undefined(address) {
		case isRefused:
			return d.refuse(illegalAddress, "", "%d is undefined", address)
		case isForbidden:
			return d.refuse(illegalAddress, NeverAskAddress, "%d is undefined", address)
		case readsAllOnes:
		}
	}
	if d.profile.wholeRecord != nil && !d.profile.wholeRecord(r) {
		return d.refuse(illegalAddress, PartialRecord, "it takes one lockout record, or one or two error records")
	}
	return nil
}

func (d *Device) splitValue(r Request) *register {
	for _, edge := range []uint16{r.Address, r.Address + r.Count - 1} {
		value := d.layout[d.locate(r.Table(), edge)]
		if value != nil && value.access&indivisible != 0 && (!r.Covers(value.first) || !r.Covers(value.first+value.words-1)) {
			return value
		}
	}
	return nil
}

func (d *Device) checkWrite(r Request) *answer {
	if d.layout == nil {
		return nil
	}
	for offset := uint16(0); offset < r.Count; {
		address := r.Address + offset
		value := d.layout[location{Holding, address}]
		switch {
		case value == nil || value.access&byEither == 0:
			return d.refuse(illegalAddress, WriteToReadOnly, "register %d", address)
		case r.Function == writeRegister && value.access&by6 == 0:
			return d.refuse(illegalFunction, WrongWriteFunction, "register %d takes only function 16", address)
		case address != value.first || offset+value.words > r.Count:
			return d.refuse(illegalAddress, SplitValue, "the %d words at %d", value.words, value.first)
		case !value.valid(r.Written[offset : offset+value.words]):
			return d.refuse(illegalValue, ValueOutOfRange, "%v at %d", r.Written[offset:offset+value.words], address)
		}
		offset += value.words
	}
	return nil
}

// apply carries out a checked write, one whole value at a time.
func (d *Device) apply(r Request) {
	for i := range r.Count {
		delete(d.pins, location{r.Table(), r.Address + i})
	}
	for offset := uint16(0); offset < r.Count; {
		words := uint16(1)
		if d.layout != nil {
			words = d.layout[location{Holding, r.Address + offset}].words
		}
		d.model.write(r.Table(), r.Address+offset, r.Written[offset:offset+words])
		offset += words
	}
}
