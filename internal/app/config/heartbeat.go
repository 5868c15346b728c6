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
	// Requires names the outputs without which no heartbeat is sent.
	Requires []string
}

type heartbeatFile struct {
	yamlfile.Source
	switchable
	URL      string        `key:"url,required,secret,short" doc:"Gets a GET while the collector is healthy."`
	Every    time.Duration `key:"every" range:"1s..24h" doc:"The time between calls. Default: 45s."`
	Requires []string      `key:"requires" doc:"No call is made while one of these fails: influxdb, mqtt, notify, store."`
	TLS      *tlsFile      `key:"tls" doc:"Certificates for https."`
}

// defaultHeartbeatPeriod is well inside the 60 s after which Uptime Kuma, by default, takes a site for dead.
const defaultHeartbeatPeriod = 45 * time.Second

func loadHeartbeat(c *checker, f *heartbeatFile, config *Config) *Heartbeat {
	// the missing url is reported
	if f == nil || f.URL == "" && slices.ContainsFunc([]string{"url", "every", "tls", "requires"}, f.Node.Has) {
		return nil
	}
	requires := loadRequires(c, f, config)
	address := secretURL(c, f.Source, "url", f.URL)
	return &Heartbeat{
		address, cmp.Or(f.Every, defaultHeartbeatPeriod), loadTLS(c, f.TLS, strings.HasPrefix(address, "http:")),
		requires,
	}
}

// loadRequires leaves out an output that a shared file names and this site lacks.
func loadRequires(c *checker, f *heartbeatFile, config *Config) (requires []string) {
	isConfigured := map[string]bool{
		"influxdb": config.InfluxDB != nil, "mqtt": config.MQTT != nil, "notify": len(config.Notify) > 0, "store": true,
	}
	at := f.At("requires")
	for _, name := range f.Requires {
		switch configured, known := isConfigured[name]; {
		case !known:
			c.Addf(at, "requires: %.70q is no output; use influxdb, mqtt, notify or store", name)
		case configured:
			requires = append(requires, name)
		case c.isShared(at):
			c.warnf("%s: requires: this site has no `%s`, so its heartbeat does not depend on that", at, name)
		default:
			c.Addf(at, "requires: the config has no `%s` section", name)
		}
	}
	return requires
}
