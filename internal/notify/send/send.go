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

// Service says where messages go. Each kind has a file here, and a row in internal/app/config/notify_services.go.
// Its exported fields are all its settings.
type Service interface {
	// Kind is its key in the config.
	Kind() string
	// Sender trusts the system's authorities if tlsConfig is nil.
	Sender(tlsConfig *tls.Config) Sender
	// CheckLogin tries as much as can be tried without sending a message. Its only kind of error is *Failure.
	CheckLogin(ctx context.Context, tlsConfig *tls.Config) (Receipt, error)
	// place says where messages go, without a token or password unless that is part of a URL.
	// Its hash is stored, so it must stay as it is, and must differ from that of every other kind.
	place() []string
}

// Address is a hash of where messages go.
func Address(s Service) string {
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Appendf(nil, "%q", s.place())))
}
