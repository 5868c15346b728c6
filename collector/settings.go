package collector

import (
	"maps"
	"reflect"
	"slices"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// Bus is one line or connection, and the devices on it.
type Bus struct {
	Name string
	// URL is rtu:///dev/ttyUSB0, rtuovertcp://host:port or tcp://host:port.
	URL string
	// Baud is 0 on Modbus TCP with no serial line behind it.
	Baud int
	// Parity is "none", "even" or "odd".
	Parity   string
	StopBits int
	// RS485 has Linux switch a UART's transmitter with RTS: high while sending, or low with InvertRTS.
	RS485, InvertRTS bool
	// Timeout, if 0, follows from the map, the request and the measured round trip.
	Timeout time.Duration
	// ListenOnly says that another master polls the line. Nothing is ever sent; its requests and their replies give the
	// values.
	ListenOnly bool
	Devices    []*Device
	// Serve, if not nil, lets other masters reach the devices through us.
	Serve *Serve
	// Relay, if not nil, has Read, ReadHistories and Scan go through the running collector that has the line.
	Relay Relay
}

// Device is one device on a bus. It must not be changed once a Collector has it.
type Device struct {
	Name    string
	Map     *devicemaps.Map
	Address int
	Poll    devicemaps.Periods
	// Options holds the map's options by name. On a ListenOnly bus it may also state the map's Statable points.
	Options map[string]string
	// Exclude names the points left out, and Tiers those moved to another tier.
	Exclude []string
	Tiers   map[string]devicemaps.Tier
	// Writable names the only points that may be written.
	Writable map[string]Bounds
	// EEPROMBudget is the most writes to one EEPROM register in 24 hours.
	EEPROMBudget int
	// Lease is how long remote control lasts after the last command.
	Lease time.Duration
	// TrustMap says that the map is right, even if its Identify does not hold.
	TrustMap bool
	// Title, if not empty, is what people call the device. Name stays its key.
	Title string
	// Tags are further tags for InfluxDB.
	Tags map[string]string
}

// Bounds narrow a point's range for writes, in the user's units. Either may be nil.
type Bounds struct{ Min, Max *float64 }

// Points returns the points that the device gives samples for.
func (d *Device) Points() []*devicemaps.Point {
	return slices.DeleteFunc(slices.Clone(d.Map.Points), func(p *devicemaps.Point) bool {
		return p.Command != nil || slices.Contains(d.Exclude, p.Name)
	})
}

// Tier returns how often the device's point is read.
func (d *Device) Tier(p *devicemaps.Point) devicemaps.Tier {
	return (&plan.Device{Tiers: d.Tiers}).Tier(p)
}

// planned returns what planning needs to know. The points of `identify` are read even if they are excluded, since
// writes depend on them.
func (d *Device) planned() *plan.Device {
	planned := &plan.Device{Map: d.Map, Poll: d.Poll, Exclude: d.Exclude, Tiers: d.Tiers}
	if hidden := d.hiddenPoints(); len(hidden) > 0 {
		planned.Exclude, planned.Tiers = slices.Clone(d.Exclude), map[string]devicemaps.Tier{}
		maps.Copy(planned.Tiers, d.Tiers)
		for _, p := range hidden {
			planned.Exclude = slices.DeleteFunc(planned.Exclude, func(name string) bool { return name == p.Name })
			planned.Tiers[p.Name] = devicemaps.Constant
		}
	}
	return planned
}

// hiddenPoints are read, but give no samples.
func (d *Device) hiddenPoints() []*devicemaps.Point {
	return slices.DeleteFunc(presence.RulePoints(d.Map.Identify), func(p *devicemaps.Point) bool {
		return d.TrustMap || !slices.Contains(d.Exclude, p.Name)
	})
}

func (d *Device) controlSettings() control.Settings {
	settings := control.Settings{EEPROMBudget: d.EEPROMBudget, Lease: d.Lease}
	for name, bounds := range d.Writable {
		if settings.Writable == nil {
			settings.Writable = map[string]control.Bounds{}
		}
		settings.Writable[name] = control.Bounds(bounds)
	}
	return settings
}

func (b *Bus) line() wire.Settings {
	serialOnly := func(d *Device) bool { return len(d.Map.Serial.Bauds) > 0 }
	return wire.Settings{
		URL: b.URL, Baud: b.Baud, Parity: b.Parity, StopBits: b.StopBits, RS485: b.RS485, InvertRTS: b.InvertRTS,
		Gateway: slices.ContainsFunc(b.Devices, serialOnly), LearnRoundTrip: b.Timeout == 0, ListenOnly: b.ListenOnly,
	}
}

func (b *Bus) isSerial() bool { return wire.Settings{URL: b.URL}.IsSerial() }

func (b *Bus) isModbusTCP() bool { return wire.Settings{URL: b.URL}.Scheme() == wire.ModbusTCP }

// same reports whether two buses would be polled alike, so that a reload can leave the bus running.
func (b *Bus) same(other *Bus) bool {
	return b.Name == other.Name && b.line() == other.line() && b.Timeout == other.Timeout && b.Serve.same(other.Serve) &&
		slices.EqualFunc(b.Devices, other.Devices, (*Device).same)
}

func (d *Device) same(other *Device) bool {
	a, b := *d, *other
	a.Map, b.Map = nil, nil
	return d.Map.Digest == other.Map.Digest && reflect.DeepEqual(a, b)
}
