package send

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/textproto"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/notify/digest"
)

// The ways to encrypt mail.
const (
	StartTLS    = "starttls"
	ImplicitTLS = "tls"
	NoTLS       = "none"
	// StartTLSIfOffered is for a server on this machine.
	StartTLSIfOffered = "if offered"
)

// Email is a mail server and the addresses of a mail.
type Email struct {
	// Server is host:port.
	Server, Security   string
	Username, Password string
	From               string
	To                 []string
}

// Kind implements Service.
func (Email) Kind() string { return "email" }

// Sender implements Service.
func (e Email) Sender(tlsConfig *tls.Config) Sender {
	return newEmail(e, tlsConfig)
}

func (e Email) place() []string { return append([]string{"", ""}, e.To...) }

type email struct {
	Email
	host    string
	tls     *tls.Config
	secrets secrets
}

func newEmail(settings Email, tlsConfig *tls.Config) *email {
	e := &email{Email: settings, tls: &tls.Config{MinVersion: tls.VersionTLS12}}
	if tlsConfig != nil {
		e.tls = tlsConfig.Clone()
	}
	e.host, _, _ = net.SplitHostPort(e.Server)
	e.tls.ServerName = e.host
	e.secrets.AddLogin(e.Username, e.Password)
	return e
}

func (e *email) Send(ctx context.Context, m *digest.Message) (Receipt, error) {
	letter, err := e.compose(m)
	if err != nil {
		return Receipt{}, &Failure{Reason: e.secrets.hide(err.Error()), Check: "`from` and `to`", Refused: true}
	}
	recipients, _ := letter.GetRecipients() // compose has set them
	recipients = slices.DeleteFunc(recipients, func(to string) bool {
		return m.Only != "" && to != m.Only || slices.Contains(m.Except, to)
	})
	if len(recipients) == 0 {
		return Receipt{}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel() // which closes the connection
	session, err := e.open(ctx)
	if err != nil {
		return Receipt{}, e.failure(ctx, err, "`server`, `security`, `username` and `password`")
	}
	return e.deliver(ctx, session, letter, recipients)
}

func (e *email) compose(m *digest.Message) (*mail.Msg, error) {
	letter := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := errors.Join(letter.From(e.From), letter.To(e.To...)); err != nil {
		return nil, err
	}
	subject := m.Title
	if m.Cause != "" && !strings.Contains(subject, m.Cause) {
		subject += ", " + m.Cause
	}
	letter.Subject(strings.ReplaceAll(subject, "=?", "= ?")) // a mail program would decode what follows it
	letter.SetBodyString(mail.TypeTextPlain, m.Text()+"\n")
	for _, file := range m.Files {
		letter.AttachReadSeeker(file.Name, bytes.NewReader(file.Content))
	}
	// The same at each attempt, so that a mailbox can drop a repeat.
	letter.SetMessageIDWithValue(fmt.Sprintf("%s.%d.%d@%s.modbus-collector.invalid",
		m.Entries[0].Event.ID, len(m.Entries), m.Serial, strings.ReplaceAll(m.Site, ".", "-")))
	letter.SetGenHeader("Auto-Submitted", "auto-generated")
	if m.Severity == devicemaps.SeverityCritical && !m.Ended {
		letter.SetImportance(mail.ImportanceHigh)
	}
	return letter, nil
}

// open connects, encrypts and logs in. The connection ends with the context.
func (e *email) open(ctx context.Context) (*smtp.Client, error) {
	conn, err := (&net.Dialer{Timeout: timeout / 2}).DialContext(ctx, "tcp", e.Server)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	dial := func(context.Context, string, string) (net.Conn, error) {
		if e.Security == ImplicitTLS {
			return tls.Client(conn, e.tls), nil
		}
		return conn, nil
	}
	hostname, _ := os.Hostname() // without one, the address is used
	policy := map[string]mail.TLSPolicy{
		StartTLS: mail.TLSMandatory, StartTLSIfOffered: mail.TLSOpportunistic, ImplicitTLS: mail.NoTLS, NoTLS: mail.NoTLS,
	}[e.Security]
	options := []mail.Option{
		mail.WithDialContextFunc(dial), mail.WithTLSPolicy(policy), mail.WithTLSConfig(e.tls), mail.WithTimeout(timeout),
		mail.WithHELO(greetingName(hostname, conn.LocalAddr())),
	}
	if e.Username != "" {
		// The library sends PLAIN and LOGIN only when encrypted, or to this machine.
		options = append(options, mail.WithUsername(e.Username), mail.WithPassword(e.Password),
			mail.WithOpportunisticSMTPAuth(mail.SMTPAuthPlain, mail.SMTPAuthLogin))
	}
	client, err := mail.NewClient(e.host, options...)
	if err != nil {
		return nil, err
	}
	return client.DialToSMTPClientWithContext(ctx)
}

// greetingName is what EHLO gives. RFC 5321 wants a full domain name or an address, and servers refuse "raspberrypi".
func greetingName(hostname string, local net.Addr) string {
	address, err := netip.ParseAddrPort(local.String())
	ip := address.Addr().Unmap().WithZone("")
	switch {
	case err != nil, strings.Contains(hostname, ".") && !strings.Contains(hostname, ".local"):
		return hostname
	case ip.Is6():
		return "[IPv6:" + ip.String() + "]"
	}
	return "[" + ip.String() + "]"
}

// deliver goes on past a refused recipient, where the library's own Send would let one stale address stop the mail to
// all.
func (e *email) deliver(
	ctx context.Context, session *smtp.Client, letter *mail.Msg, recipients []string,
) (Receipt, error) {
	from, _ := letter.GetSender(false) // compose has set it
	if err := session.Mail(from); err != nil {
		return Receipt{}, e.failure(ctx, err, "`from`, and whether the server wants a `username`")
	}
	var refusals, deferred []string
	for _, recipient := range recipients {
		if err := session.Rcpt(recipient); err != nil {
			failure := e.failure(ctx, err, "`to`, and whether the server wants a `username`")
			refusals = append(refusals, recipient+": "+failure.Reason)
			if _, answered := errors.AsType[*textproto.Error](err); !answered || len(refusals) == len(recipients) {
				return Receipt{}, failure
			}
			if !failure.Refused {
				deferred = append(deferred, recipient)
			}
		}
	}
	data, err := session.Data()
	if err == nil {
		_, err = letter.WriteTo(data)
		if err == nil {
			err = data.Close()
		}
	}
	if err != nil {
		failure := e.failure(ctx, err, "")
		failure.Content = failure.Refused
		return Receipt{}, failure
	}
	receipt := Receipt{Answer: "250", Deferred: deferred}
	if closer, ok := data.(*smtp.DataCloser); ok {
		receipt.Answer += " " + e.secrets.hide(closer.ServerResponse())
	}
	if refusals != nil {
		receipt.Problem = "the mail did not go to " + strings.Join(refusals, "; ")
	}
	if session.UpdateDeadline(time.Second) == nil {
		_ = session.Quit() // the mail is accepted, whatever comes of this
	}
	return receipt, nil
}

func (e *email) failure(ctx context.Context, err error, check string) *Failure {
	if answer, ok := errors.AsType[*textproto.Error](err); ok {
		return &Failure{
			Reason: e.secrets.hide(fmt.Sprint(answer.Code, " ", answer.Msg)), Check: check, Refused: answer.Code >= 500,
		}
	}
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	failure := e.secrets.unreachable(err)
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); !ok {
		failure.Check = "`server` and the network, and that `security` suits the port"
	}
	return failure
}
