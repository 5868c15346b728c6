package rules

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/phrase"
)

// Threshold is a user's rule on one point. Its numbers are in the config's units.
type Threshold struct {
	Name, Point string
	// Devices, if empty, stands for each device that has the point.
	Devices []string
	// The rule holds while the value is above Above, below Below, or equal to Equals.
	Above, Below *float64
	// Equals is a number, true or false, or a text: the meaning of a code, or the value of a text point.
	Equals *string
	// When, if not nil, is a condition on other points, as in a map. The rule holds only while that does.
	When map[string][]string
	// Hysteresis is how far the value must come back for the alert to end.
	Hysteresis      float64
	For             time.Duration
	Severity, Check string
}

// PointOn returns the point that the rule watches on a device, or nil.
func (t *Threshold) PointOn(d *collector.Device) *devicemaps.Point {
	p := d.Map.Point(t.Point)
	if p == nil || p.Command != nil || slices.Contains(d.Exclude, p.Name) ||
		len(t.Devices) > 0 && !slices.Contains(t.Devices, d.Name) {
		return nil
	}
	return p
}

// WhenOn returns the rule's condition for a device, or why the device cannot tell whether it holds.
func (t *Threshold) WhenOn(d *collector.Device) (devicemaps.Condition, error) {
	if t.When == nil {
		return nil, nil
	}
	when, err := d.Map.Condition(t.When)
	for _, p := range when.Points() {
		if slices.Contains(d.Exclude, p.Name) {
			return nil, fmt.Errorf("%s is excluded, and so not read", p.Name)
		}
	}
	return when, err
}

// EqualNumber reads a rule's Equals as a number, where true is 1 and false is 0.
func EqualNumber(text string) (number float64, ok bool) {
	switch strings.ToLower(text) {
	case "true", "on", "yes":
		return 1, true
	case "false", "off", "no":
		return 0, true
	}
	number, err := yamlfile.ParseFloat(text)
	return number, err == nil
}

// MeansText reports whether Equals is to be compared with a point's text, and not with its number.
// A TR440's alarm state has the text "on" for the number 2.
func MeansText(p *devicemaps.Point, equals string) bool {
	if _, err := yamlfile.ParseFloat(equals); err == nil {
		return p.Kind == devicemaps.KindText
	}
	return p.Kind != devicemaps.KindBool
}

type threshold struct {
	*Threshold
	point *devicemaps.Point
	when  devicemaps.Condition
	units decode.Units
	// readOnce marks a constant point, for which no later sample would confirm that the rule holds.
	readOnce bool
	// number is Equals as a number, unless byText.
	number float64
	byText bool
	// since is when the rule began to hold, or zero.
	since time.Time
}

func startThreshold(d *Device, rule *Threshold, units decode.Units) {
	t := &threshold{Threshold: rule, point: rule.PointOn(d.device), units: units}
	if t.point == nil {
		return
	}
	when, err := rule.WhenOn(d.device)
	if err != nil {
		return
	}
	t.when = when
	t.readOnce = !t.point.Derived && d.device.Tier(t.point) == devicemaps.Constant
	if t.Equals != nil {
		t.number, _ = EqualNumber(*t.Equals)
		t.byText = MeansText(t.point, *t.Equals)
	}
	d.keys = append(d.keys, t.Name)
	d.latest.Keep(append(when.Points(), t.point)...)
	d.onReading = append(d.onReading, func(now time.Time, samples []decode.Sample) {
		// A value from before the condition began to hold must not raise the alert.
		if t.applies(d.latest, &d.alerts) && (hasSample(samples, t.point) || t.readOnce) {
			t.judge(now, d.latest.Sample(t.point), &d.alerts)
		}
	})
}

// applies reports whether the rule's condition holds. If it is known not to, the alert ends.
func (t *threshold) applies(values *watched, alerts *openAlerts) bool {
	holds, decided := values.decoder.Holds(t.when, values.Sample)
	if !holds {
		t.since = time.Time{}
	}
	if !holds && decided {
		alerts.clear(t.Name, "the rule's condition no longer holds")
	}
	return holds
}

// holds moves the limits inwards by a margin.
func (t *threshold) holds(s *decode.Sample, margin float64) bool {
	const roundingError = 1e-9 // 0.3 - 0.1 is not quite 0.2
	switch value := s.Number(); {
	case t.byText:
		return strings.EqualFold(s.Text, *t.Equals)
	case t.Equals != nil:
		return math.Abs(value-t.number) <= margin+roundingError
	default:
		return t.Above != nil && value > *t.Above-margin+roundingError ||
			t.Below != nil && value < *t.Below+margin-roundingError
	}
}

func (t *threshold) judge(now time.Time, s decode.Sample, alerts *openAlerts) {
	s = s.In(t.units)
	stands := alerts.has(t.Name)
	switch {
	case !s.Good():
		t.since = time.Time{}
	case stands && !t.holds(&s, t.Hysteresis):
		alerts.clear(t.Name, t.point.Title+" is "+s.String())
	case stands || !t.holds(&s, 0):
		t.since = time.Time{}
	default:
		t.since = cmp.Or(t.since, now)
		if now.Sub(t.since) >= t.For || t.readOnce {
			t.since = time.Time{}
			alerts.raise(collector.Event{
				Rule: t.Name, Severity: t.Severity, Point: t.Point, Text: t.describe(&s), Check: t.Check,
			})
		}
	}
}

// describe writes, for example, "Flue temperature is 251 °C, above 240 °C for 5 min".
func (t *threshold) describe(s *decode.Sample) string {
	limit := func(side string, value float64) string {
		return strings.TrimSpace(", " + side + " " + strconv.FormatFloat(value, 'f', -1, 64) + " " + s.Unit)
	}
	text := t.point.Title + " is " + s.String()
	if t.Above != nil && s.Number() > *t.Above {
		text += limit("above", *t.Above)
	} else if t.Below != nil {
		text += limit("below", *t.Below)
	}
	if t.For >= time.Second {
		text += " for " + phrase.Span(t.For)
	}
	return text
}
