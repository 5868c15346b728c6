package decode

import "modbus-collector/devicemaps"

// Coding returns the way in which the point is read now. Unless the quality is
// Good there is none, and the quality says why. That of a point with a ScaleBy is valid until the point is next
// decoded.
func (d *Decoder) Coding(p *devicemaps.Point) (*devicemaps.Coding, devicemaps.Quality) {
	if len(p.Follows) == 0 && p.Codings[0].When == nil {
		return &p.Codings[0], devicemaps.Good
	}
	for _, followed := range p.Follows {
		switch d.known[followed].Quality {
		case devicemaps.Good:
		case devicemaps.Unknown, devicemaps.Stale:
			return nil, devicemaps.Unknown
		case devicemaps.Unsupported:
			return nil, devicemaps.Unsupported
		default:
			return nil, devicemaps.Invalid
		}
	}
	quality := devicemaps.NotApplicable
	for i := range p.Codings {
		holds, decided := d.Holds(p.Codings[i].When, func(p *devicemaps.Point) Sample { return d.known[p] })
		if holds && p.ScaleBy != nil {
			return d.scaledBy(p, &p.Codings[i])
		}
		if holds {
			return &p.Codings[i], devicemaps.Good
		} else if !decided {
			quality = devicemaps.Unconfigured // all points are good here, so an option is not set
			break                             // a later case would only be a guess
		}
	}
	for _, followed := range p.Follows {
		// A code that the map does not know leaves the unit unknown.
		if s := d.known[followed]; followed.Enum && s.Text == "" {
			return nil, devicemaps.Invalid
		}
	}
	return nil, quality
}

// Holds tests a condition against the samples that lookup gives. It is not decided
// when no term is false but one lacks a good sample or a set option.
func (d *Decoder) Holds(c devicemaps.Condition, lookup func(*devicemaps.Point) Sample) (holds, decided bool) {
	decided = true
	for i := range c {
		term := &c[i]
		var s Sample
		if term.Point != nil {
			s = lookup(term.Point)
		} else if option := d.options[term.Name]; option != "" {
			s.Text = option
			s.Quality = devicemaps.Good
		}
		if !s.Good() {
			decided = false
		} else if !term.Matches(s.Int, s.Text) {
			return false, true
		}
	}
	return decided, decided
}
