package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"time"
)

// Compact returns the traffic in its smallest form, for the store: gzip of a line of JSON and the packed packets.
// Its times count from origin, so that they move with that when the clock is corrected.
func (t Traffic) Compact(origin time.Time) []byte {
	packed := t.Packed
	t.Packed = nil
	t.Start = time.Unix(0, 0).Add(t.Start.Sub(origin)).UTC()
	var body bytes.Buffer
	compressor := gzip.NewWriter(&body)
	// These write to memory, and the types always encode.
	_ = json.NewEncoder(compressor).Encode(t)
	_, _ = compressor.Write(packed)
	_ = compressor.Close()
	return body.Bytes()
}

// Expand reverses Compact.
func Expand(body []byte, origin time.Time) (t Traffic, err error) {
	decompressor, err := gzip.NewReader(bytes.NewReader(body))
	if err != nil {
		return t, err
	}
	reader := bufio.NewReader(decompressor)
	header, err := reader.ReadBytes('\n')
	if err != nil {
		return t, err
	}
	if err := json.Unmarshal(header, &t); err != nil {
		return t, err
	}
	t.Start = origin.Add(t.Start.Sub(time.Unix(0, 0)))
	t.Packed, err = io.ReadAll(reader)
	return t, err
}
