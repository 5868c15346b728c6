package mqtt

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"modbus-collector/internal/base/wake"
)

// proxy passes MQTT packets between the sink and the broker, as well or as badly as a test says.
type proxy struct {
	url string
	// frozen holds all packets back, down turns connections away, and
	// redeliver repeats each publish to the sink with the DUP flag.
	frozen, down, redeliver atomic.Bool
	// deafAt, if set, is a topic from whose first message on the connection gets no more PUBACKs.
	deafAt   atomic.Pointer[string]
	attempts atomic.Int64
	// quota, if set, is how many publishes pass in any second. The others are discarded without an answer.
	quota, discarded atomic.Int64
	// subscribing is raised by each subscription, which then waits while holdSubscriptions is set.
	subscribing       wake.Signal
	holdSubscriptions atomic.Bool

	mu    sync.Mutex
	conns []net.Conn
}

func newProxy(t *testing.T, target string) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &proxy{url: "tcp://" + listener.Addr().String(), subscribing: wake.NewSignal()}
	t.Cleanup(func() { _ = listener.Close(); p.frozen.Store(false); p.holdSubscriptions.Store(false); p.cut() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.serve(client, target)
		}
	}()
	return p
}

func (p *proxy) serve(client net.Conn, target string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.attempts.Add(1)
	broker, err := net.Dial("tcp", target)
	if err != nil || p.down.Load() {
		_ = client.Close()
		if err == nil {
			_ = broker.Close()
		}
		return
	}
	p.conns = append(p.conns, client, broker)
	var deaf atomic.Bool
	var passed []time.Time
	go p.pass(client, broker, func(packet packets.ControlPacket) {
		switch packet.(type) {
		case *packets.SubscribePacket:
			for p.subscribing.Raise(); p.holdSubscriptions.Load(); {
				time.Sleep(5 * time.Millisecond)
			}
		case *packets.PublishPacket:
			if quota := int(p.quota.Load()); quota > 0 && len(passed) >= quota && time.Since(passed[len(passed)-quota]) < time.Second {
				p.discarded.Add(1)
				return
			}
			passed = append(passed, time.Now())
		}
		if publish, ok := packet.(*packets.PublishPacket); ok && p.deafAt.Load() != nil && publish.TopicName == *p.deafAt.Load() {
			deaf.Store(true)
		}
		_ = packet.Write(broker)
	})
	go p.pass(broker, client, func(packet packets.ControlPacket) {
		if _, isAck := packet.(*packets.PubackPacket); isAck && deaf.Load() {
			return
		}
		_ = packet.Write(client)
		if publish, ok := packet.(*packets.PublishPacket); ok && p.redeliver.Load() {
			publish.Dup = true
			_ = publish.Write(client)
		}
	})
}

func (p *proxy) pass(from, to net.Conn, forward func(packets.ControlPacket)) {
	defer to.Close()
	for {
		packet, err := packets.ReadPacket(from)
		for p.frozen.Load() {
			time.Sleep(5 * time.Millisecond)
		}
		if err != nil {
			return
		}
		forward(packet)
	}
}

// cut ends all connections, and takes no more until mend.
func (p *proxy) cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.down.Store(true)
	for _, conn := range p.conns {
		_ = conn.Close()
	}
	p.conns = nil
}

func (p *proxy) mend() { p.down.Store(false) }

// readRetained takes what a subscription brings ahead of a message of its own.
func readRetained(t *testing.T, c *connection) map[string]string {
	const marker = "reader/end"
	var mu sync.Mutex
	found, end := map[string]string{}, wake.NewSignal()
	_, err := c.subscribe("#", func(m paho.Message) {
		mu.Lock()
		defer mu.Unlock()
		if m.Retained() {
			found[m.Topic()] = string(m.Payload())
		} else if m.Topic() == marker {
			end.Raise()
		}
	})
	if err == nil {
		_, err = c.send(message{topic: marker, payload: []byte("end")})
	}
	if err != nil {
		t.Fatal(err)
	}
	select {
	case <-end:
	case <-time.After(patience):
		t.Fatal("the broker did not hand over what it retains")
	}
	return found
}
