package series

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"strconv"
	"time"
)

// decodeVersion1 reads what the stores of formats 1 and 2 hold. Recordings and trends had a format each, and both
// began with a 1. Only a trend ends with a CRC.
func decodeVersion1(data []byte) (*File, error) {
	if body, intact := checked(data); intact {
		return decodeTrend1(body[1:])
	}
	// A recording differs from today's file only in that its channels are not deflated, and that it has no CRC.
	f, channels, err := split(data[1:])
	if err != nil {
		return nil, err
	}
	f.Channels = &Channels{}
	if json.Unmarshal(channels, &f.Channels.List) != nil {
		return nil, ErrDamaged
	}
	return f, nil
}

// decodeTrend1 reads up to 16 minutes. They have no minimum and maximum, so their value stands for both.
// Numbers are little-endian.
//
//	int64    the first minute, counted from the Unix epoch
//	for each column:
//	  text   the point's name
//	  text   its metric unit
//	  byte   0 if the values are means, 1 if each is its minute's last
//	  uint16 a bit for each minute that has a value; bit 0 is the first minute
//	  for each bit set, from bit 0: a float32 if a mean, else a float64
func decodeTrend1(data []byte) (*File, error) {
	in := &reader{rest: data}
	firstMinute := int64(binary.LittleEndian.Uint64(in.bytes(8)))
	channels := &Channels{}
	var minutes [16]map[int]float64 // by channel
	for len(in.rest) > 0 {
		c := Channel{Point: string(in.text()), Unit: string(in.text()), Stepped: in.numberBelow(2) == 1}
		c.Metric = c.Unit
		present := binary.LittleEndian.Uint16(in.bytes(2))
		for minute := range minutes {
			if present&(1<<minute) == 0 {
				continue
			}
			if minutes[minute] == nil {
				minutes[minute] = map[int]float64{}
			}
			minutes[minute][len(channels.List)] = readValue1(in, c.Stepped)
		}
		channels.List = append(channels.List, c)
	}
	if in.failed {
		return nil, ErrDamaged
	}
	out := newWriter(channels)
	for minute, values := range minutes {
		for n := range channels.List {
			if v, has := values[n]; has {
				out.put(n, Value{Number: v, Min: v, Max: v, Minutes: 1})
			}
		}
		out.endEntry((firstMinute + int64(minute)) * time.Minute.Milliseconds())
	}
	return &File{Channels: channels, chunks: [][]byte{out.entries}}, nil
}

func readValue1(in *reader, stepped bool) float64 {
	if stepped {
		return in.float()
	}
	// By way of its shortest decimal, so that 25.1 does not become 25.100000381.
	mean := math.Float32frombits(binary.LittleEndian.Uint32(in.bytes(4)))
	value, _ := strconv.ParseFloat(strconv.FormatFloat(float64(mean), 'g', -1, 32), 64)
	return value
}
