package mqtt

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// controlSuffix tells a point's control from its sensor. No point has a dash in its name.
	controlSuffix = "-set"
	// finestStep is the least that Home Assistant takes.
	finestStep = 0.001
	// widest bounds a number whose type would allow more than a browser holds exactly.
	widest = 1e15
)

// control returns the entity that writes a point, if the point may have one.
func (d *device) control(p *devicemaps.Point, units decode.Units, topic string, had bool) (component, bool) {
	bounds, listed := d.Writable[p.Name]
	if !listed || !p.Writable || p.LocalOnly || p.Kind == devicemaps.KindText {
		return component{}, false
	}
	coding := d.coding(p)
	if coding == nil && had {
		coding = d.firstCoding(p)
	}
	if coding == nil {
		return component{}, false
	}
	c := component{Name: p.Title, StateTopic: topic, CommandTopic: topic + "/set"}
	if p.EEPROM {
		c.Category = "config" // which also keeps it out of actions on a whole area, and of voice assistants
	}
	switch {
	case p.Command != nil:
		c.Platform, c.StateTopic = "button", ""
		return c, true
	case p.Kind == devicemaps.KindBool:
		c.Platform, c.ValueTemplate = "switch", onOffTemplate
		return c, true
	case p.Enum && p.Kind == devicemaps.KindInteger:
		return selectControl(c, p, bounds)
	}
	return numberControl(c, p, coding, units.Of(p), bounds)
}

// coding returns how the device codes a point as it is set up, or nil if that is not known.
func (d *device) coding(p *devicemaps.Point) *devicemaps.Coding {
	decoder := decode.New([]*devicemaps.Point{p}, d.Options)
	for _, followed := range p.Follows {
		decoder.Set(d.latest.Sample(followed))
	}
	coding, _ := decoder.Coding(p)
	return coding
}

func selectControl(c component, p *devicemaps.Point, bounds collector.Bounds) (component, bool) {
	uses := map[string]int{}
	for code := range p.Texts {
		uses[optionLabel(p, code, false)]++
	}
	var labels, values []string
	for _, code := range slices.Sorted(maps.Keys(p.Texts)) {
		value := valueOfCode(p, code)
		if bounds.Min != nil && float64(value) < *bounds.Min || bounds.Max != nil && float64(value) > *bounds.Max {
			continue
		}
		label := optionLabel(p, code, uses[optionLabel(p, code, false)] > 1)
		sent := strconv.FormatInt(value, 10)
		if label == p.Texts[code] {
			sent = label // in the record, a text says more than a number
		}
		c.Options = append(c.Options, label)
		labels = append(labels, fmt.Sprintf("%d: %s", value, quote(label)))
		values = append(values, quote(label)+": "+quote(sent))
	}
	c.Platform = "select"
	c.ValueTemplate = "{{ {" + strings.Join(labels, ", ") + "}.get(value_json.value) }}"
	c.CommandTemplate = "{{ {" + strings.Join(values, ", ") + "}[value] }}"
	return c, len(c.Options) > 0
}

// grid is the values that a point can be set to, in the user's unit: zero + n*step, to so many decimals.
type grid struct {
	zero, step float64
	decimals   int
}

func gridOf(p *devicemaps.Point, coding *devicemaps.Coding, unit string) grid {
	if p.Type.IsFloat() && coding.Step == 0 {
		return grid{step: finestStep, decimals: 3}
	}
	power := math.Pow10(coding.Decimals)
	g := grid{coding.Offset / power, math.Abs(coding.Factor) / power, coding.Decimals}
	if coding.Step > 0 {
		_, fraction, _ := strings.Cut(formatNumber(coding.Step), ".")
		g = grid{0, coding.Step, max(g.decimals, len(fraction))}
	}
	if unit != coding.Unit {
		size := devicemaps.Convert(1, coding.Unit, unit) - devicemaps.Convert(0, coding.Unit, unit)
		// Values are converted to one digit more than the device resolves, and only those are taken.
		decimals := max(0, coding.Decimals+int(math.Ceil(-math.Log10(size)))+1)
		g = grid{devicemaps.Convert(g.zero, coding.Unit, unit), g.step * size, decimals}
	}
	return g
}

func (g grid) at(n float64) float64 {
	power := math.Pow10(g.decimals)
	return math.Round((g.zero+n*g.step)*power)/power + 0
}

// within returns the least and the greatest value of the grid that lie between two limits.
func (g grid) within(low, high float64) (float64, float64) {
	first, last := math.Round((low-g.zero)/g.step), math.Round((high-g.zero)/g.step)
	if g.at(first) < low {
		first++
	}
	if g.at(last) > high {
		last--
	}
	return g.at(first), g.at(last)
}

// numberControl has no device class, with which Home Assistant would convert to values that the device cannot hold.
func numberControl(
	c component, p *devicemaps.Point, coding *devicemaps.Coding, unit string, bounds collector.Bounds,
) (component, bool) {
	g, limits := gridOf(p, coding, unit), rangeOf(p, coding)
	slack := 0.5 / math.Pow10(g.decimals) // a limit of the device's is on the grid, but for rounding
	low := devicemaps.Convert(limits[0], coding.Unit, unit) - slack
	high := devicemaps.Convert(limits[1], coding.Unit, unit) + slack
	if bounds.Min != nil {
		low = max(low, *bounds.Min)
	}
	if bounds.Max != nil {
		high = min(high, *bounds.Max)
	}
	low, high = g.within(low, high)
	if low >= high { // a counter that can only be reset, for one
		c.Platform, c.StateTopic, c.PayloadPress = "button", "", formatNumber(low)
		c.Name += ": set to " + c.PayloadPress
		return c, low == high
	}
	// A box, since a slider writes each value that it is let go at.
	c.Platform, c.Mode, c.Unit, c.Min, c.Max, c.Step = "number", "box", unit, &low, &high, max(g.step, finestStep)
	// Home Assistant ignores a state outside the limits, and would go on showing the last one.
	c.ValueTemplate = fmt.Sprintf("{{ value_json.value if value_json.value is number and %s <= value_json.value <= %s "+
		"else none }}", formatNumber(low), formatNumber(high))
	if unit != coding.Unit {
		// Few round numbers in one unit are a step in the other, so the nearest step is sent.
		c.Step = max(math.Pow10(-g.decimals), finestStep)
		c.CommandTemplate = fmt.Sprintf("{{ '%%.%df' | format(((value - %s) / %s) | round * %[3]s + %[2]s) }}",
			g.decimals, formatNumber(g.zero), formatNumber(g.step))
	}
	return c, true
}

// rangeOf returns the documented range in the device's unit, or else what the type can hold.
func rangeOf(p *devicemaps.Point, coding *devicemaps.Coding) [2]float64 {
	if coding.Range != nil {
		return *coding.Range
	}
	if p.Type.IsFloat() {
		return [2]float64{-widest * finestStep, widest * finestStep}
	}
	first, last := float64(p.RawRange().From), float64(p.RawRange().To)
	scaled := func(raw float64) float64 {
		return (max(-widest, min(widest, raw))*coding.Factor + coding.Offset) / math.Pow10(coding.Decimals)
	}
	return [2]float64{min(scaled(first), scaled(last)), max(scaled(first), scaled(last))}
}

func formatNumber(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
