package send

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/notify/digest"
)

const secret = "s3cr3t-Zq_9"

var site = digest.Site{Name: "north", PageURL: "https://plant.example.com/", Zone: time.UTC}

func lockout(text string) *digest.Message {
	e := collector.Event{Time: time.Now(), Device: "boiler1", Kind: "lockout", ID: "LOCK1", CodeText: "0x21", DiagnosticText: "0x02", Text: text, Check: text, DiagnosticMeaning: text, PhaseText: text, Phase: new(int64(60))}
	return site.Compose([]*digest.Entry{{Event: e, Severity: "critical"}}, time.Now())
}

func asFailure(t *testing.T, err error) *Failure {
	t.Helper()
	f, ok := errors.AsType[*Failure](err)
	if !ok {
		t.Fatalf("no failure: %v", err)
	}
	if strings.Contains(f.Reason+f.Check, secret) {
		t.Errorf("the secret is in %+v", f)
	}
	return f
}

func wantFailure(t *testing.T, sender Sender, reason string) Failure {
	t.Helper()
	_, err := sender.Send(t.Context(), lockout("safety loop open"))
	f := asFailure(t, err)
	if !strings.Contains(f.Reason, reason) {
		t.Errorf("the reason is %q, want %q in it", f.Reason, reason)
	}
	return *f
}

func serve(t *testing.T, handler func(w http.ResponseWriter, r *http.Request, body []byte)) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		handler(w, r, body)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func targets(server string) []Service {
	return []Service{
		Ntfy{URL: server + "/" + secret}, Ntfy{URL: server + "/topic", Token: secret}, Webhook{URL: server + "/hook?key=" + secret},
		Webhook{URL: strings.Replace(server, "//", "//user:"+secret+"@", 1)}, Telegram{Token: "123:" + secret, Chat: "-100", Server: server},
	}
}

// The stand-in follows docs.ntfy.sh/publish: a body past 4096 bytes would become an attachment, and headers may use RFC
// 2047.
func TestNtfy(t *testing.T) {
	var header http.Header
	var text string
	server := serve(t, func(w http.ResponseWriter, r *http.Request, body []byte) {
		if r.Method != http.MethodPost || r.URL.Path != "/topic" || len(body) >= 4096 || !utf8.Valid(body) {
			http.Error(w, `{"code":40014,"http":400,"error":"invalid request: attachments not allowed"}`, http.StatusBadRequest)
			return
		}
		header, text = r.Header, string(body)
		fmt.Fprint(w, `{"id":"xE73Iyuabi","time":1673542291,"event":"message","topic":"topic"}`)
	})
	for _, name := range []string{"Süd", "=?UTF-8?B?eA==?=", "plain"} {
		m := lockout(strings.Repeat("Überlauf\n", 2000))
		m.Title = name
		receipt, err := Ntfy{URL: server + "/topic", Token: secret}.Sender(nil).Send(t.Context(), m)
		title, _ := new(mime.WordDecoder).DecodeHeader(header.Get("Title"))
		if err != nil || receipt.Answer != "200 OK: message xE73Iyuabi" || title != name || header.Get("Priority") != "5" || header.Get("Markdown") != "" ||
			header.Get("Click") != "https://plant.example.com/#/incident?id=LOCK1" || header.Get("Authorization") != "Bearer "+secret || !strings.HasPrefix(text, "Code 0x21") {
			t.Error(receipt, err, header)
		}
	}
	wantFailure(t, Ntfy{URL: server + "/other"}.Sender(nil), "400 Bad Request: invalid request: attachments not allowed")
}

