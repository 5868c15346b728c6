package collector

import (
	"sync"

	"modbus-collector/decode"
)

// scratch is space for the samples of one read. All buses share it, since few of them decode at one moment.
type scratch struct{ samples []decode.Sample }

var scratchPool = sync.Pool{New: func() any { return new(scratch) }}

func getScratch() *scratch { return scratchPool.Get().(*scratch) }

func (s *scratch) release() {
	s.samples = s.samples[:0]
	scratchPool.Put(s)
}
