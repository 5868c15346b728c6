package config

import (
	"cmp"
	"crypto/tls"
	"net"
	"net/url"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// Page is how the live page is reached, beside its address. All of it is optional.
type Page struct {
	Password, OperatorPassword string
	// Demo lets anyone who may view change things, unless there is an OperatorPassword. No config file can set it.
	Demo bool
	// PublicURL ends in a slash.
	PublicURL string
	TLS       TLS
	// MetricsValues adds the points' values to /metrics.
	MetricsValues bool
}

type serverTLSFile struct {
	yamlfile.Source
	Cert string `key:"cert,required" doc:"A PEM file of the server's certificate, with its chain."`
	Key  string `key:"key,required" doc:"A PEM file of its key."`
}

// Secure returns a listener that speaks TLS, if the page has a certificate.
func (p Page) Secure(listener net.Listener) net.Listener {
	if config := p.TLS.Config(); config != nil {
		return tls.NewListener(listener, config)
	}
	return listener
}

// Scheme is that of the page's own listener.
func (p Page) Scheme() string {
	if p.TLS != (TLS{}) {
		return "https"
	}
	return "http"
}

func loadListen(c *checker, f *httpFile) string {
	listen := cmp.Or(f.Listen, "127.0.0.1:8080")
	if _, ok := splitAddress(listen, 0); !ok && !f.Bad("listen") {
		c.Addf(f.At("listen"),
			"listen %.70q: expected an address and a port, as in 127.0.0.1:8080, or 0.0.0.0:8080 for every network", f.Listen)
	}
	return listen
}

func loadPage(c *checker, f *httpFile, listen string) (page Page) {
	const longestURL = 300
	page.MetricsValues = f.Values
	page.Password = loadPassword(c, f, "password", f.Password, "would leave the page open")
	page.OperatorPassword = loadPassword(c, f, "operator_password", f.Operator, "would let anyone mute a lockout")
	if page.Password != "" && page.Password == page.OperatorPassword {
		c.Addf(f.At("operator_password"), "operator_password must differ from password, which is only for viewing")
	}
	if t := f.TLS; t != nil && t.Cert != "" && t.Key != "" {
		page.TLS = loadTLS(c, &tlsFile{Source: t.Source, Cert: t.Cert, Key: t.Key}, false)
	}
	if f.PublicURL != "" {
		if address := secretURL(c, f.Source, "public_url", f.PublicURL); address != "" {
			parsed, _ := url.Parse(address) // it was written from a parsed one
			if parsed.User != nil || strings.ContainsAny(address, "?#") || len(address) > longestURL {
				c.Addf(f.At("public_url"),
					"public_url goes into every message: it may have a path, but no login, ? or #, and %d characters at most",
					longestURL)
			}
			page.PublicURL = strings.TrimSuffix(address, "/") + "/"
		}
	}
	if host, _, err := net.SplitHostPort(listen); err == nil && !isLoopback(host) && page.Password == "" {
		c.warnf("the live page listens beyond this machine with no password, " +
			"so anyone on the network can read the plant; set `http.password`")
	}
	return page
}

func loadPassword(c *checker, f *httpFile, key, text, dangerIfEmpty string) string {
	// A password from a file often ends in a line break, which no browser can send.
	password := strings.TrimRight(text, "\r\n")
	if password == "" && f.Node.Get(key) != nil && !f.Bad(key) {
		c.Addf(f.At(key), "the %s is empty, which %s; give one, or leave the key out", key, dangerIfEmpty)
	}
	return password
}
