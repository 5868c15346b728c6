// Package logtest lets a test read what other goroutines log.
package logtest

import (
	"strings"
	"sync"
)

// Buffer is a log's writer. It is safe for concurrent use.
type Buffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *Buffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(line)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// Count returns how often a text has been logged.
func (b *Buffer) Count(text string) int { return strings.Count(b.String(), text) }
