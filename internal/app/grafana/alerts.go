package grafana

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/watch/alerts/rules"
)

const day = 24 * time.Hour

// alertRule fires for each series whose value passes the limit.
type alertRule struct {
	name, title, severity string
	// summary and advice are templates. The value that is compared is $values.Value.
	summary, advice string
	// code, if not empty, is the template of a third annotation.
	code string
	// board is the dashboard that the advice links to.
	board   string
	queries []alertQuery
	// summed adds up a query's rows, where otherwise the last counts.
	summed bool
	// formula makes the value, unless a query has that name.
	formula string
	below   bool
	limit   float64
	// tunable, if not empty, describes a limit that users may want to change.
	tunable string
	pending time.Duration
	// watchdog rules also fire when there is no data at all, or the database fails.
	watchdog bool
}

// alertQuery is reduced to one number per series, which has the query's name.
type alertQuery struct {
	name, query string
	window      time.Duration
}

func value(window time.Duration, query string) []alertQuery {
	return []alertQuery{{"Value", query, window}}
}

const (
	deviceLabel = "{{ $labels.device }} at {{ $labels.site }}"
	valueLabel  = `{{ printf "%.0f" $values.Value.Value }}`
)

func hours(span time.Duration) string {
	if span == time.Hour {
		return "an hour"
	}
	return fmt.Sprint(span.Hours(), " hours")
}

func perDevice(measurement string) source {
	return source{measurement: measurement, tags: []string{"site", "device"}}
}

func alertRules(all *equipment) []alertRule {
	return slices.Concat(lockoutRules(all.burners), combustionRules(all.burners), relayRules(all.relays),
		connectionRules(), problemRules())
}

func lockoutRules(burners family) []alertRule {
	limits := rules.Defaults()
	locked := call("last", devicemaps.Lockout)
	// One query without data would silence the whole rule, so this one has data whenever the lockout has.
	code := source{measurement: burners.measurement, tags: []string{"site", "device", "map"}}.
		whole(call("last", devicemaps.ErrorCode)+" + 0 * "+locked) + " fill(-1)"
	lockouts := perDevice("event").ofKind("lockout").whole(call("count", "id"))
	deliveries := source{"collector_sink", `"sink" = 'influxdb'`, []string{"site"}}
	return []alertRule{{
		name: "locked-out", title: "Locked out now", severity: "critical", board: "lockouts",
		// The window is long so that losing the burner does not pass for a reset.
		queries: []alertQuery{{"Value", perDevice(burners.measurement).whole(locked), day}, {"Code", code, day}},
		code:    codeTemplate(burners),
		summary: deviceLabel + " is locked out",
		advice:  "It will not fire until it is reset at the burner. Find the cause first, from the code and the phase.",
	}, {
		name: "new-lockout", title: "New lockout", severity: "warning", board: "lockouts",
		queries: value(10*time.Minute, lockouts),
		summary: deviceLabel + " had a lockout in the last 10 minutes",
		advice:  "It may have been reset since. The dashboard has the code and the phases that led up to it.",
	}, {
		// A lockout that waited in the outbox keeps its own time, and so arrives too old for the rule above.
		// The reports of the outage arrive with it: one of 10 minutes fills half of their window.
		name: "late-lockout", title: "Lockout reported late", severity: "warning", board: "lockouts",
		queries: []alertQuery{
			{"Lockouts", lockouts, 3 * day}, {"Delivering", deliveries.whole(call("mean", "up")), 20 * time.Minute},
		},
		formula: "$Lockouts * ($Delivering < 0.6)",
		summary: deviceLabel + " may have locked out while its collector could not reach the database",
		advice: "The outage has just ended. Lockouts in the last 3 days: " + valueLabel +
			". Check for one that raised no alert.",
	}, {
		name: "repeated-lockouts", title: "Repeated lockouts", severity: "critical", board: "lockouts",
		queries: value(limits.RepeatedLockouts.Within, lockouts),
		limit:   float64(limits.RepeatedLockouts.MoreThan),
		tunable: "more lockouts than this in " + hours(limits.RepeatedLockouts.Within),
		summary: deviceLabel + " locked out " + valueLabel + " times in " + hours(limits.RepeatedLockouts.Within),
		advice:  rules.Advice(rules.RepeatedLockouts),
	}}
}

// codeTemplate writes $values.Code as the burner's display shows it, with its meaning.
func codeTemplate(burners family) string {
	// Grafana's templates can turn a float into an integer only by way of a time.
	text := `{{ with $values.Code }}{{ if ge .Value 0.0 }}{{ $code := (toTime .Value).Unix }}`
	dialects := burners.dialects(devicemaps.ErrorCode)
	named := dialects[:len(dialects)-1]
	for _, d := range named {
		format := "%d"
		if d.point.Hex {
			format = "0x%02X"
		}
		text += fmt.Sprintf(`{{ if eq .Labels.map "%s" }}{{ printf %q $code }}`, strings.Join(d.names, `" "`), format)
		for _, code := range slices.Sorted(maps.Keys(d.point.Texts)) {
			text += fmt.Sprintf(`{{ if eq $code %d }} %s{{ end }}`, code, inTemplate(d.point.Texts[code]))
		}
		text += "{{ else }}"
	}
	return text + "{{ $code }} (decimal)" + strings.Repeat("{{ end }}", len(named)) + "{{ else }}unknown{{ end }}{{ end }}"
}

