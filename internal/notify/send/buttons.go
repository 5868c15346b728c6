package send

import (
	"context"
	"crypto/tls"
	"time"
)

// ButtonService is a Service whose messages can have buttons.
type ButtonService interface {
	Service
	// Channel is the same for all destinations whose presses arrive over one connection. It is not for showing.
	Channel() string
	// Listener is like Sender.
	Listener(tlsConfig *tls.Config) Listener
}

// Listener receives the presses of buttons over an outgoing connection. It is for one goroutine at a time.
type Listener interface {
	// Listen calls connected whenever the service has answered, and pressed for each press, maybe more than once.
	// pressed returns an answer for the person. Listen returns nil if a connection that worked has ended,
	// and otherwise a *Failure.
	Listen(ctx context.Context, connected func(), pressed func(Press) (answer string)) error
}

// Press is what arrives when a button is pressed. Anyone may have made it up.
type Press struct {
	Token string
	// By is empty if the service does not say who pressed.
	By string
}

// withTimeout returns the endpoint for calls that take longer than a message does. 0 stands for no limit.
func (e *Endpoint) withTimeout(limit time.Duration) *Endpoint {
	longer := *e
	longer.client = new(*e.client)
	longer.client.Timeout = limit
	return &longer
}
