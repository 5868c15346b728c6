package influx

import (
	"bytes"

	"github.com/klauspost/compress/gzip"
)

// zipper keeps its tables between batches. It is for one goroutine.
type zipper struct {
	writer   *gzip.Writer
	reader   gzip.Reader
	lastSize int
}

// compress returns a new slice: the HTTP client may read a body after the request has failed.
func (z *zipper) compress(lines []byte) []byte {
	out := bytes.NewBuffer(make([]byte, 0, min(z.lastSize*9/8, len(lines))))
	if z.writer == nil {
		z.writer, _ = gzip.NewWriterLevel(out, gzip.BestSpeed) // fails only for an unknown level
	}
	z.writer.Reset(out)
	_, _ = z.writer.Write(lines) // into memory
	_ = z.writer.Close()
	z.lastSize = out.Len()
	return out.Bytes()
}

func (z *zipper) expand(into *bytes.Buffer, body []byte) error {
	before := into.Len()
	err := z.reader.Reset(bytes.NewReader(body))
	if err == nil {
		_, err = into.ReadFrom(&z.reader)
	}
	if err != nil {
		into.Truncate(before)
	}
	return err
}