// inTemplate keeps a map's own text from being run.
func inTemplate(text string) string {
	if strings.Contains(text, "{") {
		return fmt.Sprintf("{{ %q }}", text)
	}
	return text
}

func combustionRules(burners family) []alertRule {
	limits := rules.Defaults()
	// Half minutes in which it burned throughout. They also join points that come in different replies.
	flames := perDevice(burners.measurement)
	halfMinutes := flames.per(fmt.Sprintf(`min("flame_signal") AS "flame", %s AS "load", %s AS "stage"`,
		call("min", devicemaps.Output), call("min", devicemaps.OutputStage)), "time(30s)")
	// No time filter outside: the first half minute starts before the window, and InfluxDB would end its answer there.
	flame := fmt.Sprintf(`SELECT median("flame") FROM (%s) WHERE "flame" > 0 AND ("load" > 0 OR "stage" > 0)%s`,
		halfMinutes, flames.groupBy(""))
	return []alertRule{{
		name: "short-cycling", title: "Short cycling", severity: "warning", board: "burner",
		// Events, since the burner's own counter would put all the starts of an outage into one hour.
		queries: value(limits.ShortCycling.Within, perDevice("event").ofKind("burner_start").whole(call("count", "id"))),
		limit:   float64(limits.ShortCycling.MoreThan),
		tunable: "more starts than this in " + hours(limits.ShortCycling.Within),
		summary: deviceLabel + " started " + valueLabel + " times in " + hours(limits.ShortCycling.Within),
		advice:  rules.Advice(rules.ShortCycling),
	}, {
		name: "weak-flame", title: "Weak flame", severity: "warning", board: "burner",
		queries: value(5*time.Minute, flame), pending: limits.WeakFlameFor,
		below: true, limit: limits.WeakFlameBelow, tunable: "a flame signal below this while firing, in %",
		summary: deviceLabel + " is firing with a flame signal of only " + valueLabel + " %",
		advice:  rules.Advice(rules.WeakFlame),
	}}
}

func relayRules(relays family) []alertRule {
	eventsOf := func(alert string) []devicemaps.EventRule {
		return relays.eventRules(func(rule devicemaps.EventRule) bool {
			return rules.MirrorOf(relays.measurement, &rule) == alert
		})
	}
	tripEvent := eventsOf(rules.RelayTrip)[0]
	trip := tripEvent.When[0]
	var sensorErrors []string
	for _, rule := range eventsOf(rules.SensorFault) {
		sensorErrors = append(sensorErrors, call("last", rule.When[0].Point.Name))
	}
	each := perDevice(relays.measurement)
	return []alertRule{{
		name: "relay-trip", title: "Temperature trip", severity: "critical", board: "relay",
		queries: value(day, each.whole(call("last", trip.Point.Name))), limit: float64(trip.Values[0].From - 1),
		summary: deviceLabel + " has tripped on temperature",
		advice:  "Check: " + tripEvent.Check,
	}, {
		name: "sensor-fault", title: "Temperature sensor fault", severity: "warning", board: "relay",
		queries: value(day, each.whole(strings.Join(slices.Compact(sensorErrors), " + "))+" fill(0)"),
		summary: deviceLabel + " has a shorted or interrupted sensor",
		advice:  "That temperature is not being watched. The dashboard names the sensor; check it and its wiring.",
	}}
}

func connectionRules() []alertRule {
	devices := source{measurement: "collector_device", tags: []string{"site", "bus", "device"}}
	// Each site of the last week gets its five newest minutes, empty or not: a series that vanished would alert nobody.
	sites := source{measurement: "collector_bus", tags: []string{"site"}}
	reports := fmt.Sprintf(`SELECT count("up") %s%s fill(0) ORDER BY time DESC LIMIT 5`,
		sites.from("$timeFilter"), sites.groupBy("time(1m)"))
	return []alertRule{{
		name: "device-offline", title: "Device offline", severity: "warning", board: "health",
		queries: value(10*time.Minute, devices.whole(call("last", "online"))), below: true, limit: 1,
		pending: rules.Defaults().OfflineFor,
		summary: deviceLabel + " does not answer",
		advice:  "Check its power and the wiring of bus {{ $labels.bus }}. The collector's log gives the likely causes.",
	}, {
		name: "collector-silent", title: "Collector silent", severity: "critical", board: "health", watchdog: true,
		queries: value(7*day, reports), summed: true, below: true, limit: 1, pending: time.Minute,
		summary: `No data from {{ or $labels.site "any site" }} for 5 minutes`,
		advice: "No other alert can fire there meanwhile. Check the collector's power, its service, " +
			"and its way to the database.",
	}}
}
