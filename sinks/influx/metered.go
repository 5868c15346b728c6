package influx

import (
	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/series/metered"
)

// thinning keeps a thinner for each device, on a metered link. The batcher's lock guards it.
type thinning struct {
	thinners map[*collector.Device]*metered.Thinner
	picked   []decode.Sample
}

// pick returns the samples that are written at once. The next call uses the slice again.
func (t *thinning) pick(r *collector.Reading) []decode.Sample {
	thinner := t.thinners[r.Device]
	if thinner == nil {
		thinner = metered.NewThinner(r.Device.Map)
		t.thinners[r.Device] = thinner
	}
	t.picked = thinner.Pick(t.picked[:0], r.Samples, r.Time)
	return t.picked
}

// flushThinners writes the samples that were held for the end of the batch. The caller holds b.mu.
func (b *batcher) flushThinners() {
	if b.thinning == nil {
		return
	}
	var fields sampleFields
	for device, thinner := range b.thinning.thinners {
		values := thinner.Flush()
		for len(values) > 0 {
			reply := collector.Reading{Device: device, Time: values[0].Time}
			for len(values) > 0 && values[0].Time.Equal(reply.Time) {
				reply.Samples = append(reply.Samples, values[0].Sample)
				values = values[1:]
			}
			fields.set(reply.Samples)
			b.addSamples(device, &fields, reply.Time)
		}
	}
}
