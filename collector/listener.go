package collector

import (
	"time"

	"modbus-collector/collector/internal/listener"
)

// newListener returns the listener for a bus on which another master makes all requests.
func (b *bus) newListener() (*listener.Listener, []*overheardDevice) {
	l := listener.New(b.wiring, b.ports.openTap, b.health, b.log)
	devices := make([]*overheardDevice, len(b.devices))
	for i, d := range b.devices {
		devices[i] = newOverheardDevice(d, time.Now())
		l.Add(d.Address, devices[i])
	}
	return l, devices
}

func (b *bus) listenUntilStopped() {
	l, devices := b.newListener()
	for b.ctx.Err() == nil {
		b.contain(func() { l.Run(b.ctx) })
	}
	for _, d := range devices {
		d.raiseWrites(time.Now(), true)
	}
}
