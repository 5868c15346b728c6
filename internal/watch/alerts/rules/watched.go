package rules

import (
	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/value/latest"
)

// watched holds the latest values of the points that the rules look at.
type watched struct {
	latest.Table
	// decoder evaluates the map's conditions.
	decoder *decode.Decoder
}

func newWatched(d *collector.Device) *watched {
	return &watched{latest.OfSome(d.Map), decode.New(nil, d.Options)}
}
