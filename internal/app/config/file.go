package config

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"modbus-collector/devicemaps/yamlfile"
)

// The types in this file are the config as it is written.

type file struct {
	yamlfile.Source
	Site      string            `key:"site" doc:"The plant's name, in tags and topics. Each collector needs its own."`
	Title     string            `key:"title" doc:"What people call the plant, in any language: on the page, in messages and in reports."`
	Tags      map[string]string `key:"tags" doc:"The site's tags in InfluxDB and MQTT, as in {customer: city}."`
	Timezone  string            `key:"timezone" doc:"The zone of messages, hours, days and reports, such as Europe/Berlin. Default: this machine's."`
	DataDir   string            `key:"data_dir" doc:"Where the store is kept, relative to this file. Default: data, beside the file that names the site."`
	Units     string            `key:"units" oneof:"metric,us" doc:"For MQTT, the page and the terminal. InfluxDB always holds metric."`
	Link      string            `key:"link" oneof:"fast,metered" doc:"metered sends fewer measurements to MQTT and InfluxDB, to spare a mobile link. Default: fast."`
	Poll      pollFile          `key:"poll" doc:"The wished time between reads. Default: each map's."`
	Buses     []busFile         `key:"buses,required" doc:"The lines and connections."`
	Computed  []computedFile    `key:"computed" doc:"Devices whose points are worked out from those of others."`
	InfluxDB  *influxFile       `key:"influxdb" doc:"InfluxDB 1.x, 2.x or 3.x."`
	MQTT      *mqttFile         `key:"mqtt" doc:"The MQTT broker."`
	HTTP      *httpFile         `key:"http" doc:"The live page, /metrics and /healthz."`
	Notify    []notifyFile      `key:"notify" doc:"Who is told of lockouts and alerts, and how."`
	Heartbeat *heartbeatFile    `key:"heartbeat" doc:"A URL that is called while the collector is healthy."`
	Alerts    alertsFile        `key:"alerts" doc:"The limits of the built-in alerts, and rules of your own."`
	Outbox    outboxFile        `key:"outbox" doc:"What is kept on disk while a destination is away."`
	Backup    *backupFile       `key:"backup" doc:"A daily backup of the store."`
}

type pollFile struct {
	Fast   time.Duration `key:"fast" range:"10ms..24h" doc:"Time between reads of fast points."`
	Medium time.Duration `key:"medium" range:"10ms..24h" doc:"Time between reads of medium points."`
	Slow   time.Duration `key:"slow" range:"10ms..24h" doc:"Time between reads of slow points."`
}

type busFile struct {
	yamlfile.Source
	switchable
	Name       string        `key:"name" doc:"The bus's name in logs and health data."`
	URL        string        `key:"url,required" doc:"rtu:///dev/ttyUSB0, rtuovertcp://host:port or tcp://host:502."`
	Baud       int           `key:"baud" range:"300..1000000" doc:"Also on a gateway, where it describes the line behind it."`
	Parity     string        `key:"parity" oneof:"none,even,odd" doc:"The line's parity."`
	StopBits   int           `key:"stop_bits" range:"1..2" doc:"Default: what the devices need."`
	Timeout    time.Duration `key:"timeout" range:"10ms..30s" doc:"Default: follows from the map, the request and the measured round trip."`
	RS485      bool          `key:"rs485" doc:"Have Linux switch the transmitter with RTS, for a UART HAT that does not do it by itself."`
	InvertRTS  bool          `key:"rs485_invert_rts" doc:"With rs485: RTS is low while sending, not high."`
	ListenOnly bool          `key:"listen_only" doc:"Another master polls this line. Never send, and take the values from what it reads."`
	Serve      *serveFile    `key:"serve" doc:"A Modbus TCP server through which other masters reach this bus's devices."`
	Devices    []deviceFile  `key:"devices,required" doc:"The devices on this bus."`
}

type deviceFile struct {
	yamlfile.Source
	switchable
	Name         string            `key:"name,required" doc:"The device's name in tags and topics."`
	Title        string            `key:"title" doc:"What people call the device, in any language: on the page, in Home Assistant and in messages."`
	Tags         map[string]string `key:"tags" doc:"Further tags for the device's values and events in InfluxDB, as in {room: east}."`
	Map          string            `key:"map,required" doc:"A built-in map, or a file relative to this one."`
	TrustMap     bool              `key:"trust_map" doc:"The map is right, whatever type the device reports. For a control that is sold under another name."`
	Address      *int              `key:"address,required" hint:"0..255" doc:"From 1 to 255; on Modbus TCP also 0."`
	Poll         pollFile          `key:"poll" doc:"The wished time between reads of this device."`
	Options      map[string]string `key:"options" doc:"Facts that are not on the bus, such as a meter's unit. See collector maps NAME. On a listen_only bus, also a unit that the other master never reads."`
	FaultTexts   faultTextsFile    `key:"fault_texts" doc:"A CSV file of code, diagnostic, text and check, relative to this file."`
	Exclude      []string          `key:"exclude" doc:"Points to leave out. * stands for any text."`
	Tiers        map[string]string `key:"tiers" oneof:"fast,medium,slow,constant" doc:"Points to move to another tier. * stands for any text."`
	Writable     []writableFile    `key:"writable" doc:"The only points that may be written."`
	EEPROMBudget *int              `key:"eeprom_budget" range:"0..1000" doc:"Writes to one EEPROM register in 24 hours. Default: 20."`
	Lease        time.Duration     `key:"lease" range:"1s..2h" doc:"How long remote control lasts after the last command. Default: 60s."`
}

