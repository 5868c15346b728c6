package send

import (
	"context"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
)

func mailTo(server, security string, to ...string) Email {
	return Email{Server: server, Security: security, Username: "plant", Password: secret, From: "Plant <plant@example.com>", To: to}
}

func TestMailGoesEncryptedToARealServer(t *testing.T) {
	t.Parallel()
	certs := testserver.Certificates(t)
	for _, security := range []string{StartTLS, ImplicitTLS} {
		t.Run(security, func(t *testing.T) {
			t.Parallel()
			server := testserver.SMTP(t, testserver.MailOptions{TLS: certs, ImplicitTLS: security == ImplicitTLS, Password: secret})
			target := mailTo(server.Addr, security, "a@example.com", "gone@example.com", "b@example.com")
			wantFailure(t, target.Sender(nil), "certificate")

			m := lockout("Süd\r\nBcc: other@example.com =?utf-8?q?x?=\r\n.\r\n<b>")
			receipt, err := target.Sender(certs.ClientConfig()).Send(t.Context(), m)
			if err != nil || receipt.Answer != "250 queued as 42" || !strings.Contains(receipt.Problem, "<gone@example.com>: 550 no such mailbox") {
				t.Fatal(receipt, err)
			}
			mail := server.Await(1)[0]
			if !strings.Contains(mail.Greeting, ".") {
				t.Errorf("EHLO gave the bare name %q", mail.Greeting)
			}
			if !mail.Encrypted || !slices.Equal(mail.Recipients, []string{"a@example.com", "b@example.com"}) || mail.Headers["bcc"] != "" ||
				strings.TrimSpace(mail.Headers["subject"]) != "north: boiler1 locked out, code 0x21: Süd Bcc: other@example.com = ?utf-8?q?x?= . <b>" ||
				!strings.HasPrefix(mail.Headers["content-type"], "text/plain") || mail.Headers["date"] == "" || !strings.Contains(mail.Headers["message-id"], "LOCK1") ||
				strings.TrimSpace(strings.ReplaceAll(mail.Body, "\r", "")) != m.Text() {
				t.Errorf("%+v", mail)
			}

			if _, err := target.Sender(certs.ClientConfig()).Send(t.Context(), lockout("spam")); !asFailure(t, err).Content {
				t.Errorf("a refused text: %+v", err)
			}
			wantFailure(t, mailTo(server.Addr, security, "gone@example.com").Sender(certs.ClientConfig()), "550 no such mailbox")
			target.Password += "x"
			if f := wantFailure(t, target.Sender(certs.ClientConfig()), "535"); !f.Refused {
				t.Errorf("%+v", f)
			}
		})
	}
}

func TestMailNeverFallsBackToPlainText(t *testing.T) {
	t.Parallel()
	server := testserver.SMTP(t, testserver.MailOptions{Password: secret})
	wantFailure(t, mailTo(server.Addr, StartTLS, "a@example.com").Sender(nil), "does not support STARTTLS")
	for _, security := range []string{NoTLS, StartTLSIfOffered} {
		if _, err := mailTo(server.Addr, security, "a@example.com").Sender(nil).Send(t.Context(), lockout("x")); err != nil {
			t.Error(security, err)
		}
	}
	if mails := server.Await(2); len(mails) != 2 {
		t.Error(mails)
	}
}

func TestASilentMailServerIsLeftWithTheContext(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	began := time.Now()
	_, err = mailTo(silent.Addr().String(), StartTLS, "a@example.com").Sender(nil).Send(ctx, lockout("x"))
	if f := asFailure(t, err); f.Reason != "no answer in time" || time.Since(began) > timeout*3/4 {
		t.Errorf("%+v after %s", f, time.Since(began))
	}
}

func TestOnlyATemporaryRefusalDefersAnAddress(t *testing.T) {
	t.Parallel()
	server := testserver.SMTP(t, testserver.MailOptions{Password: secret})
	sender, m := mailTo(server.Addr, NoTLS, "a@example.com", "later@example.com", "gone@example.com", "b@example.com").Sender(nil), lockout("x")
	m.Except = []string{"<b@example.com>"}
	if receipt, err := sender.Send(t.Context(), m); err != nil || !slices.Equal(receipt.Deferred, []string{"<later@example.com>"}) {
		t.Fatal(receipt, err)
	}
	m.Only, m.Except = "<b@example.com>", nil
	if _, err := sender.Send(t.Context(), m); err != nil {
		t.Fatal(err)
	}
	if mails := server.Await(2); !slices.Equal(mails[0].Recipients, []string{"a@example.com"}) || !slices.Equal(mails[1].Recipients, []string{"b@example.com"}) {
		t.Error(mails)
	}
}
