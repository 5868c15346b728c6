package testserver

import (
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// Message is one MQTT message as a subscriber got it.
type Message struct {
	Topic    string
	Payload  string
	Retained bool // set only on what the broker had stored before the subscription
	QoS      byte
	Time     time.Time
}

// Subscriber records messages, and subscribes again within moments of a broker restart.
type Subscriber struct {
	t       testing.TB
	broker  *Broker
	filters map[string]byte

	mu       sync.Mutex
	client   paho.Client // nil while not subscribed
	messages []Message
}

// Subscribe returns once the filters (by default #) are subscribed at QoS 1.
func (b *Broker) Subscribe(t testing.TB, filters ...string) *Subscriber {
	t.Helper()
	if len(filters) == 0 {
		filters = []string{"#"}
	}
	s := &Subscriber{t: t, broker: b, filters: map[string]byte{}}
	for _, filter := range filters {
		s.filters[filter] = 1
	}
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			s.session(stop)
			select {
			case <-stop:
				return
			case <-time.After(10 * time.Millisecond):
			}
		}
	}()
	t.Cleanup(func() { close(stop); <-stopped })
	Eventually(t, patience, "the test's subscriber to connect", s.Connected)
	return s
}

// session lasts for one connection. It uses a fresh client, as paho's own reconnect waits a second or more.
func (s *Subscriber) session(stop <-chan struct{}) {
	lost := make(chan struct{})
	options := s.broker.options
	client := paho.NewClient(paho.NewClientOptions().
		AddBroker(s.broker.URL).SetClientID("test-" + rand.Text()).SetProtocolVersion(4).
		SetUsername(options.Username).SetPassword(options.Password).SetTLSConfig(options.TLS.ClientConfig()).
		SetAutoReconnect(false).SetDefaultPublishHandler(s.record).
		SetConnectionLostHandler(func(paho.Client, error) { close(lost) }))
	if await(client.Connect()) != nil {
		return
	}
	defer client.Disconnect(100)
	if await(client.SubscribeMultiple(s.filters, nil)) != nil {
		return
	}
	s.setClient(client)
	defer s.setClient(nil)
	select {
	case <-lost:
	case <-stop:
	}
}

func await(token paho.Token) error {
	if !token.WaitTimeout(patience) {
		return errors.New("the broker did not answer")
	}
	return token.Error()
}

func (s *Subscriber) setClient(client paho.Client) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.client = client
}

func (s *Subscriber) openClient() paho.Client {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.client == nil || !s.client.IsConnectionOpen() {
		return nil
	}
	return s.client
}

func (s *Subscriber) record(_ paho.Client, m paho.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.messages = append(s.messages, Message{m.Topic(), string(m.Payload()), m.Retained(), m.Qos(), time.Now()})
}

// Connected reports whether the subscription is in place.
func (s *Subscriber) Connected() bool { return s.openClient() != nil }

// Messages returns everything received, oldest first.
func (s *Subscriber) Messages() []Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.messages)
}

// On returns the messages with exactly this topic, oldest first.
func (s *Subscriber) On(topic string) []Message {
	return slices.DeleteFunc(s.Messages(), func(m Message) bool { return m.Topic != topic })
}

// Last returns the newest message with exactly this topic.
func (s *Subscriber) Last(topic string) (Message, bool) {
	messages := s.On(topic)
	if len(messages) == 0 {
		return Message{}, false
	}
	return messages[len(messages)-1], true
}

// Clear forgets what was received.
func (s *Subscriber) Clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.messages = nil
}

// Publish sends at QoS 1, and returns once the broker has the message.
func (s *Subscriber) Publish(topic, payload string, retain bool) {
	s.t.Helper()
	Eventually(s.t, patience, "the broker to take a message on "+topic, func() bool {
		client := s.openClient()
		return client != nil && await(client.Publish(topic, 1, retain, payload)) == nil
	})
}
