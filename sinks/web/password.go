package web

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"log/slog"
	"maps"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"
)

const (
	// A client has freeGuesses wrong ones, and then one for each guessCost.
	freeGuesses, guessCost = 4, 2 * time.Second
	// longestWait is how long a request waits for its turn.
	longestWait = 5 * time.Second
	// Beyond mostClients, all further ones share one allowance.
	mostClients = 64
)

// gate lets only requests with the password through.
type gate struct {
	password [sha256.Size]byte
	log      *slog.Logger

	mu sync.Mutex
	// forgottenAt holds when each client's wrong guesses will be forgotten.
	forgottenAt map[netip.Prefix]time.Time
	loggedAt    time.Time
}

// requirePassword asks for the password, if there is one. A request for /healthz that gives none goes to openHealthz.
func requirePassword(password string, next http.Handler, openHealthz http.HandlerFunc, log *slog.Logger) http.Handler {
	if password == "" {
		return next
	}
	g := &gate{password: sha256.Sum256([]byte(password)), log: log, forgottenAt: map[netip.Prefix]time.Time{}}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		guess, given := passwordOf(r)
		if !given && r.URL.Path == "/healthz" {
			openHealthz(w, r)
			return
		}
		right, judged := false, true
		if given {
			right, judged = g.judge(r.Context(), clientOf(r), guess)
		}
		switch {
		case right:
			next.ServeHTTP(w, r)
		case !judged:
			w.Header().Set("Retry-After", "5")
			http.Error(w, "Too many wrong passwords have come from your address. Try again in a moment.", http.StatusTooManyRequests)
		default:
			w.Header().Set("WWW-Authenticate", `Basic realm="Modbus Collector", charset="UTF-8"`)
			http.Error(w, "This page needs its password. Any user name will do.", http.StatusUnauthorized)
		}
	})
}

func passwordOf(r *http.Request) (password string, given bool) {
	_, password, given = r.BasicAuth()
	if given {
		return password, true
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return token, strings.EqualFold(scheme, "Bearer")
}

// clientOf takes a whole IPv6 network for one client, since one machine has all of its addresses.
func clientOf(r *http.Request) netip.Prefix {
	remote, _ := netip.ParseAddrPort(r.RemoteAddr) // those that have no address count as one
	address := remote.Addr().Unmap()
	client, _ := address.Prefix(min(address.BitLen(), 64))
	return client
}

// judge makes a right password wait for its turn too: a quick answer would give it away.
func (g *gate) judge(ctx context.Context, client netip.Prefix, guess string) (right, judged bool) {
	hash, deadline := sha256.Sum256([]byte(guess)), time.Now().Add(longestWait)
	for {
		right, turn := g.try(client, hash)
		if turn.IsZero() || turn.After(deadline) {
			return right, turn.IsZero()
		}
		select {
		case <-ctx.Done():
			return false, false
		case <-time.After(time.Until(turn)):
		}
	}
}

// try compares the guess, or else returns when it is the client's turn.
func (g *gate) try(client netip.Prefix, hash [sha256.Size]byte) (right bool, turn time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(g.forgottenAt, func(_ netip.Prefix, at time.Time) bool { return !at.After(now) })
	account := client
	if _, known := g.forgottenAt[client]; !known && len(g.forgottenAt) >= mostClients {
		account = netip.Prefix{}
	}
	forgottenAt, known := g.forgottenAt[account]
	if !known {
		forgottenAt = now
	}
	turn = forgottenAt.Add(-freeGuesses * guessCost)
	if turn.After(now) {
		if now.Sub(g.loggedAt) > time.Hour {
			g.loggedAt = now
			g.log.Warn("the live page gets many wrong passwords, and slows them down", "from", client.Addr().String())
		}
		return false, turn
	}
	if subtle.ConstantTimeCompare(hash[:], g.password[:]) == 1 {
		return true, time.Time{}
	}
	g.forgottenAt[account] = forgottenAt.Add(guessCost)
	return false, time.Time{}
}
