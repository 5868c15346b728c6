package config

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/naming"
	"modbus-collector/internal/series/metered"
)

// InfluxDB is the influxdb section. URL has one or more URLs, with spaces between them.
type InfluxDB struct {
	URL, Token, Org, Bucket      string
	Database, Username, Password string
	HealthInterval, ClockWait    time.Duration
	NarrowQuality, Metered       bool
	TLS                          TLS
}

// MQTT is the mqtt section. URL has one or more URLs, with spaces between them.
type MQTT struct {
	URL, Username, Password, ClientID string
	Prefix, DiscoveryPrefix           string
	Heartbeat                         time.Duration
	MaxRate                           int
	HomeAssistant, Operate, Metered   bool
	TLS                               TLS
}

func loadInfluxDB(c *checker, f *influxFile, isMetered bool) *InfluxDB {
	if f == nil {
		return nil
	}
	servers := serverURLs(c, f.Source, f.URL, &f.Username, &f.Password, "http", "https")
	bucketLayer, databaseLayer := c.layerOf(f.At("bucket")), c.layerOf(f.At("database"))
	switch {
	case f.Bad("bucket") || f.Bad("database") || strings.Join(f.URL, "") == "":
	case f.Bucket == "" && f.Database == "":
		c.Addf(f.At(), "influxdb needs `bucket` (2.x and 3.x) or `database` (1.x)")
	case f.Bucket != "" && f.Database != "" && databaseLayer > bucketLayer:
		f.Bucket = "" // the later layer wins
	case f.Bucket != "" && f.Database != "" && bucketLayer > databaseLayer:
		f.Database = ""
	case f.Bucket != "" && f.Database != "":
		c.Addf(f.At("database"), "give `bucket` (2.x and 3.x) or `database` (1.x), not both")
	}
	f.Token, _ = bearerToken(c, f.Source, f.Token)
	clockWait := *cmp.Or(f.ClockWait, new(2*time.Minute))
	healthInterval := 10 * time.Second
	if isMetered {
		healthInterval = metered.BatchEvery
	}
	return &InfluxDB{
		joinURLs(servers), f.Token, f.Org, f.Bucket, f.Database, f.Username, f.Password,
		cmp.Or(f.HealthInterval, healthInterval), clockWait, f.Quality == "narrow", isMetered,
		loadTLS(c, f.TLS, !slices.ContainsFunc(servers, usesTLS)),
	}
}

func loadMQTT(c *checker, f *mqttFile, isMetered bool) *MQTT {
	if f == nil {
		return nil
	}
	servers := serverURLs(c, f.Source, f.URL, &f.Username, &f.Password, "tcp", "mqtt", "ssl", "tls", "mqtts", "ws", "wss")
	for _, server := range servers {
		if server.Port() == "" && !strings.HasPrefix(server.Scheme, "ws") {
			server.Host += map[bool]string{false: ":1883", true: ":8883"}[usesTLS(server)]
		}
	}
	if f.Password != "" && f.Username == "" && !f.Bad("username") {
		c.Addf(f.At("password"), "a password needs a `username`")
	}
	heartbeat := time.Minute
	if isMetered {
		heartbeat = metered.Heartbeat
	}
	return &MQTT{
		joinURLs(servers), f.Username, f.Password, f.ClientID,
		topicPrefix(c, f.Source, "prefix", cmp.Or(f.Prefix, "modbus")),
		topicPrefix(c, f.Source, "discovery_prefix", cmp.Or(f.DiscoveryPrefix, "homeassistant")),
		cmp.Or(f.Heartbeat, heartbeat), f.MaxRate, f.HomeAssistant, f.Operate, isMetered,
		loadTLS(c, f.TLS, !slices.ContainsFunc(servers, usesTLS)),
	}
}

// warnOfMeteredCommands names a cost that a metered link cannot spare: an old command must never run.
func warnOfMeteredCommands(c *checker, config *Config) {
	if config.MQTT == nil || !config.MQTT.Metered {
		return
	}
	for _, name := range config.DeviceNames() {
		if d, _ := config.Device(name); len(d.Writable) > 0 {
			c.warnf("the link is metered, but %s has writable points: to keep old commands out, the broker is "+
				"checked each second, which takes about 20 MB a day", name)
			return
		}
	}
}

func topicPrefix(c *checker, source yamlfile.Source, key, prefix string) string {
	if !source.Bad(key) && (len(prefix) > 200 || slices.ContainsFunc(strings.Split(prefix, "/"), func(level string) bool {
		return !naming.IsName(level)
	})) {
		c.Addf(source.At(key),
			"%s %.70q would break topics: use letters, digits, dots, dashes and underscores, with a slash only between levels",
			key, prefix)
	}
	return prefix
}

// bearerToken trims a token. It is not ok if it cannot stand in an HTTP header.
func bearerToken(c *checker, source yamlfile.Source, text string) (token string, ok bool) {
	token = strings.TrimSpace(text)
	if strings.ContainsFunc(token, unicode.IsControl) {
		c.Addf(source.At("token"), "the token holds a line break or another control character")
		return token, false
	}
	return token, true
}
