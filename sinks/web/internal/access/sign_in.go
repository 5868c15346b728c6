package access

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"modbus-collector/internal/problem"
)

// ChangesAreOff is the answer to all who try to change something while there is no operator password.
const ChangesAreOff = "Nothing can be changed here, since the config has no http.operator_password."

// cookieLife is the longest that browsers allow. A session that is not used ends sooner.
const cookieLife = 400 * 24 * time.Hour

// SignIn is what the form sends.
type SignIn struct {
	Password string `json:"password"`
	// Name is needed of an operator.
	Name string `json:"name"`
	// Operator says that a password to view is not enough.
	Operator bool `json:"operator"`
}

// SignIn begins a session, in place of the one that the browser had.
func (g *Gate) SignIn(w http.ResponseWriter, r *http.Request, form SignIn) {
	if form.Operator && g.changes == ChangesOff {
		http.Error(w, ChangesAreOff, http.StatusForbidden)
		return
	}
	granted, err := g.roleFor(r, form)
	name := strings.Join(strings.FieldsFunc(form.Name, isSeparator), " ")
	switch {
	case err != nil:
		refuseGuess(w)
	case granted == noRole:
		askForPassword(w, r, "The password is wrong.")
	case granted == viewerRole && form.Operator:
		http.Error(w, "This password is only for viewing. Changes need the operator password.", http.StatusForbidden)
	case granted == viewerRole:
		g.beginSession(w, r, viewerRole, "")
	case name == "" || utf8.RuneCountInString(name) > problem.LongestName:
		reason := fmt.Sprintf("Give your name, in up to %d characters.", problem.LongestName)
		http.Error(w, reason, http.StatusUnprocessableEntity)
	default:
		g.beginSession(w, r, operatorRole, name)
	}
}

func isSeparator(r rune) bool {
	return unicode.IsSpace(r) || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
}

func (g *Gate) roleFor(r *http.Request, form SignIn) (role, error) {
	if !form.Operator || g.changes != ChangesOpen {
		return g.passwords.check(r, form.Password)
	}
	_, mayView, err := g.identify(r)
	if !mayView {
		return noRole, err
	}
	return operatorRole, nil
}

func (g *Gate) beginSession(w http.ResponseWriter, r *http.Request, granted role, name string) {
	g.sessions.end(g.token(r))
	g.setCookie(w, r, g.sessions.begin(granted, name, time.Now()))
	w.WriteHeader(http.StatusNoContent)
}

// SignOut ends the session for good, also for any copy of its cookie.
func (g *Gate) SignOut(w http.ResponseWriter, r *http.Request) {
	g.sessions.end(g.token(r))
	g.setCookie(w, r, "")
	w.WriteHeader(http.StatusNoContent)
}

// cookieName differs by site and port, since a browser sends a host's cookies to all of its ports.
func (g *Gate) cookieName(r *http.Request) string {
	hash := sha256.Sum256([]byte(g.site + " " + r.Host))
	return fmt.Sprintf("collector_session_%x", hash[:4])
}

func (g *Gate) token(r *http.Request) string {
	cookie, err := r.Cookie(g.cookieName(r))
	if err != nil {
		return ""
	}
	return cookie.Value
}

// setCookie removes the cookie if the token is empty. The cookie names no path, so the browser takes the folder of
// /session. That is the page's own, also under a proxy's prefix.
func (g *Gate) setCookie(w http.ResponseWriter, r *http.Request, token string) {
	// Behind a proxy, only the browser knows that it uses https.
	secure := r.TLS != nil || strings.HasPrefix(r.Header.Get("Origin"), "https:")
	cookie := &http.Cookie{
		Name: g.cookieName(r), Value: token, MaxAge: int(cookieLife / time.Second),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: secure,
	}
	if token == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(w, cookie)
}