// The stand-in follows the Bot API's sendMessage and ResponseParameters.
func TestTelegram(t *testing.T) {
	var got map[string]any
	server := serve(t, func(w http.ResponseWriter, r *http.Request, body []byte) {
		refuse := func(status int, description, parameters string) {
			w.WriteHeader(status)
			fmt.Fprintf(w, `{"ok":false,"error_code":%d,"description":%q,"parameters":{%s}}`, status, description, parameters)
		}
		_ = json.Unmarshal(body, &got)
		switch {
		case r.URL.Path != "/bot123:"+secret+"/sendMessage":
			refuse(401, "Unauthorized", "")
		case len(utf16.Encode([]rune(got["text"].(string)))) > 4096:
			refuse(400, "Bad Request: message is too long", "")
		case got["chat_id"] == "-1":
			refuse(400, "Bad Request: group chat was upgraded to a supergroup chat", `"migrate_to_chat_id":-1001234567890`)
		case got["chat_id"] == "-2":
			refuse(429, "Too Many Requests: retry after 35", `"retry_after":35`)
		case got["chat_id"] == "-3":
			refuse(400, "Bad Request: chat not found", "")
		default:
			fmt.Fprint(w, `{"ok":true,"result":{"message_id":7}}`)
		}
	})
	to := func(chat string) Sender {
		return Telegram{Token: "123:" + secret, Chat: chat, Server: server}.Sender(nil)
	}
	m := lockout(strings.Repeat("<b>*x_", 2000))
	receipt, err := to("-1").Send(t.Context(), m)
	if err != nil || receipt.Answer != "200 OK: message 7" || !strings.Contains(receipt.Problem, "-1001234567890") || got["text"] != m.Text() || got["parse_mode"] != nil {
		t.Error(receipt, err, got)
	}
	if f := wantFailure(t, to("-2"), "429"); f.RetryAfter != 35*time.Second {
		t.Errorf("%+v", f)
	}
	if f := wantFailure(t, to("-3"), "chat not found"); f.Content || !strings.Contains(f.Check, "`chat`") {
		t.Errorf("%+v", f)
	}
}

func TestAWebhooksTextIsNoMarkup(t *testing.T) {
	var got struct {
		Title, Text, Severity, Site string
		Event                       collector.Event
	}
	server := serve(t, func(w http.ResponseWriter, _ *http.Request, body []byte) { _ = json.Unmarshal(body, &got) })
	const text = "<!channel> @all [a](b) & c"
	if _, err := (Webhook{URL: server}).Sender(nil).Send(t.Context(), lockout(text)); err != nil {
		t.Fatal(err)
	}
	if got.Title != "north: boiler1 locked out" || got.Severity != "critical" || got.Site != "north" || got.Event.Text != text || got.Event.ID != "LOCK1" ||
		!strings.HasPrefix(got.Text, got.Title+"\nCode 0x21: &lt;!channel&gt; @\u200ball [a]\u200b(b) &amp; c\n") || !strings.HasSuffix(got.Text, "#/incident?id=LOCK1") {
		t.Errorf("%+v", got)
	}
}

func TestNoAnswerOrErrorHoldsASecret(t *testing.T) {
	for _, status := range []int{200, 302, 404, 500} {
		echo := serve(t, func(w http.ResponseWriter, r *http.Request, _ []byte) {
			_, password, _ := r.BasicAuth()
			said := fmt.Sprint(r.URL, " ", r.Header.Get("Authorization"), " ", password)
			w.Header().Set("Location", r.URL.String())
			w.WriteHeader(status)
			fmt.Fprintf(w, `{"error":%q,"description":%q}`, said, said)
		})
		for _, target := range targets(echo) {
			receipt, err := target.Sender(nil).Send(t.Context(), lockout("x"))
			if said := fmt.Sprint(receipt, err); strings.Contains(said, secret) || strings.Contains(said, "dXNlcj") || err == nil && status != 200 {
				t.Error(status, said)
			}
		}
	}
	for _, target := range targets("http://" + testserver.FreeAddress(t)) {
		wantFailure(t, target.Sender(nil), "refused")
	}
}

func TestRetryAfter(t *testing.T) {
	for header, want := range map[string]time.Duration{
		"120": 2 * time.Minute, "Mon, 01 Jan 2001 00:00:30 GMT": 30 * time.Second, "": 5 * time.Second, "soon": 5 * time.Second, "999999999": time.Hour,
	} {
		server := serve(t, func(w http.ResponseWriter, _ *http.Request, _ []byte) {
			w.Header().Set("Date", "Mon, 01 Jan 2001 00:00:00 GMT")
			w.Header().Set("Retry-After", header)
			w.WriteHeader(http.StatusTooManyRequests)
		})
		for _, target := range targets(server) {
			if f := wantFailure(t, target.Sender(nil), "429"); f.RetryAfter != want {
				t.Errorf("%s, %q: %s", target.Kind(), header, f.RetryAfter)
			}
		}
	}
}

func TestALoginPageIsNoDelivery(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, _ *http.Request, _ []byte) { fmt.Fprint(w, "\n<html>Log in</html>") })
	wantFailure(t, targets(server)[0].Sender(nil), "not ntfy's")
	wantFailure(t, targets(server)[4].Sender(nil), "not Telegram's")
}

func TestARedirectIsNoDelivery(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, r *http.Request, _ []byte) {
		if r.Method == http.MethodPost {
			http.Redirect(w, r, "/moved", http.StatusMovedPermanently)
		}
	})
	wantFailure(t, Webhook{URL: server}.Sender(nil), "301")
}
