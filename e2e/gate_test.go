package e2e

import (
	"crypto/rand"
	"io"
	"net"
	"sync"
	"testing"

	"modbus-collector/internal/dev/testserver"
)

// gatedBroker is a broker that collectors reach only while the test's subscriber listens.
// Otherwise an event could be acknowledged just after a restart, and go to nobody.
type gatedBroker struct {
	*testserver.Subscriber
	t      *testing.T
	broker *testserver.Broker
	url    string

	mu    sync.Mutex
	shut  bool
	conns []net.Conn
}

func startGatedBroker(t *testing.T, filters ...string) *gatedBroker {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	g := &gatedBroker{t: t, broker: testserver.Mosquitto(t, testserver.MosquittoOptions{}), url: "tcp://" + listener.Addr().String()}
	g.Subscriber = g.broker.Subscribe(t, append(filters, "marker")...)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			g.pass(conn)
		}
	}()
	return g
}

func (g *gatedBroker) pass(client net.Conn) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.shut {
		if server, err := net.Dial("tcp", g.broker.Addr); err == nil {
			g.conns = append(g.conns, client, server)
			go pump(client, server)
			go pump(server, client)
			return
		}
	}
	_ = client.Close()
}

func pump(to io.WriteCloser, from io.Reader) {
	_, _ = io.Copy(to, from)
	_ = to.Close()
}

func (g *gatedBroker) setShut(shut bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, conn := range g.conns {
		_ = conn.Close()
	}
	g.shut, g.conns = shut, nil
}

// stop kills the broker, once it has passed on what it acknowledged.
func (g *gatedBroker) stop() {
	g.setShut(true)
	marker := rand.Text()
	g.Publish("marker", marker, false)
	awaitMessage(g.t, g.Subscriber, "marker", marker)
	g.broker.Stop()
	eventually(g.t, "the subscriber to lose the broker", func() bool { return !g.Connected() })
}

func (g *gatedBroker) start() {
	g.broker.Start()
	eventually(g.t, "the subscriber to be back", g.Connected)
	g.setShut(false)
}
