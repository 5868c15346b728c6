package collector

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/serve"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
)

// Serve is a Modbus TCP server for a bus. Its unit ids are the devices' addresses, and its registers their own.
type Serve struct {
	// Listen is a host and a port.
	Listen string
	// Allow lists the networks that may connect. If it is empty, only this machine may.
	Allow []netip.Prefix
	// Units are those of the devices' Writable bounds.
	Units decode.Units
}

// ServeHealth is how a bus's Modbus TCP server is doing. Listen is empty if it has none.
type ServeHealth struct {
	Listen string
	// Problem is empty while it listens.
	Problem string
	// Of the clients' requests, FromMemory were answered without the wire, PassedOn went to the device, and Refused got an
	// exception.
	FromMemory, PassedOn, Refused int64
}

func (s *Serve) same(other *Serve) bool {
	return s == other || s != nil && other != nil && s.Listen == other.Listen && s.Units == other.Units &&
		slices.Equal(s.Allow, other.Allow)
}

// newServer returns the server for a bus's devices.
func newServer(settings Bus, writers []*writer, guests *guestReads, store Store, log *slog.Logger) *serve.Server {
	server := serve.New(serve.Settings(*settings.Serve), log)
	planned := settings.Plan()
	for _, w := range writers {
		d := w.device
		words := serve.NewWords(d.queue.Device, d.queue.Planner, planned.Periods(d.Device))
		backend := servedDevice{device: d, commands: w.commands, guests: guests, store: store}
		d.served = server.Add(d.Address, backend, d.queue.Planner, words, w.settings)
	}
	return server
}

// servedDevice is a device as a serve.Backend.
type servedDevice struct {
	device   *device
	commands *commandQueue
	guests   *guestReads
	store    Store
}

var errUnreachable = errors.New("the device cannot be reached")

func (s servedDevice) Read(ctx context.Context, r *plan.Read) (words []uint16, took time.Duration, err error) {
	d := s.device
	err = errUnreachable
	s.guests.do(ctx, func() {
		started := time.Now()
		if d.registers.Lacks(r.Extent) {
			err = wire.Exception(serve.IllegalAddress)
		} else if !d.unreachable() {
			words, err = d.read(r, !d.registers.Proven(r.Extent))
			words = slices.Clone(words)
		}
		took = time.Since(started)
	})
	return words, took, err
}

func (s servedDevice) Submit(ctx context.Context, command *control.Command, done func()) {
	s.commands.submit(ctx, command, done)
}

func (s servedDevice) Record(source string, attempt control.Attempt) {
	e := writeEvent(source, attempt)
	s.device.journal.stamp(&e)
	s.store.Commit(e.Device, nil, []Event{e})
}
