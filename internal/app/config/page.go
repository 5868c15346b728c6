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
	Password string
	// PublicURL ends in a slash.
	PublicURL string
	TLS       TLS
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
	// A password from a file often ends in a line break, which no browser can send.
	page.Password = strings.TrimRight(f.Password, "\r\n")
	if page.Password == "" && f.Node.Get("password") != nil && !f.Bad("password") {
		c.Addf(f.At("password"), "the password is empty, which would leave the page open; give one, or leave the key out")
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
