package send

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"net/http"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/internal/notify/digest"
)

// Webhook is a URL that gets a POST of JSON, and a bearer token or "".
type Webhook struct{ URL, Token string }

// Kind implements Service.
func (Webhook) Kind() string { return "webhook" }

// Sender implements Service.
func (w Webhook) Sender(tlsConfig *tls.Config) Sender {
	return webhook{NewEndpoint(w.URL, w.Token, tlsConfig)}
}

func (w Webhook) place() []string { return []string{"", w.URL} }

type webhook struct{ *Endpoint }

// webhookBody's fields are a promise to users.
type webhookBody struct {
	Title    string          `json:"title"`
	Text     string          `json:"text"`
	Severity string          `json:"severity"`
	Site     string          `json:"site"`
	Event    collector.Event `json:"event"`
	Reason   digest.Reason   `json:"reason,omitempty"`
	// Count and Lockouts are only in a message that tells several events.
	Count    int      `json:"count,omitempty"`
	Lockouts []string `json:"lockouts,omitempty"`
	// Report is only in a weekly or monthly report.
	Report json.RawMessage `json:"report,omitempty"`
}

// chatText keeps Slack and Mattermost from taking text for a link, an image or a mention. U+200B has no width.
var chatText = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@\u200b", "](", "]\u200b(")

func (w webhook) Send(ctx context.Context, m *digest.Message) (Receipt, error) {
	body := webhookBody{
		Title: m.Title, Text: chatText.Replace(m.Title + "\n" + m.Body), Severity: m.Severity, Site: m.Site, Event: m.Event,
		Reason: m.Reason, Report: m.Report,
	}
	if m.Link != "" {
		body.Text += "\n" + m.Link
	}
	if len(m.Entries) > 1 {
		body.Count, body.Lockouts = len(m.Entries), m.Lockouts()
	}
	encoded, err := json.Marshal(body)
	if err != nil {
		return Receipt{}, &Failure{Reason: err.Error(), Content: true}
	}
	r, failure := w.call(ctx, http.MethodPost, jsonHeader(), encoded)
	if failure != nil {
		return Receipt{}, failure
	}
	return w.outcome(r, r.excerpt())
}
