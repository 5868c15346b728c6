package wire

import (
	"bytes"
	"slices"
	"time"
)

// copies recognises a doubled reply whose second half comes so late that it
// meets a later request of the same shape.
type copies struct {
	shapes map[shape]*shapeMemory
	// lastCopy is when a copy was last seen, which makes the line suspect until waryUntil.
	lastCopy, waryUntil time.Time
}

type shapeMemory struct {
	// recent holds the latest frames, the newest last, and answers each request's last frame.
	recent  []answer
	answers map[string]string
	// These describe the recent times from sending to a reply.
	least, usual, most time.Duration
	// Until owedUntil, one stray frame is the late reply to a request that failed, and no copy.
	owedUntil time.Time
}

type answer struct {
	request, frame string
	at             time.Time
}

const (
	latencyMargin  = 3 * time.Millisecond
	adapterJitter  = 20 * time.Millisecond
	framesPerShape = 64
	mostRequests   = 1000
	// Wariness is slow, so one copy earns only a little of it. A second makes it the line's habit.
	waryAfterOne, waryAfterMore = 10 * time.Second, 5 * time.Minute
)

// suspicion is what speaks against a reply.
type suspicion struct {
	// listenFor, if not 0, says that the frame was seen before, and how long after sending the true reply could yet come.
	listenFor time.Duration
	// askAgain says that even if none does, only the same answer once more will make it believable.
	askAgain bool
	// early says that it came sooner than the device has ever answered.
	early bool
}

// note remembers a sound reply, and judges it.
func (c *copies) note(r *Request, request, reply []byte, latency time.Duration) (verdict suspicion) {
	m, got := c.shapes[r.shape()], answer{string(request), string(reply), time.Now()}
	if m == nil || len(m.answers) > mostRequests {
		m = &shapeMemory{answers: map[string]string{}, least: latency, usual: latency, most: latency}
		c.shapes[r.shape()] = m
	}
	var seen, foreign bool
	for _, a := range m.recent {
		seen = seen || a.frame == got.frame
		foreign = foreign || a.frame == got.frame && a.request != got.request
	}
	// Two reads may well hold the same words; once they have, that is no longer news.
	news, wary := m.answers[got.request] != got.frame, got.at.Before(c.waryUntil)
	verdict.early = seen && latency < m.least*4/5-latencyMargin
	late := seen && (latency > m.most*5/4+adapterJitter || wary && latency > m.usual*5/4+adapterJitter)
	if seen {
		verdict.listenFor, verdict.askAgain = m.most+m.most/20+latencyMargin, verdict.early || late || news && (foreign || wary)
	}
	// Were this a copy, a true reply that is slower than usual would pass for that of another read.
	if verdict.early || late || seen && wary && len(m.answers) > 1 {
		verdict.listenFor = r.Timeout
	}
	// A frame at an odd time moves the bounds only a little, in case it is the device that has changed.
	switch {
	case verdict.early:
		m.least -= m.least / 4
	case late:
		m.usual, m.most = m.usual+latencyMargin, m.most+m.most/4+latencyMargin
	default:
		m.usual += (min(latency, 2*m.usual+adapterJitter) - m.usual) / 4
		m.least, m.most = min(latency, m.least+m.least/100), max(latency, m.most-(m.most-latency)/8)
	}
	// On a quick line, a copy may be many frames behind.
	for len(m.recent) >= framesPerShape && got.at.Sub(m.recent[0].at) > LateWindow {
		m.recent = m.recent[1:]
	}
	m.recent = append(m.recent, got)
	m.answers[got.request] = got.frame
	return verdict
}

// beWary is for a copy that was seen. Answers that merely differ are no proof, since values move.
func (c *copies) beWary() {
	now := time.Now()
	if now.Sub(c.lastCopy) < waryAfterMore {
		c.waryUntil = now.Add(waryAfterMore)
	} else {
		c.waryUntil = now.Add(waryAfterOne)
	}
	c.lastCopy = now
}

func (c *copies) noteUnanswered(r *Request) {
	if m := c.shapes[r.shape()]; m != nil {
		m.owedUntil = time.Now().Add(LateWindow)
	}
}

// noteStray looks for a known frame in bytes that answered nothing.
func (c *copies) noteStray(stray []byte) {
	const shortestFrame = 6
	if len(stray) < shortestFrame {
		return
	}
	copied := false
	for _, m := range c.shapes {
		if slices.ContainsFunc(m.recent, func(a answer) bool { return bytes.Contains(stray, []byte(a.frame)) }) {
			copied = copied || !time.Now().Before(m.owedUntil)
			m.owedUntil = time.Time{}
		}
	}
	if copied {
		c.beWary()
	}
}
