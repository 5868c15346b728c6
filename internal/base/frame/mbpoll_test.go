//go:build linux

package frame

import (
	"bytes"
	"io"
	"net"
	"os/exec"
	"strings"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"

	"modbus-collector/internal/dev/testserver"
)

// mbpoll's requests must be the bytes that we would send, and it must accept the replies that we accept.
func TestFramesAgreeWithMbpoll(t *testing.T) {
	for _, c := range []struct {
		args, values, want string
		request, reply     Frame
	}{
		{"-a 7 -r 258 -c 2 -t 4", "", "[259]: 772", Frame{1, 7, 3, []byte{1, 2, 0, 2}}, Frame{1, 7, 3, []byte{4, 1, 2, 3, 4}}},
		{"-a 7 -r 3 -c 2 -t 0", "", "[4]: 1", Frame{1, 7, 1, []byte{0, 3, 0, 2}}, Frame{1, 7, 1, []byte{1, 2}}},
		{"-a 7 -r 3 -t 4", "9", "Written 1", Frame{1, 7, 6, []byte{0, 3, 0, 9}}, Frame{1, 7, 6, []byte{0, 3, 0, 9}}},
		{"-a 7 -r 3 -t 4", "9 10", "Written 2", Frame{1, 7, 16, []byte{0, 3, 0, 2, 4, 0, 9, 0, 10}}, Frame{1, 7, 16, []byte{0, 3, 0, 2}}},
		{"-a 7 -r 3 -t 0", "1 0 1", "Written 3", Frame{1, 7, 15, []byte{0, 3, 0, 3, 1, 5}}, Frame{1, 7, 15, []byte{0, 3, 0, 3}}},
		{"-a 7 -r 3 -t 3", "", "Illegal data address", Frame{1, 7, 4, []byte{0, 3, 0, 1}}, Frame{1, 7, 0x84, []byte{2}}},
	} {
		exchange := func(connection string, accept func() io.ReadWriter, request, reply []byte) {
			go func() {
				device, got := accept(), make([]byte, len(request))
				if _, err := io.ReadFull(device, got); err != nil || !bytes.Equal(got, request) {
					t.Errorf("mbpoll %s sent % X, and we would send % X (%v)", c.args, got, request, err)
				}
				_, _ = device.Write(reply)
			}()
			output, _ := exec.Command(testserver.Program(t, "mbpoll", "mbpoll"), strings.Fields("-0 -1 -q -o 10 "+c.args+" "+connection+" "+c.values)...).CombinedOutput()
			if !strings.Contains(strings.Join(strings.Fields(string(output)), " "), c.want) {
				t.Errorf("mbpoll %s %s: %s", c.args, connection, output)
			}
		}

		device, port, err := pty.Open()
		if err == nil {
			_, err = term.MakeRaw(int(port.Fd()))
		}
		if err != nil {
			t.Fatal(err)
		}
		request, reply := c.request.AppendRTU(nil), c.reply.AppendRTU(nil)
		exchange("-m rtu -P none "+port.Name(), func() io.ReadWriter { return device }, request, reply)
		_, _ = device.Close(), port.Close()
		_, requestLength := RTURequest(request)
		if _, replyLength := RTUReply(reply); requestLength != len(request) || replyLength != len(reply) {
			t.Errorf("%s: we find %d and %d bytes in % X and % X", c.args, requestLength, replyLength, request, reply)
		}

		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		_, number, _ := net.SplitHostPort(listener.Addr().String())
		reply = c.reply.AppendTCP(nil)
		exchange("-m tcp -p "+number+" 127.0.0.1", func() io.ReadWriter {
			conn, err := listener.Accept()
			if err != nil {
				return &bytes.Buffer{}
			}
			t.Cleanup(func() { _ = conn.Close() })
			return conn
		}, c.request.AppendTCP(nil), reply)
		_ = listener.Close()
		if _, length := TCPReply(reply); length != len(reply) {
			t.Errorf("%s: we find %d bytes in % X", c.args, length, reply)
		}
	}
}
