package testserver

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

// MosquittoOptions are all optional.
type MosquittoOptions struct {
	Username, Password string // if set, nobody else gets in
	TLS                *Certs
	RequireClientCert  bool
	ACL                string // the text of an acl_file
	// HangsUp ends a connection at a message that the ACL forbids. Mosquitto does so when its queues have no limit.
	HangsUp bool
}

// Broker is a running Mosquitto. It forgets everything, retained messages too, between Stop and Start.
type Broker struct {
	*daemon
	URL  string // tcp://127.0.0.1:PORT, or ssl:// with TLS
	Addr string // 127.0.0.1:PORT

	options MosquittoOptions
}

// Mosquitto starts a broker.
func Mosquitto(t testing.TB, options MosquittoOptions) *Broker {
	t.Helper()
	program, dir, port := Program(t, "mosquitto", "mosquitto"), t.TempDir(), FreePort(t)
	broker := &Broker{URL: "tcp://" + loopback(port), Addr: loopback(port), options: options}
	config := []string{
		fmt.Sprintf("listener %d 127.0.0.1", port),
		fmt.Sprintf("allow_anonymous %t", options.Username == ""),
		"persistence false",
		"max_queued_messages 0",
		"set_tcp_nodelay true",
	}
	if os.Geteuid() == 0 {
		config = append(config, "user root") // The user it would change to cannot read the test's files.
	}
	if options.Username != "" {
		path := writeFile(t, dir, "passwords", options.Username+":"+options.Password+"\n")
		if output, err := exec.Command(Program(t, "mosquitto_passwd", "mosquitto"), "-U", path).CombinedOutput(); err != nil {
			t.Fatalf("mosquitto_passwd: %v\n%s", err, output)
		}
		config = append(config, "password_file "+path)
	}
	if options.ACL != "" {
		config = append(config, "acl_file "+writeFile(t, dir, "acl", options.ACL))
		if !options.HangsUp {
			config = append(config, "max_queued_messages 1000000")
		}
	}
	if certs := options.TLS; certs != nil {
		broker.URL = "ssl://" + broker.Addr
		config = append(config, "cafile "+certs.CA, "certfile "+certs.ServerCert, "keyfile "+certs.ServerKey,
			fmt.Sprintf("require_certificate %t", options.RequireClientCert))
	}
	path := writeFile(t, dir, "mosquitto.conf", strings.Join(config, "\n")+"\n")
	broker.daemon = startDaemon(t, Command{Path: program, Args: []string{"-c", path}, Dir: dir}, func() bool {
		conn, err := net.DialTimeout("tcp", broker.Addr, time.Second)
		return err == nil && conn.Close() == nil
	})
	return broker
}

// ReloadACL gives a running broker another access list. It must have been started with one.
func (b *Broker) ReloadACL(text string) {
	writeFile(b.t, b.command.Dir, "acl", text)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.process.Signal(syscall.SIGHUP)
}
