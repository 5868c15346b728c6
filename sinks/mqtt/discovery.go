package mqtt

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// description is a device's discovery message for Home Assistant.
type description struct {
	Device struct {
		Identifiers  []string `json:"identifiers"`
		Name         string   `json:"name"`
		Manufacturer string   `json:"manufacturer,omitempty"`
		Model        string   `json:"model,omitempty"`
		Firmware     string   `json:"sw_version,omitempty"`
	} `json:"device"`
	Origin struct {
		Name    string `json:"name"`
		Version string `json:"sw_version,omitempty"`
	} `json:"origin"`
	Availability     []availability       `json:"availability"`
	AvailabilityMode string               `json:"availability_mode"`
	Components       map[string]component `json:"components"`
}

type availability struct {
	Topic string `json:"topic"`
}

// component is one entity. With only its platform, it removes the entity.
type component struct {
	Platform           string         `json:"platform"`
	UniqueID           string         `json:"unique_id,omitempty"`
	EntityID           string         `json:"default_entity_id,omitempty"`
	Name               string         `json:"name,omitempty"`
	Category           string         `json:"entity_category,omitempty"`
	Enabled            *bool          `json:"enabled_by_default,omitempty"`
	Availability       []availability `json:"availability,omitzero"`
	QoS                int            `json:"qos,omitempty"`
	StateTopic         string         `json:"state_topic,omitempty"`
	ValueTemplate      string         `json:"value_template,omitempty"`
	AttributesTopic    string         `json:"json_attributes_topic,omitempty"`
	AttributesTemplate string         `json:"json_attributes_template,omitempty"`
	DeviceClass        string         `json:"device_class,omitempty"`
	StateClass         string         `json:"state_class,omitempty"`
	Unit               string         `json:"unit_of_measurement,omitempty"`
	Precision          *int           `json:"suggested_display_precision,omitempty"`
	Options            []string       `json:"options,omitempty"`
	EventTypes         []string       `json:"event_types,omitempty"`
	CommandTopic       string         `json:"command_topic,omitempty"`
	CommandTemplate    string         `json:"command_template,omitempty"`
	PayloadPress       string         `json:"payload_press,omitempty"`
	Min                *float64       `json:"min,omitempty"`
	Max                *float64       `json:"max,omitempty"`
	Step               float64        `json:"step,omitempty"`
	Mode               string         `json:"mode,omitempty"`
}

var notInSlug = regexp.MustCompile(`[^a-z0-9]+`)

// slug is what Home Assistant takes in an entity id.
func slug(names ...string) string {
	return strings.Trim(notInSlug.ReplaceAllString(strings.ToLower(strings.Join(names, "_")), "_"), "_")
}

// deviceID can be read by its start, and is unique by its end.
func (c *Config) deviceID(device string) string {
	return slug(c.Site, device) + "_" + fingerprint(c.Prefix, c.Site, device)
}

func (c *Config) discoveryTopic(device string) string {
	return c.DiscoveryPrefix + "/device/" + c.deviceID(device) + "/config"
}

