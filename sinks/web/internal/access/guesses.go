package access

import (
	"crypto/sha256"
	"maps"
	"net/netip"
	"slices"
	"time"
)

const (
	// A client has freeGuesses wrong ones, and then one for each guessCost.
	freeGuesses = 4
	guessCost   = 2 * time.Second
	// Beyond mostClients, all further ones share one allowance.
	mostClients = 64
	// mostKnownWrong is how many wrong passwords are remembered.
	mostKnownWrong = 64
)

type passwordHash = [sha256.Size]byte

// guesses slows down those who try many passwords.
type guesses struct {
	// forgottenAt holds when each client's wrong guesses will be forgotten.
	forgottenAt map[netip.Prefix]time.Time
	// knownWrong has the latest last. To repeat one of them is no guess, so a tab or a scraper with an old password
	// does not use up the tries of its address.
	knownWrong []passwordHash
}

// clientOf takes a whole IPv6 network for one client, since one machine has all of its addresses.
func clientOf(remoteAddress string) netip.Prefix {
	remote, _ := netip.ParseAddrPort(remoteAddress) // those that have no address count as one
	address := remote.Addr().Unmap()
	client, _ := address.Prefix(min(address.BitLen(), 64))
	return client
}

func (g *guesses) isKnownWrong(guess passwordHash) bool { return slices.Contains(g.knownWrong, guess) }

// wait returns how long it is until the client may guess.
func (g *guesses) wait(client netip.Prefix, now time.Time) time.Duration {
	_, forgottenAt := g.account(client, now)
	return max(0, forgottenAt.Sub(now)-freeGuesses*guessCost)
}

func (g *guesses) countWrong(client netip.Prefix, guess passwordHash, now time.Time) {
	account, forgottenAt := g.account(client, now)
	g.forgottenAt[account] = forgottenAt.Add(guessCost)
	g.knownWrong = append(g.knownWrong[max(0, len(g.knownWrong)+1-mostKnownWrong):], guess)
}

// account returns whose allowance a client uses, and when that is whole again.
func (g *guesses) account(client netip.Prefix, now time.Time) (netip.Prefix, time.Time) {
	maps.DeleteFunc(g.forgottenAt, func(_ netip.Prefix, at time.Time) bool { return !at.After(now) })
	if _, known := g.forgottenAt[client]; !known && len(g.forgottenAt) >= mostClients {
		client = netip.Prefix{}
	}
	if forgottenAt, known := g.forgottenAt[client]; known {
		return client, forgottenAt
	}
	return client, now
}
