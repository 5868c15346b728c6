package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// meteredKeepAlive is longer than the time between signs of life, so that no ping is needed.
const keepAlive, meteredKeepAlive = 30 * time.Second, 80 * time.Second

var (
	errNoAnswer = errors.New("the broker has stopped answering")
	errClosed   = errors.New("the connection was closed")
	errBadURL   = errors.New("the URL must start with tcp, mqtt, ssl, tls, mqtts, ws or wss, and name a host")
)

// message is published at QoS 1.
type message struct {
	topic   string
	payload []byte
	retain  bool
}

// retained returns a message for the broker to keep. With no payload, it clears the topic.
func retained(topic, payload string) message { return message{topic, []byte(payload), true} }

// connection is one clean session, on a client of its own: with paho's reconnect,
// a publish reports success without a PUBACK, and is replayed out of order.
type connection struct {
	client paho.Client
	// ctx ends with the connection, and its cause says why.
	ctx     context.Context
	cancel  context.CancelCauseFunc
	timeout time.Duration
	pacer   *pacer
	// echoes is set by the sink, before it publishes.
	echoes *echoes
}

// connectWithWill leaves no will if that is nil.
func connectWithWill(ctx context.Context, config *Config, timeout time.Duration, will *message) (*connection, error) {
	broker, err := url.Parse(config.URL)
	if err != nil || broker.Hostname() == "" {
		return nil, errBadURL // the parser's error would repeat a password
	}
	c := &connection{timeout: timeout, pacer: &pacer{rate: cmp.Or(config.MaxRate, defaultRate)}}
	c.ctx, c.cancel = context.WithCancelCause(context.Background())
	defer context.AfterFunc(ctx, c.close)()
	options := paho.NewClientOptions().
		SetClientID(config.ClientID).SetUsername(config.Username).SetPassword(config.Password).
		SetProtocolVersion(4).SetCleanSession(true).SetAutoReconnect(false).SetConnectRetry(false).SetOrderMatters(true).
		SetKeepAlive(keepAlive).SetPingTimeout(timeout).SetConnectTimeout(timeout).SetWriteTimeout(timeout).
		SetConnectionLostHandler(func(_ paho.Client, err error) { c.fail(fmt.Errorf("the connection was lost: %w", err)) }).
		SetCustomOpenConnectionFn(func(broker *url.URL, _ paho.ClientOptions) (net.Conn, error) {
			return c.dial(*broker, config.TLS)
		})
	if will != nil {
		options.SetBinaryWill(will.topic, will.payload, 1, will.retain)
	}
	if config.Metered {
		options.SetKeepAlive(meteredKeepAlive)
	}
	options.Servers = []*url.URL{broker}
	c.client = paho.NewClient(options)
	if err := c.await(c.client.Connect()); err != nil {
		return nil, err
	}
	return c, nil
}

// dial opens the socket, which closes when the connection ends. Paho itself could only end one
// with a DISCONNECT, after which a broker that had merely stalled would not publish the will.
func (c *connection) dial(broker url.URL, secure *tls.Config) (net.Conn, error) {
	conn, err := openSocket(c.ctx, broker, secure, c.timeout)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(c.ctx, func() {
		_ = conn.Close()
		c.client.Disconnect(0) // sends nothing now, and ends paho's goroutines
	})
	return conn, nil
}

func openSocket(ctx context.Context, broker url.URL, secure *tls.Config, timeout time.Duration) (net.Conn, error) {
	address := func(port string) string { return net.JoinHostPort(broker.Hostname(), cmp.Or(broker.Port(), port)) }
	dialer := &net.Dialer{KeepAlive: -1} // MQTT has its own
	switch broker.Scheme {
	case "tcp", "mqtt":
		return dialer.DialContext(ctx, "tcp", address("1883"))
	case "ssl", "tls", "mqtts":
		return (&tls.Dialer{NetDialer: dialer, Config: secure}).DialContext(ctx, "tcp", address("8883"))
	case "ws", "wss":
		broker.User = nil
		return paho.NewWebsocket(broker.String(), secure, timeout, nil, nil)
	}
	return nil, errBadURL
}

// fail ends the connection, unless err is nil.
func (c *connection) fail(err error) {
	if err != nil {
		c.cancel(err)
	}
}

func (c *connection) close() { c.fail(errClosed) }

// disconnect tells the broker to drop the will.
func (c *connection) disconnect() { c.client.Disconnect(250) }

// await waits for the broker's answer. Without one, the connection is ended.
func (c *connection) await(token paho.Token) error {
	select {
	case <-token.Done():
		if token.Error() == nil {
			return nil
		}
		c.fail(token.Error())
	case <-time.After(c.timeout):
		c.fail(errNoAnswer)
	case <-c.ctx.Done():
	}
	return context.Cause(c.ctx)
}

// exchange makes count requests in order, and returns how many, from the first on, were answered.
// They are made by another goroutine, since paho blocks on a stalled or closed socket.
func (c *connection) exchange(count int, request func(i int) paho.Token) (answered int, err error) {
	tokens := make(chan paho.Token, count)
	go func() {
		for i := 0; i < count && c.ctx.Err() == nil; i++ {
			tokens <- request(i)
		}
	}()
	for ; answered < count; answered++ {
		select {
		case token := <-tokens:
			if err := c.await(token); err != nil {
				return answered, err
			}
		case <-c.ctx.Done():
			return answered, context.Cause(c.ctx)
		}
	}
	return answered, nil
}

// send publishes messages in order, at the pace of state, and returns how many the broker has acknowledged.
func (c *connection) send(messages ...message) (int, error) { return c.sendAs(asState, messages...) }

func (c *connection) sendAs(as priority, messages ...message) (acknowledged int, err error) {
	for acknowledged < len(messages) && err == nil {
		rest := messages[acknowledged:]
		granted := c.pacer.take(c.ctx, len(rest), as)
		if granted == 0 {
			return acknowledged, context.Cause(c.ctx)
		}
		var answered int
		answered, err = c.exchange(granted, func(i int) paho.Token {
			return c.client.Publish(rest[i].topic, 1, rest[i].retain, rest[i].payload)
		})
		c.pacer.answered(granted)
		acknowledged += answered
	}
	return acknowledged, err
}

// subscribe reports whether the broker grants the filter. The handler must never block.
func (c *connection) subscribe(filter string, handler func(paho.Message)) (granted bool, err error) {
	const refused = 0x80
	var token paho.Token
	_, err = c.exchange(1, func(int) paho.Token {
		token = c.client.Subscribe(filter, 1, func(_ paho.Client, m paho.Message) { handler(m) })
		return token
	})
	if err != nil {
		return false, err
	}
	return token.(*paho.SubscribeToken).Result()[filter] != refused, nil
}

func (c *connection) unsubscribe(filter string) error {
	_, err := c.exchange(1, func(int) paho.Token { return c.client.Unsubscribe(filter) })
	return err
}

// ping makes a round trip. Leaving a topic that was never joined is answered, and does nothing else.
func (c *connection) ping(config *Config) error { return c.unsubscribe(config.topic("check")) }

// peek returns what the broker retains on a topic, or nothing if that does not come in time.
func (c *connection) peek(topic string, wait time.Duration) (payload string, err error) {
	found := make(chan string, 1)
	_, err = c.subscribe(topic, func(m paho.Message) {
		select {
		case found <- string(m.Payload()):
		default:
		}
	})
	if err != nil {
		return "", err
	}
	select {
	case payload = <-found:
	case <-time.After(wait):
	case <-c.ctx.Done():
	}
	return payload, c.unsubscribe(topic)
}
