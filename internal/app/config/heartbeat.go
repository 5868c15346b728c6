package config

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"modbus-collector/devicemaps/yamlfile"
)

// Heartbeat is the heartbeat section.
type Heartbeat struct {
	URL   string
	Every time.Duration
	TLS   TLS
}

type heartbeatFile struct {
	yamlfile.Source
	switchable
	URL   string        `key:"url,required,secret,short" doc:"Gets a GET while the collector is healthy."`
	Every time.Duration `key:"every" range:"1s..24h" doc:"The time between calls. Default: 45s."`
	TLS   *tlsFile      `key:"tls" doc:"Certificates for https."`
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
