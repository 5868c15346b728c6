package send

import (
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"net"
	"net/url"
	"os"
	"slices"
	"strings"
	"unicode"
)

// secrets are the texts that must not be repeated, in the forms in which a server may echo them.
type secrets []string

func (s *secrets) add(texts ...string) {
	for _, text := range texts {
		if text != "" {
			*s = append(*s, text, url.QueryEscape(text), url.PathEscape(text), strings.ReplaceAll(text, "/", `\/`))
		}
	}
	slices.SortFunc(*s, func(a, b string) int { return len(b) - len(a) })
}

// addLogin also adds the forms that HTTP and SMTP send.
func (s *secrets) addLogin(user, password string) {
	for _, sent := range []string{password, user + ":" + password, "\x00" + user + "\x00" + password} {
		if password != "" {
			s.add(sent, base64.RawStdEncoding.EncodeToString([]byte(sent)))
		}
	}
}

// addURL takes every part of a URL for a secret, but for those too short to be one.
func (s *secrets) addURL(u *url.URL) {
	password, _ := u.User.Password()
	s.addLogin(u.User.Username(), password)
	if password == "" { // the user is a token
		s.add(u.User.Username())
	}
	parts := slices.Concat(strings.Split(u.Path, "/"), strings.Split(u.EscapedPath(), "/"), strings.Split(u.RawQuery, "&"))
	for _, values := range u.Query() {
		parts = append(parts, values...)
	}
	if net.ParseIP(u.Hostname()) == nil {
		parts = append(parts, u.Hostname())
	}
	s.add(slices.DeleteFunc(parts, func(part string) bool { return len(part) < 4 })...)
}

// hide returns a server's or a library's text as one short line.
func (s secrets) hide(text string) string {
	const longest = 200
	for _, secret := range s {
		text = strings.ReplaceAll(text, secret, "***")
	}
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || !unicode.IsPrint(r)
	}), " ")
	if len(text) > longest {
		text = text[:longest] + "…"
	}
	return strings.ToValidUTF8(text, "")
}

// unreachable describes an error of the network.
func (s secrets) unreachable(err error) *Failure {
	if inner, ok := errors.AsType[*url.Error](err); ok { // it quotes the URL
		err = inner.Err
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return &Failure{
			Reason: s.hide(err.Error()), Check: "this machine's clock, and `tls: {ca: FILE}` for an authority of your own",
		}
	}
	reason := err.Error()
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		reason = "the server's name cannot be looked up: " + lookup.Err
	} else if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, os.ErrDeadlineExceeded) {
		reason = "no answer in time"
	} else if op, ok := errors.AsType[*net.OpError](err); ok { // its port differs each time
		reason = op.Err.Error()
	}
	return &Failure{Reason: s.hide(reason), Check: "the server's name and port, and the network"}
}
