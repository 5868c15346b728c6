package web

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"math/bits"
)

// A block holds some minutes of one device's trends. It is a stored format: a change needs a
// new version, and version 1 must stay readable. Numbers are little-endian, and a text is
// its length as a uvarint followed by its bytes.
//
//	byte     version, 1
//	int64    the first minute, counted from the Unix epoch
//	for each column:
//	  text   the point's name
//	  text   its metric unit
//	  byte   the summary: 0 mean, 1 last
//	  uint16 a bit for each minute that has a value; bit 0 is the first minute
//	  for each bit set, from bit 0: a float32 if mean, a float64 if last
//	uint32   CRC-32 (IEEE) of all the above
type block struct {
	firstMinute int64
	columns     []column
}

const (
	blockVersion = 1
	// blockMinutes is how often a device's trend is saved, and so how much of it a power cut can take.
	blockMinutes = 10
)

// summary says how a minute's samples become one value.
type summary byte

const (
	summaryMean summary = iota
	summaryLast
)

// series names what a column holds. Stored values count for a point only while all of this is the same.
type series struct {
	point, unit string
	summary     summary
}

type column struct {
	series
	present uint16
	values  [16]float64
}

func (b *block) encode() []byte {
	le := binary.LittleEndian
	data := le.AppendUint64([]byte{blockVersion}, uint64(b.firstMinute))
	for i := range b.columns {
		c := &b.columns[i]
		if c.present == 0 {
			continue
		}
		for _, text := range []string{c.point, c.unit} {
			data = append(binary.AppendUvarint(data, uint64(len(text))), text...)
		}
		data = le.AppendUint16(append(data, byte(c.summary)), c.present)
		for _, value := range c.all {
			if c.summary == summaryMean {
				data = le.AppendUint32(data, math.Float32bits(float32(value)))
			} else {
				data = le.AppendUint64(data, math.Float64bits(value))
			}
		}
	}
	return le.AppendUint32(data, crc32.ChecksumIEEE(data))
}

// all yields the minutes that have a value, counted from the block's first.
func (c *column) all(yield func(minute int, value float64) bool) {
	for minute, value := range c.values {
		if c.present&(1<<minute) != 0 && !yield(minute, value) {
			return
		}
	}
}

var (
	errDamagedBlock = errors.New("it is damaged")
	errNewerBlock   = errors.New("it was written by a newer collector")
)

func decodeBlock(data []byte) (block, error) {
	const head, tail = 9, 4
	le, end := binary.LittleEndian, len(data)-tail
	switch {
	case end < head || crc32.ChecksumIEEE(data[:end]) != le.Uint32(data[end:]):
		return block{}, errDamagedBlock
	case data[0] != blockVersion:
		return block{}, errNewerBlock
	}
	b := block{firstMinute: int64(le.Uint64(data[1:]))}
	for rest := data[head:end]; len(rest) > 0; {
		var c column
		var ok bool
		rest, ok = c.decode(rest)
		if !ok {
			return block{}, errDamagedBlock
		}
		b.columns = append(b.columns, c)
	}
	return b, nil
}

func (c *column) decode(data []byte) (rest []byte, ok bool) {
	le := binary.LittleEndian
	for _, text := range []*string{&c.point, &c.unit} {
		length, size := binary.Uvarint(data)
		if size <= 0 || length > uint64(len(data)-size) {
			return nil, false
		}
		*text, data = string(data[size:][:length]), data[size:][length:]
	}
	if len(data) < 3 || summary(data[0]) > summaryLast {
		return nil, false
	}
	c.summary, c.present, data = summary(data[0]), le.Uint16(data[1:]), data[3:]
	width := 8
	if c.summary == summaryMean {
		width = 4
	}
	if len(data) < width*bits.OnesCount16(c.present) {
		return nil, false
	}
	for minute := range c.all {
		if c.summary == summaryMean {
			c.values[minute] = float64(math.Float32frombits(le.Uint32(data)))
		} else {
			c.values[minute] = math.Float64frombits(le.Uint64(data))
		}
		data = data[width:]
	}
	return data, true
}
