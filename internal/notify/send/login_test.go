package send

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"modbus-collector/internal/dev/testserver"
)

func TestCheckLoginSendsNoMessage(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		switch {
		case r.URL.Path == "/portal/auth":
			fmt.Fprint(w, "<html>Log in</html>")
		case !strings.HasSuffix(r.URL.Path, "/getChat"):
			t.Errorf("%s %s could reach a phone", r.Method, r.URL)
		case !strings.HasPrefix(r.URL.Path, "/bot1:right/"):
			http.Error(w, `{"ok":false,"description":"Unauthorized"}`, http.StatusUnauthorized)
		case !strings.Contains(string(body), `"42"`):
			http.Error(w, `{"ok":false,"description":"Bad Request: chat not found"}`, http.StatusBadRequest)
		default:
			fmt.Fprint(w, `{"ok":true,"result":{"id":42}}`)
		}
	}))
	defer server.Close()
	for _, c := range []struct {
		service Service
		check   string // "" if the login works
	}{
		{Telegram{"1:right", "42", server.URL}, ""},
		{Telegram{"1:wrong", "42", server.URL}, "`token`"},
		{Telegram{"1:right", "43", server.URL}, "`chat`"},
		{Ntfy{URL: server.URL + "/portal"}, "wants a login"},
		{Webhook{URL: server.URL + "/hook"}, ""},
		{Webhook{URL: "http://" + testserver.FreeAddress(t)}, "the network"},
	} {
		_, err := c.service.CheckLogin(t.Context(), nil)
		if failure, _ := err.(*Failure); (err == nil) != (c.check == "") || err != nil && !strings.Contains(failure.Check, c.check) { //nolint:errorlint // its only kind of error
			t.Errorf("%+v: got %#v, want advice on %q", c.service, err, c.check)
		}
	}
}