type faultTextsFile struct {
	File     string `key:"file,short" doc:"The CSV file."`
	Encoding string `key:"encoding" doc:"The code page of a file that is not Unicode, such as windows-1251."`
}

type writableFile struct {
	yamlfile.Source
	Point string   `key:"point,required,short" doc:"The point's name."`
	Min   *float64 `key:"min" doc:"The least value, in the config's units."`
	Max   *float64 `key:"max" doc:"The greatest value, in the config's units."`
}

type influxFile struct {
	yamlfile.Source
	switchable
	URL            []string       `key:"url,required,secret" doc:"Such as http://localhost:8086. Several URLs of one database are tried in turn."`
	Token          string         `key:"token,secret" doc:"For 2.x and 3.x."`
	Org            string         `key:"org" doc:"For 2.x."`
	Bucket         string         `key:"bucket" doc:"For 2.x and 3.x."`
	Database       string         `key:"database" doc:"For 1.x."`
	Username       string         `key:"username" doc:"For 1.x."`
	Password       string         `key:"password,secret" doc:"For 1.x."`
	HealthInterval time.Duration  `key:"health_interval" range:"1s..1h" doc:"How often the collector's own health is written. Default: 10s, or 30s on a metered link."`
	Quality        string         `key:"quality" oneof:"wide,narrow" doc:"How qualities are written: wide, the default, has a column for each point; narrow has the point as a tag."`
	ClockWait      *time.Duration `key:"clock_wait" range:"0s..1h" doc:"How long data waits for the clock to be set, when that is far from the server's. Default: 2m."`
	TLS            *tlsFile       `key:"tls" doc:"Certificates for https."`
}

type mqttFile struct {
	yamlfile.Source
	switchable
	URL             []string      `key:"url,required,secret" doc:"Such as tcp://localhost:1883 or ssl://broker:8883. Several are tried in turn."`
	Username        string        `key:"username" doc:"The broker's user."`
	Password        string        `key:"password,secret" doc:"The user's password."`
	ClientID        string        `key:"client_id" doc:"Default: made from the prefix and the site."`
	Prefix          string        `key:"prefix" doc:"The start of every topic. Default: modbus."`
	Heartbeat       time.Duration `key:"heartbeat" range:"1s..24h" doc:"How often an unchanged value is sent again. Default: 60s, or 12h on a metered link."`
	MaxRate         int           `key:"max_rate" range:"10..1000000" doc:"The most publishes in a second. Default: 100, or more if the plant needs it and the broker takes it."`
	Operate         bool          `key:"operate" doc:"Let problems be acknowledged and silenced over MQTT. Default: false."`
	HomeAssistant   bool          `key:"home_assistant" doc:"Announce the devices to Home Assistant."`
	DiscoveryPrefix string        `key:"discovery_prefix" doc:"Home Assistant's. Default: homeassistant."`
	TLS             *tlsFile      `key:"tls" doc:"Certificates for ssl and wss."`
}

type tlsFile struct {
	yamlfile.Source
	CA       string `key:"ca" doc:"A PEM file of the authority to trust. Default: the system's."`
	Cert     string `key:"cert" doc:"A PEM file of the client's certificate."`
	Key      string `key:"key" doc:"A PEM file of its key."`
	Insecure bool   `key:"insecure" doc:"Do not check the server's certificate."`
}

type httpFile struct {
	yamlfile.Source
	switchable
	Listen    string         `key:"listen" doc:"Address and port. Default: 127.0.0.1:8080."`
	Password  string         `key:"password,secret" doc:"Needed to view the page, its files and /metrics."`
	Operator  string         `key:"operator_password,secret" doc:"Lets people acknowledge, silence and write notes."`
	TLS       *serverTLSFile `key:"tls" doc:"Serve https with this certificate."`
	PublicURL string         `key:"public_url,secret" doc:"Where a phone opens the page, for the links in notifications."`
	Values    bool           `key:"metrics_values" doc:"/metrics also has the value of each point, for Prometheus."`
}

type outboxFile struct {
	MaxSize size `key:"max_size" doc:"Such as 512MB, the default. Past it the oldest samples go first."`
}

// size is a number of bytes.
type size int64

func (s *size) UnmarshalText(text []byte) error {
	match := regexp.MustCompile(`^([0-9]{1,9}) ?([kmg])(i?)b$`).FindStringSubmatch(strings.ToLower(string(text)))
	if match == nil {
		return errors.New("expected a size with its unit, such as 512MB or 2GB")
	}
	bytes, _ := strconv.ParseInt(match[1], 10, 64) // nine digits always fit
	for range 1 + strings.Index("kmg", match[2]) {
		bytes *= map[string]int64{"": 1000, "i": 1024}[match[3]]
	}
	*s = size(bytes)
	if bytes < 10_000 {
		return errors.New("must be 10kB at least")
	}
	return nil
}

// Schema returns the JSON Schema of a config file, for editors.
func Schema() ([]byte, error) {
	return yamlfile.Schema[file, computedPointFile]("Modbus Collector config")
}
