package config

import (
	"cmp"
	"fmt"
	"net"
	"net/mail"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/notify/send"
)

// Notify is an entry of the notify section.
type Notify struct {
	Name string
	send.Target
	// Severity is the least that it takes. Devices, if empty, stands for all.
	Severity string
	Devices  []string
	TLS      TLS
}

// Heartbeat is the heartbeat section.
type Heartbeat struct {
	URL   string
	Every time.Duration
	TLS   TLS
}

type notifyFile struct {
	yamlfile.Source
	Name     string        `key:"name" doc:"The destination's name in logs and health. Default: its kind."`
	Ntfy     string        `key:"ntfy,secret" doc:"The URL of an ntfy topic, such as https://ntfy.sh/TOPIC."`
	Telegram *telegramFile `key:"telegram" doc:"A Telegram bot and chat."`
	Email    *emailFile    `key:"email" doc:"A mail server and addresses."`
	Webhook  string        `key:"webhook,secret" doc:"A URL that gets a POST of JSON, as Slack and Mattermost expect."`
	Token    string        `key:"token,secret" doc:"A bearer token for ntfy or the webhook."`
	Severity string        `key:"severity" oneof:"warning,critical" doc:"The least severity that is sent. Default: warning."`
	Devices  []string      `key:"devices" doc:"The only devices that it hears of. * stands for any text. Default: all."`
	TLS      *tlsFile      `key:"tls" doc:"Certificates for the server."`
}

type telegramFile struct {
	yamlfile.Source
	Token  string `key:"token,required,secret" doc:"The bot's token, from BotFather."`
	Chat   string `key:"chat,required" doc:"The chat's id, such as -100123, or @channel."`
	Server string `key:"server,secret" doc:"The URL of a Bot API server of your own. Default: https://api.telegram.org."`
}

type emailFile struct {
	yamlfile.Source
	Server   string   `key:"server,required,secret" doc:"The mail server, as HOST:PORT."`
	From     string   `key:"from,required" doc:"The sender's address."`
	To       []string `key:"to,required" doc:"The recipients' addresses."`
	Username string   `key:"username" doc:"The login. Default with a password: the sender's address."`
	Password string   `key:"password,secret" doc:"The login's password."`
	Security string   `key:"security" oneof:"starttls,tls,none" doc:"Default: tls on port 465, else starttls."`
}

type heartbeatFile struct {
	yamlfile.Source
	URL   string        `key:"url,required,secret,short" doc:"Gets a GET while the collector is healthy."`
	Every time.Duration `key:"every" range:"1s..24h" doc:"The time between calls. Default: 45s."`
	TLS   *tlsFile      `key:"tls" doc:"Certificates for https."`
}

const mostDestinations = 50

func loadNotify(c *checker, config *file, devices deviceNames) (all []Notify) {
	entries := config.Notify
	if len(entries) > mostDestinations {
		c.Addf(config.At("notify"), "notify has %d entries, and may have %d", len(entries), mostDestinations)
		return nil
	}
	unnamed := map[string]int{}
	for _, f := range entries {
		n := Notify{
			Name: f.Name, Severity: cmp.Or(f.Severity, devicemaps.SeverityWarning),
			Devices: devices.matching(c, f.Source, "devices", f.Devices),
		}
		var encrypted bool
		n.Target, encrypted = loadTarget(c, f)
		n.TLS = loadTLS(c, f.TLS, !encrypted)
		if n.Name == "" {
			unnamed[n.Kind()]++
			if unnamed[n.Kind()] > 1 {
				n.Name = fmt.Sprint(unnamed[n.Kind()])
			}
			n.Name = n.Kind() + n.Name
		}
		c.checkName("the destination's name", n.Name, f.Source, "name")
		if first, taken := c.claim("notify "+strings.ToLower(n.Name), f.At("name")); taken {
			c.Addf(f.At("name"), "the name %q is already used on line %d; each destination needs its own", n.Name, first.Line)
		}
		all = append(all, n)
	}
	return all
}

