package mqtt

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/base/wake"
)

// A broker acknowledges a message that its access list drops. So the sink subscribes to its own status and events.
// If one does not come back, the login may not write or may not read, and askPermission tells which.

// writeOnlyLasts is how long the broker is not asked again about a login that gets no echo.
const writeOnlyLasts = time.Hour

// access is what is known of the login, over all connections.
type access struct {
	// proven says that messages get through, as far as can be known.
	proven atomic.Bool
	// askedAt is when the broker last did not forbid a login that gets no echo. An echo makes it nil.
	askedAt atomic.Pointer[time.Time]
}

func (a *access) noteEcho() {
	a.askedAt.Store(nil)
	a.proven.Store(true)
}

func (a *access) isWriteOnly() bool {
	asked := a.askedAt.Load()
	return asked != nil && time.Since(*asked) < writeOnlyLasts
}

// askAboutStatus returns errDropped if the login may not publish. It repeats the site's status, which tells no news.
func (s *Sink) askAboutStatus(ctx context.Context, clientID, status string) error {
	repeat := message{topic: s.config.topic("status"), payload: []byte(status)}
	config := s.config
	config.URL = s.brokers.last
	answer := askPermission(ctx, &config, clientID, repeat, s.timing.answer)
	if answer == forbidden {
		if !s.access.proven.Swap(false) {
			s.delivered.Store(0)
		}
		return errDropped
	}
	if answer == allowed {
		s.access.askedAt.Store(new(time.Now()))
		s.access.proven.Store(true)
	}
	return nil
}

// echoes watches the messages that come back on one connection.
type echoes struct {
	sink *Sink
	c    *connection
	// event and status are raised by a message that we have just published, and retained by the broker's copy of status.
	event, status, retained wake.Signal
	announced               wake.Signal

	// mu keeps a repeated status from overtaking a new one.
	mu         sync.Mutex
	siteStatus string
}

func newEchoes(s *Sink, c *connection) *echoes {
	return &echoes{
		sink: s, c: c, siteStatus: offline,
		event: wake.NewSignal(), status: wake.NewSignal(), retained: wake.NewSignal(), announced: wake.NewSignal(),
	}
}

// subscribe takes a refusal as it takes a missing echo.
func (e *echoes) subscribe() error {
	config := &e.sink.config
	filters := map[string]byte{config.topic("event"): 0, config.topic("+", "event"): 0}
	_, err := e.c.exchange(1, func(int) paho.Token {
		return e.c.client.SubscribeMultiple(filters, func(_ paho.Client, m paho.Message) {
			if !m.Retained() {
				e.sink.access.noteEcho()
				e.event.Raise()
			}
		})
	})
	if err != nil {
		return err
	}
	return e.subscribeToStatus()
}

func (e *echoes) subscribeToStatus() error {
	_, err := e.c.subscribe(e.sink.config.topic("status"), func(m paho.Message) {
		switch {
		case string(m.Payload()) != online:
		case m.Retained():
			e.retained.Raise()
		default:
			e.sink.access.noteEcho()
			e.status.Raise()
		}
	})
	return err
}

// announce publishes that the site is online.
func (e *echoes) announce() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.siteStatus = online
	_, err := e.c.send(retained(e.sink.config.topic("status"), online))
	e.announced.Raise()
	return err
}

// watch awaits the echo of the announcement. Then it keeps fetching the retained status, to notice a changed list.
func (e *echoes) watch(ctx context.Context) error {
	select {
	case <-e.announced:
	case <-ctx.Done():
		return nil
	}
	err := e.await(ctx, e.status)
	every := 4 * e.sink.timing.answer
	if e.sink.config.Metered {
		every *= 15
	}
	for err == nil && retry.Sleep(ctx, every) {
		forget(e.retained)
		err = e.subscribeToStatus()
		if err == nil {
			err = e.await(ctx, e.retained)
		}
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// await returns nil once the echo has come, or the broker does not say that it drops our messages.
func (e *echoes) await(ctx context.Context, echo wake.Signal) error {
	s := e.sink
	if s.access.isWriteOnly() {
		return nil
	}
	select {
	case <-echo:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(s.timing.answer / 5):
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := s.askAboutStatus(ctx, spareClientID(), e.siteStatus); err != nil || s.access.isWriteOnly() {
		return err
	}
	// The broker has not said. If that is because the link is down, this round trip fails.
	if err := e.c.ping(&s.config); err != nil {
		return err
	}
	s.health.WarnOnce("our MQTT messages do not come back, and the broker does not say whether it drops them",
		"check", accessListAdvice(&s.config))
	s.access.askedAt.Store(new(time.Now()))
	s.access.proven.Store(true)
	return nil
}

// forget takes back a signal that nobody has waited for.
func forget(signal wake.Signal) {
	select {
	case <-signal:
	default:
	}
}

func accessListAdvice(config *Config) string {
	return "that `username` under `mqtt` is this site's, and that the broker's access list gives it: topic readwrite " +
		config.topic("#")
}
