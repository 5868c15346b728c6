package send

import (
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
)

func answering(t *testing.T, status int, body string) string {
	return serve(t, func(w http.ResponseWriter, _ *http.Request, _ []byte) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	})
}

func TestNoKindOfDestinationTakesALoginPageForAnAnswer(t *testing.T) {
	for _, page := range []string{
		`<!DOCTYPE html><form action="/auth"><input name="u"></form>`,
		"\ufeff\n<html><body>Please log in</body></html>",
		`<html><meta http-equiv="refresh" content="0;url=/portal"></html>`,
		`<html><script>location="/portal"</script></html>`,
	} {
		server := answering(t, http.StatusOK, page)
		for _, target := range targets(server) {
			wantFailure(t, target.Sender(nil), "but that of a web page or a proxy")
		}
		if _, err := NewEndpoint(server, "", nil).Get(t.Context()); err == nil {
			t.Errorf("the heartbeat took %q for an answer", page)
		}
	}
}

func TestOnlyNtfysOwnAnswerIsADelivery(t *testing.T) {
	for _, body := range []string{"", "Please log in", `{"login":"required"}`} {
		wantFailure(t, Ntfy{URL: answering(t, http.StatusOK, body)}.Sender(nil), "not ntfy's")
	}
}

func TestAWebhookMayAnswerAsItLikes(t *testing.T) {
	for _, body := range []string{"", "ok", `{"login":"anna"}`, "<html><body>Thanks</body></html>", "<result>0</result>"} {
		if _, err := (Webhook{URL: answering(t, http.StatusOK, body)}).Sender(nil).Send(t.Context(), lockout("x")); err != nil {
			t.Errorf("%q: %v", body, err)
		}
	}
}

func TestAPingThatHealthchecksIgnoredIsAFailure(t *testing.T) {
	for body, counted := range map[string]bool{"OK": true, `{"ok":true}`: true, "OK (not found)": false, "OK (rate limited)": false} {
		if _, err := NewEndpoint(answering(t, http.StatusOK, body), "", nil).Get(t.Context()); (err == nil) != counted {
			t.Errorf("%q gave %v", body, err)
		}
	}
}

func TestNtfysDailyQuotaIsToldFromOtherLimits(t *testing.T) {
	for code, quota := range map[int]bool{42908: true, 42901: false} {
		server := answering(t, http.StatusTooManyRequests, fmt.Sprintf(`{"code":%d,"http":429,"error":"limit reached"}`, code))
		if f := wantFailure(t, Ntfy{URL: server}.Sender(nil), "limit reached"); f.Quota != quota {
			t.Errorf("code %d gave %+v", code, f)
		}
	}
}

func TestTelegramsRefusalOfRightsIsNoBadText(t *testing.T) {
	for description, badText := range map[string]bool{
		"not enough rights to send text messages to the chat": false, "need administrator rights in the channel chat": false,
		"have no rights to send a message": false, "CHAT_WRITE_FORBIDDEN": false, "TOPIC_CLOSED": false,
		"message is too long": true, "text must be encoded in UTF-8": true,
	} {
		server := answering(t, http.StatusBadRequest, fmt.Sprintf(`{"ok":false,"description":"Bad Request: %s"}`, description))
		f := wantFailure(t, Telegram{Token: "1:" + secret, Chat: "-1", Server: server}.Sender(nil), description)
		if f.Content != badText || strings.Contains(f.Check, "may write") == badText {
			t.Errorf("%s: %+v", description, f)
		}
	}
}

func TestEHLOGivesAFullNameOrAnAddress(t *testing.T) {
	for _, c := range []struct{ hostname, ip, want string }{
		{"pi.plant.example.com", "192.0.2.7", "pi.plant.example.com"},
		{"raspberrypi", "192.0.2.7", "[192.0.2.7]"},
		{"raspberrypi.local", "192.0.2.7", "[192.0.2.7]"},
		{"", "2001:db8::7", "[IPv6:2001:db8::7]"},
	} {
		if got := greetingName(c.hostname, &net.TCPAddr{IP: net.ParseIP(c.ip), Port: 4000}); got != c.want {
			t.Errorf("%s at %s: got %s, want %s", c.hostname, c.ip, got, c.want)
		}
	}
}
