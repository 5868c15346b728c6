// Package send hands one message to ntfy, Telegram, a mail server or a webhook, and says what came of it.
// No answer or error of this package holds a secret.
package send

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"time"

	"modbus-collector/internal/notify/digest"
)

// timeout bounds one attempt.
const timeout = 20 * time.Second

// Sender is for one goroutine at a time.
type Sender interface {
	// Send makes one attempt. The message is delivered unless it returns a *Failure, its only kind of error.
	Send(ctx context.Context, m *digest.Message) (Receipt, error)
}

// Receipt is a server's acceptance of a message.
type Receipt struct {
	Answer string
	// Problem, if not empty, is something that the user should mend all the same.
	Problem string
	// Deferred are the addresses that a mail server wants tried again later.
	Deferred []string
}

// Failure is why a message is not known to be delivered.
type Failure struct {
	Reason string
	// Check, if not empty, says what the user can do.
	Check string
	// Refused says that the server will answer the same until something is mended. Content says that it may take another
	// text.
	Refused, Content bool
	// Quota says that the day's messages are used up.
	Quota bool
	// RetryAfter is how long the server wants to be left alone.
	RetryAfter time.Duration
}

func (f *Failure) Error() string { return f.Reason }

// Target says where messages go. One of Ntfy, Webhook, Telegram and Email is set.
type Target struct {
	// Ntfy and Webhook are URLs, and Token is sent to them as a bearer token.
	Ntfy, Webhook, Token string
	Telegram             *Telegram
	Email                *Email
}

// Kind names the service, as the config does.
func (t *Target) Kind() string {
	switch {
	case t.Ntfy != "":
		return "ntfy"
	case t.Telegram != nil:
		return "telegram"
	case t.Email != nil:
		return "email"
	}
	return "webhook"
}

// Address is a hash of where messages go. A new token or password does not change it, unless that is part of a URL.
func (t *Target) Address() string {
	parts := []string{t.Ntfy, t.Webhook}
	if t.Telegram != nil {
		parts = append(parts, t.Telegram.Chat)
	}
	if t.Email != nil {
		parts = append(parts, t.Email.To...)
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Appendf(nil, "%q", parts)))
}

// New returns the sender for a target. A nil tlsConfig trusts the system's authorities.
func New(t Target, tlsConfig *tls.Config) Sender {
	switch {
	case t.Ntfy != "":
		return ntfy{NewEndpoint(t.Ntfy, t.Token, tlsConfig)}
	case t.Telegram != nil:
		return newTelegram(*t.Telegram, tlsConfig)
	case t.Email != nil:
		return newEmail(*t.Email, tlsConfig)
	}
	return webhook{NewEndpoint(t.Webhook, t.Token, tlsConfig)}
}
