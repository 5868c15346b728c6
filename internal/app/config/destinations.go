package config

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/naming"
)

// InfluxDB is the influxdb section.
type InfluxDB struct {
	URL, Token, Org, Bucket      string
	Database, Username, Password string
	HealthInterval, ClockWait    time.Duration
	NarrowQuality                bool
	TLS                          TLS
}

// MQTT is the mqtt section.
type MQTT struct {
	URL, Username, Password, ClientID string
	Prefix, DiscoveryPrefix           string
	Heartbeat                         time.Duration
	MaxRate                           int
	HomeAssistant, Operate            bool
	TLS                               TLS
}

func loadInfluxDB(c *checker, f *influxFile) *InfluxDB {
	if f == nil {
		return nil
	}
	server := serverURL(c, f.Source, f.URL, &f.Username, &f.Password, "http", "https")
	bucketLayer, databaseLayer := c.layerOf(f.At("bucket")), c.layerOf(f.At("database"))
	switch {
	case f.Bad("bucket") || f.Bad("database") || f.URL == "":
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
	return &InfluxDB{
		server.String(), f.Token, f.Org, f.Bucket, f.Database, f.Username, f.Password,
		cmp.Or(f.HealthInterval, 10*time.Second), clockWait, f.Quality == "narrow",
		loadTLS(c, f.TLS, server.Scheme == "http"),
	}
}

func loadMQTT(c *checker, f *mqttFile) *MQTT {
	if f == nil {
		return nil
	}
	server := serverURL(c, f.Source, f.URL, &f.Username, &f.Password, "tcp", "mqtt", "ssl", "tls", "mqtts", "ws", "wss")
	plain := slices.Contains([]string{"tcp", "mqtt", "ws"}, server.Scheme)
	if server.Port() == "" && !strings.HasPrefix(server.Scheme, "ws") {
		server.Host += map[bool]string{true: ":1883", false: ":8883"}[plain]
	}
	if f.Password != "" && f.Username == "" && !f.Bad("username") {
		c.Addf(f.At("password"), "a password needs a `username`")
	}
	return &MQTT{
		server.String(), f.Username, f.Password, f.ClientID,
		topicPrefix(c, f.Source, "prefix", cmp.Or(f.Prefix, "modbus")),
		topicPrefix(c, f.Source, "discovery_prefix", cmp.Or(f.DiscoveryPrefix, "homeassistant")),
		cmp.Or(f.Heartbeat, time.Minute), f.MaxRate, f.HomeAssistant, f.Operate, loadTLS(c, f.TLS, plain),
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
