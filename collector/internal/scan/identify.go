package scan

import (
	"cmp"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// device is what has answered a probe, while it is being identified.
type device struct {
	Found
	scanner *scanner
	probe   plan.Extent
	probed  answer

	// answers holds the words of each read made; nil is a refusal or silence.
	answers map[plan.Extent][]uint16
	// answeredAgain says that a request after the probe was answered too. One frame alone may have been a stray one.
	answeredAgain, isGone bool
	gaveValues            bool
	// err ends the scan.
	err error
}

func (d *device) identify() error {
	d.answers, d.gaveValues = map[plan.Extent][]uint16{}, d.probed.err == nil
	d.Map = d.findMap()
	d.confirm()
	return d.err
}

// confirm repeats the probe if nothing else was answered. After silence to that, no more is asked.
func (d *device) confirm() {
	if !d.answeredAgain && !d.isGone {
		d.ask(d.probe)
		d.isGone = !d.answeredAgain
	}
}

// findMap tries the maps' rules, first of those maps that would have taken the probe as this device did.
func (d *device) findMap() *devicemaps.Map {
	for _, alike := range []bool{true, false} {
		for _, m := range d.scanner.Maps {
			if (d.probe.AllowedBy(m) == (d.probed.err == nil)) == alike && d.fits(m) {
				return m
			}
		}
		if d.Identity != "" {
			break // it has said what it is, and that is none of ours
		}
	}
	return nil
}

// fits goes by the first rule that is decided. The later rules are for devices that lack its registers.
func (d *device) fits(m *devicemaps.Map) bool {
	for _, rule := range m.Identify {
		if holds, decided := d.test(m, rule); decided {
			return holds
		}
	}
	return false
}

// test reads what a rule needs, and stops at the first read that fails or rules it out.
func (d *device) test(m *devicemaps.Map, rule devicemaps.Condition) (holds, decided bool) {
	decoder, samples := decode.New(m.Points, nil), map[*devicemaps.Point]decode.Sample{}
	planner := plan.Cache{}.Planner(&plan.Device{Map: m}, d.scanner.settings)
	for _, r := range planner.ReadsOf(rule.Points(), nil, nil) {
		words := d.read(r.Extent)
		if words == nil {
			return false, false
		}
		for _, s := range decoder.Decode(nil, r.Points, r.Address, words) {
			samples[s.Point] = s
			if s.Good() && s.Point == m.ModelPoint {
				d.Identity = s.Text
			}
		}
		holds, decided = decoder.Holds(rule, func(p *devicemaps.Point) decode.Sample { return samples[p] })
		if decided {
			break
		}
	}
	return holds, decided
}

// read returns nil for a refusal or silence.
func (d *device) read(r plan.Extent) []uint16 {
	words, asked := d.answers[r]
	for try := 0; try < 2 && !asked && !d.isGone && d.err == nil; try++ {
		a := d.ask(r)
		words, asked = a.words, a.err == nil || a.isRefusal()
		d.confirm()
	}
	d.answers[r] = words
	return words
}

func (d *device) ask(r plan.Extent) answer {
	a, err := d.scanner.ask(d.scanner.patientRequest(d.Address, r))
	d.err = cmp.Or(d.err, err)
	if err == nil && a.showsDevice() {
		d.answeredAgain, d.gaveValues = true, d.gaveValues || a.err == nil
	}
	return a
}
