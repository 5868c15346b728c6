package send

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"unicode"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/notify/digest"
)

// dailyQuotaReached is the code in a 429 that lasts until midnight. Other 429s are over in seconds.
const dailyQuotaReached = 42908

// Ntfy is the URL of a topic, and a bearer token or "".
type Ntfy struct{ URL, Token string }

// Kind implements Service.
func (Ntfy) Kind() string { return "ntfy" }

// Sender implements Service.
func (n Ntfy) Sender(tlsConfig *tls.Config) Sender {
	return ntfy{NewEndpoint(n.URL, n.Token, tlsConfig), n}
}

func (n Ntfy) place() []string { return []string{n.URL, ""} }

type ntfy struct {
	*Endpoint
	topic Ntfy
}

func (n ntfy) Send(ctx context.Context, m *digest.Message) (Receipt, error) {
	priority, tag := "4", "warning"
	switch {
	case m.Ended:
		priority, tag = "3", "white_check_mark"
	case m.Reason == digest.Report:
		priority, tag = "2", "bar_chart"
	case m.Reason == digest.Acknowledged:
		priority, tag = "3", "eyes"
	case m.Severity == devicemaps.SeverityCritical:
		priority, tag = "5", "rotating_light"
	}
	header := http.Header{
		"Content-Type": {"text/plain; charset=utf-8"}, "Title": {headerText(m.Title)}, "Priority": {priority}, "Tags": {tag},
	}
	if len(m.Buttons) > 0 {
		header.Set("Actions", n.topic.actions(m.Buttons))
	}
	body := m.Body
	if m.Link != "" {
		header.Set("Click", m.Link)
		body += "\n" + m.Link
	}
	r, failure := n.call(ctx, http.MethodPost, header, []byte(body))
	if failure != nil {
		return Receipt{}, failure
	}
	return n.ntfyOutcome(r)
}

// ntfyOutcome takes only ntfy's own answer, which has the message's id, for a delivery.
func (n ntfy) ntfyOutcome(r *reply) (Receipt, error) {
	var answer struct {
		ID, Error string
		Code      int
	}
	_ = json.Unmarshal(r.body, &answer) // what is no JSON has no id
	if r.status/100 == 2 && answer.ID == "" {
		return Receipt{}, notTheService("ntfy")
	}
	receipt, err := n.outcome(r, cmp.Or(answer.Error, phrase.Labelled("message ", answer.ID), r.excerpt()))
	if f, failed := errors.AsType[*Failure](err); failed && answer.Code == dailyQuotaReached {
		f.Quota = true
		f.Check = "the server's daily limit, which all sites behind one IP address share; it starts again at 00:00 UTC"
	}
	return receipt, err
}

// headerText encodes as RFC 2047 what is not ASCII, and what would be taken for such an encoding.
func headerText(text string) string {
	if !strings.Contains(text, "=?") && !strings.ContainsFunc(text, func(r rune) bool {
		return r < ' ' || r >= unicode.MaxASCII
	}) {
		return text
	}
	return "=?UTF-8?B?" + base64.StdEncoding.EncodeToString([]byte(text)) + "?="
}
