package wire

import (
	"errors"
	"io"
	"net"
	"time"

	"github.com/simonvetter/modbus"
)

// Codec lets the Modbus library build and check frames while we own the port.
//
// Left alone with a port, the library takes whatever bytes are waiting as the reply,
// and it accepts no connection of ours. So it talks to a private loopback socket,
// from which we carry its request to the port, and to which we hand one reply.
type Codec struct {
	// mbap makes the frames those of Modbus TCP rather than RTU.
	mbap   bool
	client *modbus.ModbusClient
	socket net.Conn
	// The library waits in a goroutine of its own, so the caller is free to tend the port.
	calls   chan func()
	results chan codecResult
}

type codecResult struct {
	words []uint16
	err   error
}

// framing returns the library's name for it, what it adds to an RTU frame's length,
// and bytes that are no frame, on which the library gives up at once.
func (c *Codec) framing() (scheme string, extra int, noReply []byte) {
	if c.mbap {
		return "tcp://", mbapHeader - 2, make([]byte, mbapHeader+1)
	}
	return "rtuovertcp://", 0, make([]byte, 3)
}

// NewCodec returns a codec, which connects when it is first used.
func NewCodec() *Codec {
	c := &Codec{calls: make(chan func()), results: make(chan codecResult)}
	go func() {
		for call := range c.calls {
			call()
		}
	}()
	return c
}

func (c *Codec) connect() error {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	defer listener.Close()
	scheme, _, _ := c.framing()
	client, err := modbus.NewClient(&modbus.ClientConfiguration{
		URL: scheme + listener.Addr().String(), Logger: quietLog,
		Speed: 1e9, Timeout: time.Hour, // the timing is ours
	})
	if err == nil {
		err = client.Open()
	}
	if err != nil {
		return err
	}
	socket, err := listener.Accept()
	if err != nil {
		_ = client.Close()
		return err
	}
	c.client, c.socket = client, socket
	// The library has connected by now. If only one party has, the socket is the library's.
	_ = listener.SetDeadline(time.Now().Add(5 * time.Millisecond))
	if other, err := listener.Accept(); err == nil {
		_ = other.Close()
		c.disconnect()
		return errors.New("another program connected to the collector's private socket")
	}
	return nil
}

// do has the library make the request. exchange gets its frame, and returns the reply's or an error.
func (c *Codec) do(r *Request, dst []uint16, exchange func(frame []byte) ([]byte, error)) ([]uint16, error) {
	if c.client == nil {
		if err := c.connect(); err != nil {
			return nil, LinkError{notSent{err}}
		}
	}
	client, socket := c.client, c.socket
	c.calls <- func() {
		words, err := call(client, r, dst)
		if _, broken := errors.AsType[LinkError](err); broken {
			_ = socket.Close() // ends the wait for a frame that was never written
		}
		c.results <- codecResult{words, err}
	}
	length, _ := r.Characters()
	_, extra, noReply := c.framing()
	frame := make([]byte, length+extra)
	var reply []byte
	var wireErr error
	_, err := io.ReadFull(socket, frame)
	if err == nil {
		if reply, wireErr = exchange(frame); wireErr != nil {
			reply = noReply
		}
		_, err = socket.Write(reply)
	}
	if err != nil {
		_ = socket.Close()
	}
	result := <-c.results
	if _, broken := errors.AsType[LinkError](result.err); broken || err != nil {
		c.disconnect()
	}
	if wireErr != nil {
		return nil, wireErr
	}
	return result.words, result.err
}

func (c *Codec) disconnect() {
	if c.client != nil {
		_ = c.socket.Close()
		_ = c.client.Close()
		c.client, c.socket = nil, nil
	}
}

func (c *Codec) close() {
	c.disconnect()
	close(c.calls)
}
