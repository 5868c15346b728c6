package scan

import (
	"time"

	"modbus-collector/collector/internal/wire"
)

// A slow link needs no longer timeouts, since its late replies are overheard. A Modbus TCP gateway is different:
// it takes one request at a time, and waits for each absent device. Requests that come meanwhile pile up or are lost,
// so the scan must not go faster than the gateway.

const (
	// longestGatewayWait is given to one absent address, to see if the gateway ends its wait with an exception.
	longestGatewayWait = 3500 * time.Millisecond
	// noticeableWait is what a busy computer or network does not add to one reply by chance.
	noticeableWait = 100 * time.Millisecond
)

// pace is what is known of a gateway's wait.
type pace struct {
	sawSilence bool
	measured   bool
	// silentWait is what the gateway needs beyond the timeout, if it sends no exception.
	silentWait time.Duration
}

func (s *scanner) followsGateway() bool {
	return s.Timeout == 0 && s.settings.Scheme() == wire.ModbusTCP
}

// pacedRequest returns a probe whose timeout outlasts the gateway's wait.
func (s *scanner) pacedRequest(p pass, address, probe int) *wire.Request {
	request := s.request(address, s.probes[probe])
	switch {
	case !s.followsGateway():
	case s.line.GatewayWait() > 0:
		request.Timeout += 2 * s.line.GatewayWait() // which costs nothing, as the exception ends it
	case p.pace.measured:
		request.Timeout += p.pace.silentWait
	case len(s.found) > 0:
	case !p.pace.sawSilence:
		request.Timeout = longestGatewayWait
	case p.likely:
		request.Timeout = max(request.Timeout, slowLink)
	}
	return request
}

// measurePace follows a silent address with two reads of a device that answers. If the first takes longer, the gateway
// was still waiting.
func (s *scanner) measurePace(p pass) error {
	p.pace.sawSilence = true
	if !s.followsGateway() || p.pace.measured || len(s.found) == 0 || s.line.GatewayWait() > 0 {
		return nil
	}
	var took [2]time.Duration
	for i, probe := range s.probes {
		request, started := s.patientRequest(s.found[0].Address, probe), time.Now()
		request.Timeout = max(request.Timeout, longestGatewayWait)
		a, err := s.ask(request)
		took[i] = time.Since(started)
		if err != nil {
			return err
		} else if !a.showsDevice() {
			took[i] = slowLink
		}
	}
	p.pace.measured = true
	if took[0]-took[1] > noticeableWait {
		p.pace.silentWait = took[0] - took[1] + noticeableWait
	}
	return nil
}

// usualTry is how long an absent address takes.
func (s *scanner) usualTry(p pass) time.Duration {
	if wait := s.line.GatewayWait(); wait > 0 {
		return wait
	}
	return s.request(1, s.probes[0]).Timeout + p.pace.silentWait
}
