// Package logtail keeps the end of a log in memory.
package logtail

import (
	"bytes"
	"log/slog"
	"sync"
)

const mostBytes = 64 << 10

// Tail holds the newest lines. It is safe for concurrent use.
type Tail struct {
	mu    sync.Mutex
	lines []byte
}

// Follow returns a logger that writes to log, and from the level Info up also to the tail.
func (t *Tail) Follow(log *slog.Logger) *slog.Logger {
	return slog.New(slog.NewMultiHandler(log.Handler(), slog.NewTextHandler(t, nil)))
}

// Write takes whole lines.
func (t *Tail) Write(lines []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lines = append(t.lines, lines...)
	if len(t.lines) > mostBytes {
		_, rest, _ := bytes.Cut(t.lines[len(t.lines)-mostBytes*3/4:], []byte("\n"))
		t.lines = append(t.lines[:0], rest...)
	}
	return len(lines), nil
}

func (t *Tail) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return string(t.lines)
}
