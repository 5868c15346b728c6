package send

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"os"
	"strings"
	"unicode"

	"modbus-collector/internal/base/redact"
)

// secrets are the texts that must not be repeated.
type secrets struct{ redact.List }

// addURL takes every part of a URL for a secret, but for those too short to be one.
func (s *secrets) addURL(u *url.URL) {
	const shortestPart = 4
	s.AddURL(u, shortestPart)
	if net.ParseIP(u.Hostname()) == nil && len(u.Hostname()) >= shortestPart {
		s.Add(u.Hostname())
	}
}

// hide returns a server's or a library's text as one short line.
func (s secrets) hide(text string) string {
	const longest = 200
	text = s.Hide(text)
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
