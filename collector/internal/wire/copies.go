package wire

import "time"

// copies recognises a doubled reply whose second half comes so late that it
// meets a later request of the same shape.
type copies map[shape]*shapeMemory

type shapeMemory struct {
	// recent holds the latest frames, the newest last, and answers each request's last frame.
	recent  []answer
	answers map[string]string
	// usual and least are the times from sending to a reply.
	usual, least time.Duration
}

type answer struct{ request, frame string }

const (
	latencyMargin  = 3 * time.Millisecond
	adapterJitter  = 20 * time.Millisecond
	framesPerShape = 64
	mostRequests   = 1000
)

// suspicion is what speaks against a reply.
type suspicion struct {
	// listenFor, if not 0, says that the frame was seen before, and how long after sending the true reply could yet come.
	listenFor time.Duration
	// askAgain says that even if none does, only the same answer once more will make it believable.
	askAgain bool
}

// note remembers a sound reply, and judges it.
func (c copies) note(s shape, request, reply []byte, latency time.Duration) (verdict suspicion) {
	m, got := c[s], answer{string(request), string(reply)}
	if m == nil || len(m.answers) > mostRequests {
		m = &shapeMemory{answers: map[string]string{}, usual: latency, least: latency}
		c[s] = m
	}
	var seen, foreign bool
	for _, a := range m.recent {
		seen = seen || a.frame == got.frame
		foreign = foreign || a.frame == got.frame && a.request != got.request
	}
	early := latency < m.least*4/5-latencyMargin
	late := latency > m.usual*5/4+adapterJitter
	if seen {
		verdict.listenFor = m.usual + m.usual/20 + latencyMargin
		// Two reads may well hold the same words; once they have, that is no longer news.
		verdict.askAgain = early || late || foreign && m.answers[got.request] != got.frame
	}
	if seen && early {
		m.least -= m.least / 10 // in case it is the device that has become quicker
	} else {
		m.usual += (latency - m.usual) / 4
		m.least = min(latency, m.least+m.least/100)
	}
	m.recent = append(m.recent[max(0, len(m.recent)+1-framesPerShape):], got)
	m.answers[got.request] = got.frame
	return verdict
}
