package serve

import (
	"io"
	"log"
	"net/netip"
	"slices"
	"time"

	"github.com/simonvetter/modbus"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

const (
	mostConnections = 32
	// idleLimit is how long a connection may be without a whole request.
	idleLimit = 2 * time.Minute
)

// Handler answers clients. It is called by all connections side by side.
type Handler interface {
	Answer(Request) Answer
	// TurnedAway is told of a client that `allow` does not list.
	TurnedAway(netip.Addr)
}

// Listen starts a Modbus TCP server, and returns the function that stops it. With no allow list, only this machine is
// served.
func Listen(address string, allow []netip.Prefix, handler Handler) (stop func() error, err error) {
	server, err := modbus.NewServer(&modbus.ServerConfiguration{
		URL: "tcp://" + address, Timeout: idleLimit, MaxClients: mostConnections, Logger: log.New(io.Discard, "", 0),
	}, &adapter{allow, handler})
	if err != nil {
		return nil, err
	}
	return server.Stop, server.Start()
}

// adapter turns the library's requests into ours.
type adapter struct {
	allow   []netip.Prefix
	handler Handler
}

var libraryErrors = map[Exception]error{
	IllegalFunction: modbus.ErrIllegalFunction, IllegalAddress: modbus.ErrIllegalDataAddress,
	IllegalValue: modbus.ErrIllegalDataValue,
	5:            modbus.ErrAcknowledge, Busy: modbus.ErrServerDeviceBusy, 8: modbus.ErrMemoryParityError,
	NoSuchUnit: modbus.ErrGWPathUnavailable, NoReply: modbus.ErrGWTargetFailedToRespond,
}

func (a *adapter) ask(
	from string, unit uint8, table devicemaps.Table, address, count uint16, written []uint16,
) ([]uint16, error) {
	client, _ := netip.ParseAddrPort(from) // the zero value is on no list
	host := client.Addr().Unmap().WithZone("")
	if listed := slices.ContainsFunc(a.allow, func(p netip.Prefix) bool {
		return p.Contains(host)
	}); !listed && (len(a.allow) > 0 || !host.IsLoopback()) {
		a.handler.TurnedAway(host)
		return nil, modbus.ErrProtocolError // on which the library closes the connection
	}
	answer := a.handler.Answer(Request{
		netip.AddrPortFrom(host, client.Port()), int(unit), plan.Extent{
			Table: table, Address: int(address), Count: int(count),
		}, written,
	})
	if answer.Exception == None {
		return answer.Words, nil
	}
	if err, known := libraryErrors[answer.Exception]; known {
		return nil, err
	}
	return nil, modbus.ErrServerDeviceFailure
}

func (a *adapter) HandleHoldingRegisters(r *modbus.HoldingRegistersRequest) ([]uint16, error) {
	if !r.IsWrite {
		return a.ask(r.ClientAddr, r.UnitId, devicemaps.Holding, r.Addr, r.Quantity, nil)
	}
	return a.ask(r.ClientAddr, r.UnitId, devicemaps.Holding, r.Addr, r.Quantity, r.Args)
}

func (a *adapter) HandleInputRegisters(r *modbus.InputRegistersRequest) ([]uint16, error) {
	return a.ask(r.ClientAddr, r.UnitId, devicemaps.Input, r.Addr, r.Quantity, nil)
}

func (a *adapter) HandleCoils(r *modbus.CoilsRequest) ([]bool, error) {
	var written []uint16
	for _, on := range r.Args {
		written = append(written, 0)
		if on {
			written[len(written)-1] = 1
		}
	}
	return bits(a.ask(r.ClientAddr, r.UnitId, devicemaps.Coil, r.Addr, r.Quantity, written))
}

func (a *adapter) HandleDiscreteInputs(r *modbus.DiscreteInputsRequest) ([]bool, error) {
	return bits(a.ask(r.ClientAddr, r.UnitId, devicemaps.Discrete, r.Addr, r.Quantity, nil))
}

func bits(words []uint16, err error) ([]bool, error) {
	set := make([]bool, len(words))
	for i, word := range words {
		set[i] = word != 0
	}
	return set, err
}
