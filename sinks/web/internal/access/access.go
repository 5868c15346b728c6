// Package access decides who may see the live page, and who may change something on it.
// docs/reference/http.md has its rules.
package access

import (
	"context"
	"log/slog"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"modbus-collector/sinks"
)

// Config says which passwords there are.
type Config struct {
	// Site keeps apart the cookies of collectors on one host.
	Site                       string
	Password, OperatorPassword string
	// NoOperatorPassword lets all who may view become operators by giving a name. An OperatorPassword overrules it.
	NoOperatorPassword bool
	// Notes keeps the sessions across restarts. It may be nil.
	Notes sinks.Notes
}

// Changes says how one becomes an operator.
type Changes string

// The ways.
const (
	ChangesOff          Changes = "off"
	ChangesWithPassword Changes = "password"
	ChangesOpen         Changes = "open"
)

// Visitor is who sent a request. The page gets its JSON.
type Visitor struct {
	Changes Changes `json:"changes"`
	// SignedIn says that there is a session, which can be ended.
	SignedIn bool `json:"signed_in,omitempty"`
	// Operator is the name under which the visitor may change things. It is empty for all others.
	Operator string `json:"operator,omitempty"`
}

type visitorKey struct{}

// VisitorOf returns the sender of a request that Guard has let through.
func VisitorOf(r *http.Request) Visitor {
	visitor, _ := r.Context().Value(visitorKey{}).(Visitor)
	return visitor
}

// Gate knows the passwords and the sessions. It is safe for concurrent use.
type Gate struct {
	site      string
	changes   Changes
	private   bool
	passwords *passwords
	sessions  *sessions
}

// New returns a gate with the sessions that were stored.
func New(config Config, log *slog.Logger) *Gate {
	g := &Gate{site: config.Site, changes: ChangesOff, private: config.Password != ""}
	byRole := map[role]string{}
	if g.private {
		byRole[viewerRole] = config.Password
	}
	if config.OperatorPassword != "" {
		byRole[operatorRole] = config.OperatorPassword
		g.changes = ChangesWithPassword
	} else if config.NoOperatorPassword {
		g.changes = ChangesOpen
	}
	g.passwords = &passwords{byRole: byRole, log: log, guesses: guesses{forgottenAt: map[netip.Prefix]time.Time{}}}
	// The session of an operator who gave no password must end once there is one, or once changes are off.
	secrets := map[role]string{viewerRole: config.Password, operatorRole: config.OperatorPassword}
	if g.changes == ChangesOpen {
		secrets[operatorRole] = "\x00open:" + config.Password
	}
	g.sessions = loadSessions(secrets, config.Notes)
	return g
}

// Guard passes on the requests of those who may view. One that gives no password goes to anonymous, unless that is nil.
func (g *Gate) Guard(next, anonymous http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		visitor, mayView, err := g.identify(r)
		_, _, hasPassword := credentials(r)
		switch {
		case mayView:
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), visitorKey{}, visitor)))
		case err != nil:
			refuseGuess(w)
		case !hasPassword && anonymous != nil:
			anonymous.ServeHTTP(w, r)
		default:
			askForPassword(w, r, "This page needs its password. Any user name will do.")
		}
	})
}

// identify looks at the session first, so that nobody who is signed in waits for another's wrong guesses.
func (g *Gate) identify(r *http.Request) (visitor Visitor, mayView bool, err error) {
	visitor.Changes = g.changes
	if found := g.sessions.use(g.token(r), time.Now()); found.Role != noRole {
		visitor.SignedIn = true
		visitor.Operator = found.Name
		return visitor, true, nil
	}
	name, password, given := credentials(r)
	if !given || len(g.passwords.byRole) == 0 {
		return visitor, !g.private, nil
	}
	granted, err := g.passwords.check(r, password)
	if granted == operatorRole {
		visitor.Operator = strings.TrimSpace(name)
	}
	return visitor, granted != noRole || !g.private, err
}

// credentials returns those of Basic authentication, or a bearer token as the password.
func credentials(r *http.Request) (name, password string, given bool) {
	name, password, given = r.BasicAuth()
	if given {
		return name, password, true
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return "", token, strings.EqualFold(scheme, "Bearer")
}

// askForPassword offers Basic authentication to all but the page, where it would open the browser's own dialog.
func askForPassword(w http.ResponseWriter, r *http.Request, reason string) {
	challenge := `Basic realm="Modbus Collector", charset="UTF-8"`
	if r.Header.Get("X-Requested-With") != "" {
		challenge = `Bearer realm="Modbus Collector"`
	}
	w.Header().Set("WWW-Authenticate", challenge)
	http.Error(w, reason, http.StatusUnauthorized)
}

func refuseGuess(w http.ResponseWriter) {
	w.Header().Set("Retry-After", "5")
	http.Error(w, "Too many wrong passwords have come from your address. Try again in a moment.",
		http.StatusTooManyRequests)
}