// loadTarget also reports whether the connection is encrypted, which it assumes after a mistake.
func loadTarget(c *checker, f notifyFile) (t send.Target, encrypted bool) {
	kinds := []string{"ntfy", "telegram", "email", "webhook"}
	if slices.ContainsFunc(kinds, f.Bad) {
		return t, true
	}
	if given := slices.DeleteFunc(slices.Clone(kinds), func(kind string) bool {
		return !f.Node.Has(kind)
	}); len(given) != 1 {
		c.Addf(f.At(), "an entry of notify needs exactly one of %s", strings.Join(kinds, ", "))
		return t, true
	}
	var wellFormed bool
	t.Token, wellFormed = bearerToken(c, f.Source, f.Token)
	if wellFormed && t.Token != "" && (f.Telegram != nil || f.Email != nil) {
		c.Addf(f.At("token"),
			"this `token` is for ntfy and webhooks; telegram has `token`, and email `password`, among its own keys")
	}
	var address string
	switch {
	case f.Email != nil:
		t.Email = loadEmail(c, f.Email)
		return t, t.Email.Security != send.NoTLS
	case f.Telegram != nil:
		t.Telegram = loadTelegram(c, f.Telegram)
		address = t.Telegram.Server
	case f.Node.Has("ntfy"):
		t.Ntfy = secretURL(c, f.Source, "ntfy", strings.TrimSuffix(strings.TrimSpace(f.Ntfy), "/"))
		if parsed, _ := url.Parse(t.Ntfy); t.Ntfy != "" && !endsInNtfyTopic(parsed.Path) {
			c.Addf(f.At("ntfy"),
				"ntfy: the URL must end in the topic, which has up to 64 letters, digits, dashes and underscores")
		}
		address = t.Ntfy
	default:
		t.Webhook = secretURL(c, f.Source, "webhook", f.Webhook)
		address = t.Webhook
	}
	return t, !strings.HasPrefix(address, "http:")
}

func endsInNtfyTopic(path string) bool {
	const longestTopic = 64
	topic := regexp.MustCompile(`/[-_A-Za-z0-9]+$`).FindString(path)
	return topic != "" && len(topic) <= len("/")+longestTopic
}

func loadTelegram(c *checker, f *telegramFile) *send.Telegram {
	t := &send.Telegram{
		Token: strings.TrimSpace(f.Token), Chat: strings.TrimSpace(f.Chat),
		Server: secretURL(c, f.Source, "server", cmp.Or(f.Server, "https://api.telegram.org")),
	}
	if f.Token != "" && !regexp.MustCompile(`^[-_:A-Za-z0-9]+$`).MatchString(t.Token) {
		c.Addf(f.At("token"), "token: expected the bot's token as BotFather gives it, with a colon after the number")
	}
	if f.Chat != "" && !regexp.MustCompile(`^(-?[0-9]+|@\w+)$`).MatchString(t.Chat) {
		c.Addf(f.At("chat"), "chat: expected the chat's number, such as -100123, or a channel's name with its @")
	}
	return t
}

func loadEmail(c *checker, f *emailFile) *send.Email {
	e := &send.Email{
		Server: strings.TrimSpace(f.Server), Security: f.Security, Username: f.Username, Password: f.Password, From: f.From,
	}
	host, port, _ := net.SplitHostPort(e.Server)
	if _, ok := splitAddress(e.Server, 1); f.Server != "" && (!ok || host == "" || strings.ContainsAny(host, "@/ ")) {
		c.Addf(f.At("server"), "server: expected HOST:PORT, as in smtp.example.com:587")
	}
	switch {
	case e.Security != "":
	case port == "465":
		e.Security = send.ImplicitTLS
	case isLoopback(host):
		e.Security = send.StartTLSIfOffered
	default:
		e.Security = send.StartTLS
	}
	if from, err := mail.ParseAddress(f.From); err != nil && f.From != "" {
		c.Addf(f.At("from"), "from %.80q: expected one address, as in plant@example.com", f.From)
	} else if err == nil && e.Password != "" {
		e.Username = cmp.Or(e.Username, from.Address)
	}
	for _, text := range f.To {
		addresses, err := mail.ParseAddressList(strings.ReplaceAll(text, ";", ","))
		if err != nil && text != "" {
			c.Addf(f.At("to"), "to %.80q: expected an address, as in service@example.com", text)
		}
		for _, address := range addresses {
			e.To = append(e.To, address.String())
		}
	}
	switch {
	case f.Node.Has("to") && !f.Bad("to") && f.Node.Get("to").Items() != nil && strings.Join(f.To, "") == "",
		f.To != nil && len(f.To) == 0:
		c.Addf(f.At("to"), "to: give at least one address")
	case e.Username != "" && e.Password == "" && !f.Bad("password"):
		c.Addf(f.At("username"), "a username needs a `password`")
	case e.Password != "" && e.Security == send.NoTLS && !isLoopback(host):
		c.Addf(f.At("security"),
			"with `security: none` the password would cross the network in the clear; use starttls or tls")
	}
	return e
}

// defaultHeartbeatPeriod is well inside the 60 s after which Uptime Kuma, by default, takes a site for dead.
const defaultHeartbeatPeriod = 45 * time.Second

func loadHeartbeat(c *checker, f *heartbeatFile) *Heartbeat {
	// the missing url is reported
	if f == nil || f.URL == "" && slices.ContainsFunc([]string{"url", "every", "tls"}, f.Node.Has) {
		return nil
	}
	address := secretURL(c, f.Source, "url", f.URL)
	return &Heartbeat{
		address, cmp.Or(f.Every, defaultHeartbeatPeriod), loadTLS(c, f.TLS, strings.HasPrefix(address, "http:")),
	}
}
