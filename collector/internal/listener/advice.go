package listener

import (
	"log/slog"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector/internal/listen"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

const (
	// adviceAfter is how long the other master has to ask for a point before the log says that it does not.
	adviceAfter = time.Minute
	// mostSpoiled is how many reads the log names whose replies are lost to an ignored read.
	mostSpoiled = 20
)

// Adviser logs, once each, what keeps values of one device from being heard.
type Adviser struct {
	heard *listen.Device
	table *values.Table
	log   *slog.Logger

	advised, contradicted bool
	spoiled               []listen.Request
}

// NewAdviser takes a log that names the device.
func NewAdviser(heard *listen.Device, table *values.Table, log *slog.Logger) *Adviser {
	return &Adviser{heard: heard, table: table, log: log}
}

// Review logs what the user can do about points that the other master leaves out.
func (a *Adviser) Review(onlineFor time.Duration) {
	if stated, found := a.heard.Contradicted(); found && !a.contradicted {
		a.contradicted = true
		a.log.Warn("the device says otherwise than `options` in the config, and the device counts",
			"point", stated.Point.Name,
			"config", stated.String(), "device_says", a.table.Sample(stated.Point).String())
	}
	if a.advised || onlineFor < adviceAfter {
		return
	}
	a.advised = true
	if units := a.heard.UnitsNeeded(); len(units) > 0 {
		a.log.Warn("the other master does not ask for what gives some points their unit, so those have no value",
			"points", pointNames(units),
			"check", "state them under the device's `options`; `collector plan` lists the choices")
	}
	if a.table.Map.Lockout != nil && a.table.Named(devicemaps.Lockout).Quality == devicemaps.NotRequested {
		a.log.Warn("the other master does not ask for what shows a lockout, so lockouts can be missed",
			"points", pointNames(a.table.Map.Lockout.When.Points()),
			"check", "have that master read them; `collector plan` gives their addresses")
	}
}

// Ignored logs which values are lost because the other master keeps making a read that gets no reply.
func (a *Adviser) Ignored(x *listen.Exchange) {
	if len(a.spoiled) >= mostSpoiled || slices.Contains(a.spoiled, x.Request) {
		return
	}
	a.spoiled = append(a.spoiled, x.Request)
	lost := a.heard.PointsIn(x.Request)
	text := "the device ignores a read of the other master, and the next reply of that length is discarded"
	if rule := a.table.Map.Lockout; rule != nil && slices.Contains(lost, rule.When.Points()[0]) {
		text += ", so lockouts can be missed"
	}
	a.log.Warn(text, "ignored", x.Ignored.Extent().String(), "discarded", x.Extent().String(),
		"points", pointNames(lost),
		"check", "remove the ignored read from that master")
}

func pointNames(points []*devicemaps.Point) string {
	names := make([]string, len(points))
	for i, p := range points {
		names[i] = p.Name
	}
	return strings.Join(names, ", ")
}

// WhySilent explains a device of which no reply is heard. asked says that requests to it are.
func WhySilent(asked, heardBefore bool) presence.Explained {
	switch {
	case asked:
		return presence.Explained{Text: "the device does not answer the other master", Check: "its power and its cable"}
	case heardBefore:
		return presence.Explained{
			Text: "the other master is no longer heard asking for the device", Check: "that master, and our adapter's cable",
		}
	}
	return presence.Explained{
		Text:  "the other master is not heard asking for the device",
		Check: "`address` in the config; `collector scan --listen` shows who is asked",
	}
}
