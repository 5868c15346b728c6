package collector

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/plausible"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// completeApart reads the points whose words no one request can hold. A planned read gives only their highest word.
func (d *device) completeApart(r *plan.Read, words []uint16, samples []decode.Sample) {
	if !r.HasApart {
		return
	}
	words = slices.Clone(words) // the next request overwrites them
	for i, p := range r.Points {
		if p.Apart {
			samples[i] = d.readApart(p, words[p.Address-r.Address])
		}
	}
}

func (d *device) readApart(p *devicemaps.Point, highest uint16) decode.Sample {
	words, err := plausible.ReadUntorn(highest, p.Words, func(i int) (uint16, error) {
		word, err := d.read(&plan.Read{Extent: plan.Extent{
			Table: p.Table, Address: p.Addresses[i], Count: 1,
		}}, false)
		if err != nil {
			return 0, err
		}
		return word[0], nil
	})
	if err == nil {
		delete(d.sampling.apartFailures, p)
		return d.table.Decoder.DecodeWords(p, words)
	}
	if presence.Classify(err) == presence.Refused {
		return decode.Missing(p, devicemaps.Unsupported)
	}
	if d.sampling.apartFailures == nil {
		d.sampling.apartFailures = map[*devicemaps.Point]int{}
	}
	d.sampling.apartFailures[p]++
	if d.sampling.apartFailures[p] >= schedule.FailuresBeforeStale {
		return decode.Missing(p, devicemaps.Stale)
	}
	d.queue.Want(p, time.Now().Add(time.Second))
	return decode.Missing(p, devicemaps.Unknown)
}
