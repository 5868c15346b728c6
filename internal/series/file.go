package series

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
)

// A file has the same form in memory and in the store, so saving one is only a copy. A change needs a new version,
// and the old ones must stay readable: see version1.go. Numbers are varints, signed where marked with ±.
//
//	file     version, ±origin, ±until, text (the channels as deflated JSON), chunk..., CRC-32 (IEEE, little-endian)
//	chunk    length, entry...
//	entry    ±time since the chunk's last entry (or since 0), layout, number of changes, change...
//	layout   its number within the chunk; a new one is followed by a count and that many channels
//	change   channel, then one of:
//	           0, ±count: a sample, with the channel's decimals
//	           1, float: a sample
//	           2, text: the quality in place of a sample
//	           3, minutes, three floats: a summary's number, minimum and maximum
//	           4 + decimals, minutes, ±count, counts down to the minimum, counts up to the maximum: a summary
//	count    value × 10^decimals, less the channel's last count
//	float    8 bytes, little-endian
//	text     length, bytes
//
// An entry is one reply, minute or hour. Its layout lists the channels that it has, and those without a change read as
// before, so a point that stands still costs nothing. A chunk starts with all channels at 0, so the oldest can go.
const version = 2

const (
	changeToCount = iota
	changeToFloat
	changeToQuality
	changeToFloatSummary
	changeToCountSummary // plus the decimals

	mostDecimals = 15
	crcSize      = 4
)

// The reasons why a file cannot be read.
var (
	ErrDamaged = errors.New("it is damaged")
	ErrNewer   = errors.New("it was written by a newer collector")
)

// File is some of one device's values.
type File struct {
	Channels *Channels
	// Origin is the time that Play counts from: a recording's event, or 0.
	Origin int64
	// Until is where a recording ends, counted from Origin.
	Until  int64
	chunks [][]byte
}

// Encode returns the stored form.
func (f *File) Encode() []byte {
	channels := f.Channels.encode()
	size := 3*binary.MaxVarintLen64 + len(channels) + crcSize
	for _, c := range f.chunks {
		size += binary.MaxVarintLen32 + len(c)
	}
	data := appendNumber(make([]byte, 0, size), version)
	data = binary.AppendVarint(data, f.Origin)
	data = binary.AppendVarint(data, f.Until)
	data = appendText(data, channels)
	for _, c := range f.chunks {
		data = appendText(data, c)
	}
	return binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

// Decoder reads stored files. Those that follow each other with the same channels share one *Channels,
// which spares most of the work. The zero Decoder is ready for use.
type Decoder struct{ last *Channels }

// Decode reads a file of any version. The file refers to data.
func (d *Decoder) Decode(data []byte) (*File, error) {
	body, intact := checked(data)
	switch {
	case len(data) > 0 && data[0] == 1:
		return decodeVersion1(data)
	case !intact:
		return nil, ErrDamaged
	case body[0] != version:
		return nil, ErrNewer
	}
	f, channels, err := split(body[1:])
	if err != nil {
		return nil, err
	}
	if d.last == nil || !bytes.Equal(channels, d.last.encoded) {
		d.last, err = decodeChannels(channels)
		if err != nil {
			return nil, err
		}
	}
	f.Channels = d.last
	return f, nil
}

// checked returns data without the CRC at its end, and whether that is right.
func checked(data []byte) (body []byte, intact bool) {
	end := len(data) - crcSize
	if end < 1 {
		return nil, false
	}
	return data[:end], crc32.ChecksumIEEE(data[:end]) == binary.LittleEndian.Uint32(data[end:])
}

// split reads what follows a file's version, and leaves the channels encoded.
func split(data []byte) (f *File, channels []byte, err error) {
	in := &reader{rest: data}
	f = &File{Origin: in.signed(), Until: in.signed()}
	channels = in.text()
	for len(in.rest) > 0 {
		f.chunks = append(f.chunks, in.text())
	}
	if in.failed {
		return nil, nil, ErrDamaged
	}
	return f, channels, nil
}

func appendNumber(dst []byte, n int) []byte { return binary.AppendUvarint(dst, uint64(n)) }

func appendText(dst, text []byte) []byte { return append(appendNumber(dst, len(text)), text...) }
