package retry

import (
	"context"
	"log/slog"
	"sync"
)

// Wording is what an output logs when it begins to fail, and when it works again.
type Wording struct {
	Level              slog.Level
	Failing, Recovered string
}

// Health is an output's present problem. It logs an outage once for each kind of advice, however many attempts fail,
// and once that it is over. It is safe for concurrent use.
type Health struct {
	log     *slog.Logger
	wording Wording

	mu             sync.Mutex
	problem, check string
	// advised holds the advice that was logged since the output last worked, and warned all lesser warnings.
	advised, warned map[string]bool
}

// NewHealth returns the health of an output that works.
func NewHealth(log *slog.Logger, wording Wording) *Health {
	return &Health{log: log, wording: wording, advised: map[string]bool{}, warned: map[string]bool{}}
}

// Failed notes a failed attempt. check says what the user can do. Neither may hold a secret.
func (h *Health) Failed(err error, check string) {
	h.mu.Lock()
	h.problem, h.check = err.Error(), check
	isNew := !h.advised[check]
	h.advised[check] = true
	h.mu.Unlock()
	if isNew {
		h.log.Log(context.Background(), h.wording.Level, h.wording.Failing, "error", err, "check", check)
	}
}

// Show sets the problem without logging it.
func (h *Health) Show(problem string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.problem = problem
}

// Worked ends the problem.
func (h *Health) Worked() {
	h.mu.Lock()
	wasLogged := len(h.advised) > 0
	h.problem, h.check = "", ""
	clear(h.advised)
	h.mu.Unlock()
	if wasLogged {
		h.log.Info(h.wording.Recovered)
	}
}

// Problem returns what is wrong and what to check, or two empty strings.
func (h *Health) Problem() (problem, check string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.problem, h.check
}

// WarnOnce logs something that does not stop the output, the first time that its text comes up.
func (h *Health) WarnOnce(text string, details ...any) {
	h.mu.Lock()
	isNew := !h.warned[text]
	h.warned[text] = true
	h.mu.Unlock()
	if isNew {
		h.log.Warn(text, details...)
	}
}
