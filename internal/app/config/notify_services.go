package config

import (
	"cmp"
	"net"
	"net/mail"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/notify/send"
)

// To add a notification service, write a send.Service, and give it a key in notifyFile and a row in services.

type notifyFile struct {
	yamlfile.Source
	switchable
	Name     string        `key:"name" doc:"The destination's name in logs and health. Default: its kind."`
	Ntfy     string        `key:"ntfy,secret" doc:"The URL of an ntfy topic, such as https://ntfy.sh/TOPIC."`
	Telegram *telegramFile `key:"telegram" doc:"A Telegram bot and chat."`
	Email    *emailFile    `key:"email" doc:"A mail server and addresses."`
	Webhook  string        `key:"webhook,secret" doc:"A URL that gets a POST of JSON, as Slack and Mattermost expect."`
	Token    string        `key:"token,secret" doc:"A bearer token for ntfy or the webhook."`
	Severity string        `key:"severity" oneof:"warning,critical" doc:"The least severity that is sent. Default: warning."`
	Devices  []string      `key:"devices" doc:"The only devices that it hears of. * stands for any text. Default: all."`
	Buttons  bool          `key:"buttons" doc:"Lets people acknowledge and silence from an ntfy or Telegram message."`
	Repeat   time.Duration `key:"repeat" range:"0s..168h" doc:"The time between reminders of an unacknowledged problem."`
	After    time.Duration `key:"after" range:"0s..168h" doc:"It hears only of problems that stay unacknowledged so long."`
	Hours    []string      `key:"hours" doc:"When it is told, such as mon-fri 07:00-17:00. Default: always."`
	Report   string        `key:"report" oneof:"weekly,monthly" doc:"How often it gets the logbook's report. Default: never."`
	Limit    *int          `key:"daily_limit" range:"0..1000000" doc:"Messages a day; 0 for any. Default: 250 for ntfy.sh, else 0."`
	TLS      *tlsFile      `key:"tls" doc:"Certificates for the server."`
}

var services = []struct {
	key string
	// load reports mistakes to the checker. It returns a service all the same, and says whether that is encrypted.
	load func(*checker, notifyFile) (_ send.Service, encrypted bool)
}{
	{"ntfy", loadNtfy},
	{"telegram", loadTelegram},
	{"email", loadEmail},
	{"webhook", loadWebhook},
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

// loadService returns nil if the entry names none or several. After a mistake it assumes encryption.
func loadService(c *checker, f notifyFile) (_ send.Service, encrypted bool) {
	var keys []string
	var given []int
	for i, service := range services {
		keys = append(keys, service.key)
		if f.Node.Has(service.key) {
			given = append(given, i)
		}
	}
	switch {
	case slices.ContainsFunc(keys, f.Bad):
		return nil, true
	case len(given) != 1:
		c.Addf(f.At(), "an entry of notify needs exactly one of %s", strings.Join(keys, ", "))
		return nil, true
	}
	return services[given[0]].load(c, f)
}

func isEncrypted(address string) bool { return !strings.HasPrefix(address, "http:") }

func refuseBearerToken(c *checker, f notifyFile) {
	if token, wellFormed := bearerToken(c, f.Source, f.Token); wellFormed && token != "" {
		c.Addf(f.At("token"),
			"this `token` is for ntfy and webhooks; telegram has `token`, and email `password`, among its own keys")
	}
}

func loadNtfy(c *checker, f notifyFile) (_ send.Service, encrypted bool) {
	token, _ := bearerToken(c, f.Source, f.Token)
	address := secretURL(c, f.Source, "ntfy", strings.TrimSuffix(strings.TrimSpace(f.Ntfy), "/"))
	if parsed, _ := url.Parse(address); address != "" && !endsInNtfyTopic(parsed.Path) {
		c.Addf(f.At("ntfy"),
			"ntfy: the URL must end in the topic, which has up to 64 letters, digits, dashes and underscores")
	}
	return send.Ntfy{URL: address, Token: token}, isEncrypted(address)
}

func endsInNtfyTopic(path string) bool {
	topic := regexp.MustCompile(`/[-_A-Za-z0-9]+$`).FindString(path)
	return topic != "" && len(topic) <= len("/")+send.LongestNtfyTopic
}

func loadWebhook(c *checker, f notifyFile) (_ send.Service, encrypted bool) {
	token, _ := bearerToken(c, f.Source, f.Token)
	address := secretURL(c, f.Source, "webhook", f.Webhook)
	return send.Webhook{URL: address, Token: token}, isEncrypted(address)
}

func loadTelegram(c *checker, entry notifyFile) (_ send.Service, encrypted bool) {
	refuseBearerToken(c, entry)
	f := cmp.Or(entry.Telegram, &telegramFile{})
	t := send.Telegram{
		Token: strings.TrimSpace(f.Token), Chat: strings.TrimSpace(f.Chat),
		Server: secretURL(c, f.Source, "server", cmp.Or(f.Server, "https://api.telegram.org")),
	}
	if f.Token != "" && !regexp.MustCompile(`^[-_:A-Za-z0-9]+$`).MatchString(t.Token) {
		c.Addf(f.At("token"), "token: expected the bot's token as BotFather gives it, with a colon after the number")
	}
	if f.Chat != "" && !regexp.MustCompile(`^(-?[0-9]+|@\w+)$`).MatchString(t.Chat) {
		c.Addf(f.At("chat"), "chat: expected the chat's number, such as -100123, or a channel's name with its @")
	}
	return t, isEncrypted(t.Server)
}

func loadEmail(c *checker, entry notifyFile) (_ send.Service, encrypted bool) {
	refuseBearerToken(c, entry)
	f := cmp.Or(entry.Email, &emailFile{})
	e := send.Email{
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
	return e, e.Security != send.NoTLS
}
