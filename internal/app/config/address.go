package config

import (
	"cmp"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// serverURL checks a URL and moves its user and password out of it. Messages never quote it.
func serverURL(
	c *checker, source yamlfile.Source, text string, username, password *string, schemes ...string,
) *url.URL {
	parsed, err := url.Parse(text)
	if err != nil || !slices.Contains(schemes, parsed.Scheme) || parsed.Hostname() == "" || parsed.RawQuery != "" ||
		parsed.Fragment != "" || strings.Contains(parsed.Path, "@") {
		if text != "" && !source.Bad("url") {
			c.Addf(source.At("url"),
				"url: expected SCHEME://HOST:PORT, where SCHEME is one of %s; give credentials under their own keys",
				strings.Join(schemes, ", "))
		}
		return &url.URL{}
	}
	checkPort(c, source, "url", parsed)
	if user := parsed.User; user != nil {
		inURL, _ := user.Password()
		*username, *password, parsed.User = cmp.Or(*username, user.Username()), cmp.Or(*password, inURL), nil
	}
	return parsed
}

// secretURL checks an HTTP URL, and returns "" after a mistake. Messages never quote it.
func secretURL(c *checker, source yamlfile.Source, key, text string) string {
	parsed, err := url.Parse(strings.TrimSpace(text))
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Hostname() == "" ||
		strings.Contains(parsed.RawQuery, " ") {
		if !source.Bad(key) {
			c.Addf(source.At(key), "%s: expected a whole URL that starts with https:// or http://, with no spaces", key)
		}
		return ""
	}
	checkPort(c, source, key, parsed)
	return parsed.String()
}

func checkPort(c *checker, source yamlfile.Source, key string, parsed *url.URL) {
	if _, ok := splitAddress(parsed.Host, 1); parsed.Port() != "" && !ok {
		c.Addf(source.At(key), "%s: the port must be from 1 to 65535", key)
	}
}

func splitAddress(address string, lowestPort int) (host string, ok bool) {
	host, portText, err := net.SplitHostPort(address)
	port, portErr := strconv.Atoi(portText)
	return host, err == nil && portErr == nil && port >= lowestPort && port <= 65535 && !strings.ContainsAny(host, "/ ")
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback() || strings.EqualFold(host, "localhost")
}

func isAnyAddress(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }
