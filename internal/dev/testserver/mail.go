package testserver

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"
)

// MailOptions are all optional.
type MailOptions struct {
	// TLS makes the server require STARTTLS, or with ImplicitTLS speak TLS from the start.
	TLS         *Certs
	ImplicitTLS bool
	// Password, if set, is needed with any user name.
	Password string
}

// MailServer is a running aiosmtpd. It refuses recipients whose address starts with "gone", and mails with the word
// "spam". It puts off those that start with "later".
type MailServer struct {
	*daemon
	Addr string // 127.0.0.1:PORT
}

// Mail is one that the server has accepted, as Python's parser reads it.
type Mail struct {
	Recipients []string
	Headers    map[string]string
	Body       string
	Encrypted  bool
	// Greeting is the name that the client gave in EHLO.
	Greeting string
}

const mailScript = `
import asyncio, email, email.policy, json, ssl, sys
from aiosmtpd.smtp import SMTP, AuthResult
port, cert, key, implicit, password = sys.argv[1:]
context = None
if cert:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(cert, key)
starttls = context if implicit != "true" else None

class Handler:
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone"):
            return "550 no such mailbox"
        if address.startswith("later"):
            return "450 greylisted"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if b"spam" in envelope.content:
            return "554 that looks unwanted"
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        print(json.dumps({"Recipients": envelope.rcpt_tos, "Headers": {k.lower(): str(v) for k, v in mail.items()},
            "Body": mail.get_content(), "Greeting": session.host_name,
            "Encrypted": server.transport.get_extra_info("ssl_object") is not None}), flush=True)
        return "250 queued as 42"

def check(server, session, envelope, mechanism, login):
    return AuthResult(success=login.password.decode() == password, handled=False)

async def main():
    def session():
        return SMTP(Handler(), hostname="mail.test", tls_context=starttls, require_starttls=bool(starttls),
            authenticator=check, auth_required=bool(password), auth_require_tls=bool(starttls))
    server = await asyncio.get_running_loop().create_server(
        session, "127.0.0.1", int(port), ssl=None if starttls else context)
    await server.serve_forever()
asyncio.run(main())
`

// SMTP starts a mail server.
func SMTP(t testing.TB, options MailOptions) *MailServer {
	t.Helper()
	python := Python(t, "aiosmtpd")
	port, certs := FreePort(t), cmp.Or(options.TLS, &Certs{})
	server := &MailServer{Addr: loopback(port)}
	args := []string{
		"-c", mailScript, fmt.Sprint(port), certs.ServerCert, certs.ServerKey, fmt.Sprint(options.ImplicitTLS),
		options.Password,
	}
	server.daemon = startDaemon(t, Command{Path: python, Args: args, Dir: t.TempDir()}, func() bool {
		conn, err := net.DialTimeout("tcp", server.Addr, time.Second)
		return err == nil && conn.Close() == nil
	})
	return server
}

// Await returns the mails since the server's last start, once there are so many.
func (s *MailServer) Await(count int) (mails []Mail) {
	s.t.Helper()
	Eventually(s.t, patience, fmt.Sprint(count, " mails"), func() bool {
		mails = nil
		for line := range strings.Lines(s.Log()) {
			if m := (Mail{}); json.Unmarshal([]byte(line), &m) == nil {
				mails = append(mails, m)
			}
		}
		return len(mails) >= count
	})
	return mails
}
