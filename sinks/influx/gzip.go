package influx

import (
	"bytes"
	"sync"

	"github.com/klauspost/compress/gzip"
)

// zipper keeps its tables between batches. It is for one goroutine.
type zipper struct {
	writer   *gzip.Writer
	lastSize int
	// smallest takes more time and memory for fewer bytes.
	smallest bool
}

// compress returns a new slice: the HTTP client may read a body after the request has failed.
// Servers ignore the label, which is the gzip header's comment.
func (z *zipper) compress(lines []byte, label string) []byte {
	out := bytes.NewBuffer(make([]byte, 0, min(z.lastSize*9/8, len(lines))))
	if z.writer == nil {
		level := gzip.BestSpeed
		if z.smallest {
			level = gzip.BestCompression
		}
		z.writer, _ = gzip.NewWriterLevel(out, level) // fails only for an unknown level
	}
	z.writer.Reset(out)
	z.writer.Comment = label
	_, _ = z.writer.Write(lines) // into memory
	_ = z.writer.Close()
	z.lastSize = out.Len()
	return out.Bytes()
}

var (
	zippers = sync.Pool{New: func() any { return new(zipper) }}
	readers = sync.Pool{New: func() any { return new(gzip.Reader) }}
)

func compress(lines []byte) []byte {
	z, _ := zippers.Get().(*zipper)
	defer zippers.Put(z)
	return z.compress(lines, "")
}

// expand appends a batch's lines to a buffer, or leaves that as it was.
func expand(into *bytes.Buffer, body []byte) (label string, err error) {
	reader, _ := readers.Get().(*gzip.Reader)
	defer readers.Put(reader)
	before := into.Len()
	err = reader.Reset(bytes.NewReader(body))
	if err == nil {
		label = reader.Comment
		_, err = into.ReadFrom(reader)
	}
	if err != nil {
		into.Truncate(before)
	}
	return label, err
}
