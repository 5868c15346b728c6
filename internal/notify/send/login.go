package send

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/mail"
	"net/url"
	"strings"
)

// invalidPriority is ntfy's code for a priority that it does not know.
const invalidPriority = 40007

type ntfyLoginAnswer struct {
	Success bool
	Code    int
	Error   string
}

// CheckLogin implements Service. ntfy tells only whether a login may read. But it checks the right to write before it
// looks at a message, so a message that it must refuse shows that right, and reaches nobody.
func (n Ntfy) CheckLogin(ctx context.Context, tlsConfig *tls.Config) (Receipt, error) {
	answer, err := n.get(ctx, tlsConfig, "auth", nil)
	if !answer.Success && answer.Code/100 != http.StatusForbidden {
		return Receipt{Answer: "the server answers", Problem: "not as ntfy does, so the login was not tried"}, err
	}
	answer, err = n.get(ctx, tlsConfig, "publish", http.Header{"Priority": {"none-this-is-a-login-check"}})
	if answer.Code == invalidPriority {
		return Receipt{Answer: "the login may publish on the topic"}, nil
	}
	return Receipt{Answer: "the server takes the login"}, err
}

func (n Ntfy) get(
	ctx context.Context, tlsConfig *tls.Config, action string, header http.Header,
) (answer ntfyLoginAnswer, err error) {
	e := NewEndpoint(n.URL, n.Token, tlsConfig)
	topic, _ := url.Parse(n.URL) // the config has parsed it
	address := topic.JoinPath(action)
	// Other parameters could set a priority that ntfy knows.
	address.RawQuery = url.Values{"auth": topic.Query()["auth"]}.Encode()
	e.url = address.String()
	r, failure := e.call(ctx, http.MethodGet, header, nil)
	if failure != nil {
		return answer, failure
	}
	_ = json.Unmarshal(r.body, &answer) // what is no JSON is no success
	if r.status/100 == 2 && r.isPage() {
		return answer, notTheService("ntfy")
	}
	_, err = e.outcome(r, cmp.Or(answer.Error, r.excerpt()))
	return answer, err
}

// CheckLogin implements Service. getChat needs the token, and a chat that the bot knows.
func (t Telegram) CheckLogin(ctx context.Context, tlsConfig *tls.Config) (Receipt, error) {
	e := t.endpoint("getChat", tlsConfig)
	body, _ := json.Marshal(map[string]string{"chat_id": t.Chat}) // strings always encode
	r, failure := e.call(ctx, http.MethodPost, jsonHeader(), body)
	if failure != nil {
		return Receipt{}, failure
	}
	var answer telegramAnswer[telegramMessage]
	_ = json.Unmarshal(r.body, &answer) // what is no JSON is not OK
	switch {
	case answer.OK:
		return Receipt{Answer: "the bot's token works, and it knows the chat"}, nil
	case answer.Parameters.MovedTo != 0:
		return Receipt{Answer: "the bot's token works", Problem: "the group has a new id"}, nil
	case r.status/100 == 2:
		return Receipt{}, notTheService("Telegram")
	}
	_, err := e.outcome(r, answer.Description)
	if f, failed := errors.AsType[*Failure](err); failed {
		adviseOnTelegram(f, r.status, answer.Description)
	}
	return Receipt{}, err
}

// CheckLogin implements Service. It names the sender and the recipients, and leaves before the mail's text.
func (settings Email) CheckLogin(ctx context.Context, tlsConfig *tls.Config) (Receipt, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel() // which closes the connection
	e := newEmail(settings, tlsConfig)
	session, err := e.open(ctx)
	if err != nil {
		return Receipt{}, e.failure(ctx, err, "`server`, `security`, `username` and `password`")
	}
	defer func() { _ = session.Quit() }()
	if err := session.Mail(envelopeAddress(e.From)); err != nil {
		return Receipt{}, e.failure(ctx, err, "`from`, and whether the server wants a `username`")
	}
	for _, to := range e.To {
		if err := session.Rcpt(envelopeAddress(to)); err != nil {
			failure := e.failure(ctx, err, "`to`, and whether the server wants a `username`")
			failure.Reason = to + ": " + failure.Reason
			return Receipt{}, failure
		}
	}
	return Receipt{Answer: "the server takes the login, the sender and each recipient"}, nil
}

// envelopeAddress drops the name from "Name <address>".
func envelopeAddress(text string) string {
	if parsed, err := mail.ParseAddress(text); err == nil {
		text = parsed.Address
	}
	return "<" + text + ">"
}

// CheckLogin implements Service. It only connects, since any request may set off what is behind a webhook.
func (w Webhook) CheckLogin(ctx context.Context, tlsConfig *tls.Config) (Receipt, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout/2)
	defer cancel()
	address, _ := url.Parse(w.URL) // the config has parsed it
	if proxy, _ := http.ProxyFromEnvironment(&http.Request{URL: address}); proxy != nil {
		return Receipt{Answer: "it is behind a proxy", Problem: "only a message can try that"}, nil
	}
	dial, port := new(net.Dialer).DialContext, "80"
	if strings.EqualFold(address.Scheme, "https") {
		dial, port = (&tls.Dialer{Config: tlsConfig}).DialContext, "443"
	}
	conn, err := dial(ctx, "tcp", net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), port)))
	if err != nil {
		return Receipt{}, NewEndpoint(w.URL, w.Token, tlsConfig).secrets.unreachable(err)
	}
	_ = conn.Close()
	return Receipt{Answer: "the server can be reached", Problem: "only a message can try a webhook's path and token"}, nil
}
