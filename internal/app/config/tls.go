package config

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"strings"
)

// TLS holds the text of the certificates, so that a reload sees when they have been renewed.
type TLS struct {
	ca, cert, key string
	insecure      bool
}

// Config returns the settings for a client, or nil for the defaults.
func (t TLS) Config() *tls.Config {
	if t == (TLS{}) {
		return nil
	}
	config := &tls.Config{InsecureSkipVerify: t.insecure, MinVersion: tls.VersionTLS12}
	if t.ca != "" {
		config.RootCAs = x509.NewCertPool()
		config.RootCAs.AppendCertsFromPEM([]byte(t.ca))
	}
	if pair, err := tls.X509KeyPair([]byte(t.cert), []byte(t.key)); err == nil {
		config.Certificates = []tls.Certificate{pair}
	}
	return config
}

func loadTLS(c *checker, f *tlsFile, plainURL bool) TLS {
	if f == nil {
		return TLS{}
	}
	if plainURL {
		c.Addf(f.At(), "`tls` is given, but the url is not encrypted; use https, ssl or wss")
	}
	before := len(c.Problems)
	read := func(key, path string) string {
		if path == "" {
			return ""
		}
		if strings.Contains(path, "-----BEGIN") {
			c.Addf(f.At(key), "%s takes the path of a PEM file, not its text", key)
			return ""
		}
		data, err := os.ReadFile(c.path(path, f.At(key)))
		if err != nil {
			c.Addf(f.At(key), "%s: %v", key, err)
		}
		return string(data)
	}
	t := TLS{read("ca", f.CA), read("cert", f.Cert), read("key", f.Key), f.Insecure}
	if len(c.Problems) > before {
		return t
	}
	if f.CA != "" && !x509.NewCertPool().AppendCertsFromPEM([]byte(t.ca)) {
		c.Addf(f.At("ca"), "ca: the file holds no certificate in PEM form")
	}
	if _, err := tls.X509KeyPair([]byte(t.cert), []byte(t.key)); err != nil && f.Cert+f.Key != "" {
		c.Addf(f.At("cert"), "`cert` and `key` must be a matching pair of PEM files: %v", err)
	}
	return t
}