// describe makes a device's discovery message, given what the last one had.
func describe(config *Config, d *device, last deviceNote) *description {
	id, site := config.deviceID(d.Name), availability{config.topic("status")}
	m := &description{
		Availability: []availability{site, {config.topic(d.Name, "status")}}, AvailabilityMode: "all",
		Components: map[string]component{},
	}
	m.Origin.Name, m.Origin.Version = "Modbus Collector", config.Version
	m.Device.Identifiers, m.Device.Name, m.Device.Manufacturer = []string{id}, d.Name, d.Map.Vendor
	m.Device.Model = cmp.Or(d.text(d.Map.ModelPoint, last.Model), d.Map.Model)
	m.Device.Firmware = d.text(d.Map.FirmwarePoint, last.Firmware)
	if config.Site != defaultSite {
		m.Device.Name = config.Site + " " + d.Name
	}
	untitled := m.Device.Name // entity ids stay as they are when a title changes
	m.Device.Name = cmp.Or(d.Title, untitled)
	put := func(key, name string, c component) {
		c.UniqueID, c.EntityID = id+"_"+key, c.Platform+"."+slug(untitled, name)
		m.Components[key] = c
	}

	for _, p := range d.Points() {
		if _, had := last.Components[p.Name]; d.hasSensor(p, had) {
			put(p.Name, p.Name, sensor(p, config.Units, config.topic(d.Name, p.Name)))
		}
	}
	for _, p := range d.Map.Points {
		_, had := last.Components[p.Name+controlSuffix]
		if c, ok := d.control(p, config.Units, config.topic(d.Name, p.Name), had); ok {
			put(p.Name+controlSuffix, p.Name, c)
		}
	}
	events := eventEntity(d.Map, config.topic(d.Name, "event"))
	// Home Assistant shows no event of an unavailable entity, and events come before the site or the device is online.
	events.Availability = []availability{}
	put("event", "event", events) // no point may have this name

	if config.Alerts != nil {
		put(alertsKey, "alert", alertEntity(config.topic(d.Name, alertsLevels), site))
	}
	for key, c := range problemEntities(config, d.Name) {
		put(key, c.Name, c)
	}

	for key, platform := range last.Components {
		if m.Components[key].Platform != platform {
			m.Components[key] = component{Platform: platform}
		}
	}
	return m
}

// text returns a point's value for people, or the last known while there is none.
func (d *device) text(p *devicemaps.Point, last string) string {
	if p == nil {
		return ""
	}
	if sample := d.latest.Sample(p); sample.Good() {
		return sample.String()
	}
	return last
}

// hasSensor leaves out a point that would only ever be unknown, such as pressure on a hot water
// boiler. Listing it as disabled would not do: that is for good, even if it comes into use.
// A sensor that the device once had stays, as gas flow does while a burner is on oil.
func (d *device) hasSensor(p *devicemaps.Point, had bool) bool {
	mayNotApply := len(p.Follows) > 0 || slices.ContainsFunc(p.Codings, func(c devicemaps.Coding) bool {
		return len(c.When) > 0
	}) ||
		slices.ContainsFunc(slices.Concat(p.Sentinels, p.WordSentinels), func(s devicemaps.Sentinel) bool {
			return s.Quality != devicemaps.Invalid && !provesUse(s.Quality)
		})
	if p.Show == devicemaps.Detail || !mayNotApply {
		return true
	}
	return d.firstCoding(p) != nil && (had || d.slots[p.Index].applies)
}

// firstCoding returns the first of a point's codings that the config's options allow, or nil.
func (d *device) firstCoding(p *devicemaps.Point) *devicemaps.Coding {
	ruledOut := func(t devicemaps.Term) bool {
		return t.Point == nil && (d.Options[t.Name] == "" || !t.Matches(0, d.Options[t.Name]))
	}
	for i := range p.Codings {
		if !slices.ContainsFunc(p.Codings[i].When, ruledOut) {
			return &p.Codings[i]
		}
	}
	return nil
}

// eventEntity passes over the events that are not its own, such as writes: it ignores an empty text.
func eventEntity(m *devicemaps.Map, topic string) component {
	kinds := append(collector.EventKinds(m), collector.EventAlert, collector.EventAlertCleared,
		collector.EventAcknowledged, collector.EventSilenced, collector.EventSilenceEnded, collector.EventNote)
	list, _ := json.Marshal(kinds) // strings always encode
	return component{
		Platform: "event", Name: "Event", StateTopic: topic, QoS: 1, EventTypes: kinds,
		ValueTemplate: "{{ value if value_json.event_type in " + string(list) + " else '' }}",
	}
}

// platforms returns the platform of each component, with or without those that are being removed.
func (m *description) platforms(removed bool) map[string]string {
	platforms := map[string]string{}
	for key, c := range m.Components {
		if removed || c.UniqueID != "" {
			platforms[key] = c.Platform
		}
	}
	return platforms
}

func (m *description) encode() string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(m) // its numbers are finite
	return strings.TrimSpace(text.String())
}
