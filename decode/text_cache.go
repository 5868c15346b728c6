package decode

import (
	"slices"
	"sync"

	"modbus-collector/devicemaps"
)

// textCache keeps each point's last text, so that a string is allocated only when the point's words change.
type textCache struct {
	// mu lets goroutines share a decoder whose points follow no others.
	mu   sync.Mutex
	last map[*devicemaps.Point]cachedText
}

type cachedText struct {
	words []uint16
	text  string
}

// get returns what textOf does.
func (c *textCache) get(p *devicemaps.Point, raw int64, words []uint16) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	last := c.last[p]
	if !slices.Equal(last.words, words) {
		if c.last == nil {
			c.last = map[*devicemaps.Point]cachedText{}
		}
		last = cachedText{append(last.words[:0], words...), textOf(p, raw, words)}
		c.last[p] = last
	}
	return last.text
}

// textOf writes a hexadecimal code, a string, a date or a time. It returns "" for words that hold none.
func textOf(p *devicemaps.Point, raw int64, words []uint16) string {
	switch {
	case p.Kind == devicemaps.KindInteger:
		return p.Display(raw)
	case p.Type == devicemaps.String:
		return stringOf(p, words)
	case p.Type.IsUnixTime():
		return unixTimeOf(p, raw)
	}
	return calendarOf(p, words)
}
