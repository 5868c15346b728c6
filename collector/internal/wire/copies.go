package wire

import (
	"slices"
	"time"
)

// copies recognises a doubled reply whose second half comes so late that it
// meets a later request of the same shape.
type copies struct {
	recent  map[shape]*recentReplies
	answers map[string]string // by request
}

type recentReplies struct {
	frames  []string // the newest last
	latency time.Duration
}

const (
	latencyMargin  = 10 * time.Millisecond
	framesPerShape = 16
	mostRemembered = 10_000
)

// check notes a good reply. If that could be a copy, it returns how long after sending
// the true reply could come, and whether the value is in doubt and must be read again.
func (c *copies) check(r *Request, request, reply []byte, latency time.Duration) (listenFor time.Duration, readAgain bool) {
	if c.recent == nil || len(c.answers) > mostRemembered {
		c.recent, c.answers = map[shape]*recentReplies{}, map[string]string{}
	}
	recent, frame := c.recent[r.shape()], string(reply)
	if recent == nil {
		recent = &recentReplies{}
		c.recent[r.shape()] = recent
	}
	if slices.Contains(recent.frames, frame) {
		listenFor = recent.latency + latencyMargin
		// Being what this request got last time, the value is right whichever frame it came in.
		if readAgain = c.answers[string(request)] != frame; readAgain {
			listenFor += strayQuiet
		}
		latency = max(latency, recent.latency*3/4)
	}
	recent.frames = append(recent.frames[max(0, len(recent.frames)+1-framesPerShape):], frame)
	recent.latency, c.answers[string(request)] = latency, frame
	return listenFor, readAgain
}
