package wire

import (
	"fmt"
	"time"

	"github.com/simonvetter/modbus"
)

// errGatewayGaveUp is a device's silence, told by a gateway whose connection is sound.
var errGatewayGaveUp = fmt.Errorf("%w, says the gateway", ErrSilent)

// tcp speaks Modbus TCP to a device on the network, through the library's own socket.
type tcp struct {
	settings Settings
	client   *modbus.ModbusClient
	// timeout is the client's. The library fixes it per connection, so it is the longest needed so far.
	timeout    time.Duration
	quietUntil time.Time
}

func (t *tcp) open() error {
	if t.client != nil || t.timeout == 0 { // the first request brings the timeout
		return nil
	}
	client, err := modbus.NewClient(&modbus.ClientConfiguration{URL: t.settings.URL, Timeout: t.timeout, Logger: quietLog})
	if err == nil {
		err = client.Open()
	}
	if err == nil {
		t.client = client
	}
	return err
}

func (t *tcp) do(r *Request, dst []uint16) ([]uint16, error) {
	if r.Timeout > t.timeout {
		t.close()
		t.timeout = r.Timeout
	}
	if err := t.open(); err != nil {
		return nil, LinkError{notSent{err}}
	}
	if !t.quietUntil.IsZero() {
		time.Sleep(time.Until(t.quietUntil))
		t.quietUntil = time.Time{}
	}
	words, err := call(t.client, r, dst)
	if gap := r.Silence + t.settings.FrameGap(); gap > 0 {
		t.quietUntil = time.Now().Add(gap)
	}
	if spoilsConnection(err) {
		t.close()
	}
	return words, err
}

func (t *tcp) close() {
	if t.client != nil {
		_ = t.client.Close()
	}
	t.client, t.timeout = nil, 0
}
