package config

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

const mostURLs = 16

// nextURL finds where another URL begins in one text, as an environment variable gives several.
var nextURL = regexp.MustCompile(`[,\s]+([a-z]+://)`)

// serverURLs checks the URLs of one server or cluster, and moves their user and password out of them.
// Messages never quote a URL. One that is wrong is returned empty.
func serverURLs(
	c *checker, source yamlfile.Source, written []string, username, password *string, schemes ...string,
) (servers []*url.URL) {
	report := func(format string, args ...any) {
		if !source.Bad("url") {
			c.Addf(source.At("url"), format, args...)
		}
	}
	var texts []string
	for _, text := range written {
		texts = append(texts, strings.Split(nextURL.ReplaceAllString(text, "\x00$1"), "\x00")...)
	}
	if written != nil && len(texts) == 0 || len(texts) > mostURLs {
		report("url: give 1 to %d URLs", mostURLs)
		return []*url.URL{{}}
	}
	var login *url.Userinfo
	for i, text := range texts {
		key := "url"
		if len(texts) > 1 {
			key = fmt.Sprint("url number ", i+1)
		}
		parsed, err := url.Parse(text)
		if err != nil || !slices.Contains(schemes, parsed.Scheme) || parsed.Hostname() == "" || parsed.RawQuery != "" ||
			parsed.Fragment != "" || strings.Contains(parsed.Path, "@") {
			report("%s: expected SCHEME://HOST:PORT, where SCHEME is one of %s; give credentials under their own keys",
				key, strings.Join(schemes, ", "))
			parsed = &url.URL{}
		}
		checkPort(c, source, "url", parsed)
		if login != nil && parsed.User != nil && login.String() != parsed.User.String() {
			report("%s has another login than an earlier one; all URLs share `username` and `password`", key)
		}
		login = cmp.Or(login, parsed.User)
		parsed.User = nil
		servers = append(servers, parsed)
	}
	if login != nil {
		inURL, _ := login.Password()
		*username = cmp.Or(*username, login.Username())
		*password = cmp.Or(*password, inURL)
	}
	return servers
}

func usesTLS(server *url.URL) bool {
	return !slices.Contains([]string{"http", "tcp", "mqtt", "ws"}, server.Scheme)
}

// joinURLs gives the form that the sinks take.
func joinURLs(servers []*url.URL) string {
	texts := make([]string, len(servers))
	for i, server := range servers {
		texts[i] = server.String()
	}
	return strings.Join(texts, " ")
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
