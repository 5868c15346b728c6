package send

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/internal/notify/digest"
)

func TestAnNtfyButtonHoldsNoLogin(t *testing.T) {
	topic := Ntfy{URL: "https://user:" + secret + "@example.com/ntfy/" + strings.Repeat("t", 64) + "?auth=" + secret, Token: secret}
	want := `[{"action":"http","label":"Acknowledge","url":"https://example.com/ntfy/` + strings.Repeat("t", 60) +
		`-ack","method":"POST","body":"token"}]`
	if diff := cmp.Diff(want, topic.actions([]digest.Button{{Label: "Acknowledge", Token: "token"}})); diff != "" {
		t.Errorf("the actions (-want +got):\n%s", diff)
	}
}

func TestAnNtfyListenerGoesOnAfterTheLastPress(t *testing.T) {
	var got []string
	server := serve(t, func(w http.ResponseWriter, r *http.Request, _ []byte) {
		fmt.Fprintf(w, `{"id":"o","event":"open"}
{"id":"m1","event":"message","message":"%s %s"}
{"id":"k","event":"keepalive"}
`, r.URL, r.Header.Get("Authorization"))
	})
	listener := Ntfy{URL: server + "/north", Token: "tk"}.Listener(nil)
	for range 2 {
		if err := listener.Listen(t.Context(), func() {}, func(p Press) string { got = append(got, p.Token); return "" }); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff([]string{"/north-ack/json?since=all Bearer tk", "/north-ack/json?since=m1 Bearer tk"}, got); diff != "" {
		t.Errorf("the requests (-want +got):\n%s", diff)
	}
}

func TestNoListenerTakesALoginPageForAConnection(t *testing.T) {
	for _, body := range []string{"", "<html><form></form></html>", `{"login":"required"}`} {
		server := answering(t, http.StatusOK, body)
		for _, service := range []ButtonService{Ntfy{URL: server + "/t"}, Telegram{Token: "1:" + secret, Server: server}} {
			ctx, cancel := context.WithCancel(t.Context())
			err := service.Listener(nil).Listen(ctx, cancel, nil)
			if ctx.Err() != nil || !strings.Contains(fmt.Sprint(err), "a web page or a proxy") {
				t.Errorf("%s took %q for a connection: %v", service.Kind(), body, err)
			}
			cancel()
		}
	}
}

// Stores of format 2 have these, and a destination keeps its waiting messages by them.
func TestAddressesStayAsTheyWere(t *testing.T) {
	for service, want := range map[Service]string{
		Ntfy{URL: "u", Token: "t"}:      "dc7925e4040b3e2a",
		Webhook{URL: "u", Token: "t"}:   "8d6e28f1e8c6fbf9",
		Telegram{Chat: "c", Token: "t"}: "e137c543c0c0e664",
		&Email{To: []string{"a", "b"}}:  "7ebe276915cd96ae",
	} {
		if got := Address(service); got != want {
			t.Errorf("%s has %s, want %s", service.Kind(), got, want)
		}
	}
}
