package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"modbus-collector/internal/base/retry"
)

// longestWait is how long a request waits for its turn to guess.
const longestWait = 5 * time.Second

var errTooManyGuesses = errors.New("too many wrong passwords")

// role is what a password gives.
type role string

const (
	noRole       role = ""
	viewerRole   role = "viewer"
	operatorRole role = "operator"
)

// passwords checks guesses, at the pace that their sender is allowed.
type passwords struct {
	// byRole lacks a role that has no password.
	byRole map[role]string
	log    *slog.Logger

	mu       sync.Mutex
	guesses  guesses
	loggedAt time.Time
}

// check returns noRole for a wrong password. A right one waits for its turn too: a quick answer would give it away.
func (p *passwords) check(r *http.Request, password string) (role, error) {
	client := clientOf(r.RemoteAddr)
	guess := sha256.Sum256([]byte(password))
	deadline := time.Now().Add(longestWait)
	for {
		granted, wait := p.try(client, guess)
		if wait == 0 {
			return granted, nil
		}
		if wait > time.Until(deadline) || !retry.Sleep(r.Context(), wait) {
			return noRole, errTooManyGuesses
		}
	}
}

// try compares the guess, or else returns how long it is until the client's turn.
func (p *passwords) try(client netip.Prefix, guess passwordHash) (granted role, wait time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.guesses.isKnownWrong(guess) {
		return noRole, 0
	}
	now := time.Now()
	wait = p.guesses.wait(client, now)
	if wait > 0 {
		if now.Sub(p.loggedAt) > time.Hour {
			p.loggedAt = now
			p.log.Warn("the live page gets many wrong passwords, and slows them down", "from", client.Addr().String())
		}
		return noRole, wait
	}
	// The viewer comes first, so that a password given to both can change nothing.
	for _, candidate := range []role{viewerRole, operatorRole} {
		password, isSet := p.byRole[candidate]
		hash := sha256.Sum256([]byte(password))
		if isSet && subtle.ConstantTimeCompare(guess[:], hash[:]) == 1 {
			return candidate, 0
		}
	}
	p.guesses.countWrong(client, guess, now)
	return noRole, 0
}
