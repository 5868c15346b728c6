// Package redact takes known secrets out of texts.
package redact

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// List holds the texts that must not be repeated, in the forms in which a server or a log may repeat them.
type List []string

// Add adds texts as they are, and as URLs, JSON and quoted strings have them.
func (l *List) Add(texts ...string) {
	for _, text := range texts {
		if text != "" {
			quoted := strconv.Quote(text)
			inJSON, _ := json.Marshal(text) // a string cannot fail
			*l = append(*l, text, url.QueryEscape(text), url.PathEscape(text), strings.ReplaceAll(text, "/", `\/`),
				quoted[1:len(quoted)-1], string(inJSON[1:len(inJSON)-1]))
		}
	}
	// The longest go first, since one secret may be a part of another.
	slices.Sort(*l)
	*l = slices.Compact(*l)
	slices.SortStableFunc(*l, func(a, b string) int { return len(b) - len(a) })
}

// AddLogin adds a password, also in the forms that HTTP and SMTP send.
func (l *List) AddLogin(user, password string) {
	for _, sent := range []string{password, user + ":" + password, "\x00" + user + "\x00" + password} {
		if password != "" {
			encoded := base64.StdEncoding.EncodeToString([]byte(sent))
			l.Add(sent, encoded, strings.TrimRight(encoded, "="))
		}
	}
}

// AddURL adds a URL's login, and those parts of its path and query that have at least so many bytes.
func (l *List) AddURL(u *url.URL, shortestPart int) {
	password, _ := u.User.Password()
	l.AddLogin(u.User.Username(), password)
	if password == "" { // the user is a token
		l.Add(u.User.Username())
	}
	parts := slices.Concat(strings.Split(u.Path, "/"), strings.Split(u.EscapedPath(), "/"), strings.Split(u.RawQuery, "&"))
	for _, values := range u.Query() {
		parts = append(parts, values...)
	}
	l.Add(slices.DeleteFunc(parts, func(part string) bool { return len(part) < shortestPart })...)
}

// Hide puts *** in place of each secret.
func (l List) Hide(text string) string {
	for _, secret := range l {
		text = strings.ReplaceAll(text, secret, "***")
	}
	return text
}
