package scan

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"modbus-collector/collector/internal/wire"
	sim "modbus-collector/internal/simulator"
)

var allURLs = []string{serialURL, transparentURL, tcpURL}

func TestEveryFamilyAndVariantIsToldApartAndNothingIsGuessed(t *testing.T) {
	for _, url := range allURLs {
		onFakeClock(t, url, func(r *rig) {
			var devices []*sim.Device
			var want []string
			add := func(family sim.Family, refusal sim.Refusal, name string) *sim.Device {
				address := 2 * (len(devices) + 1)
				devices, want = append(devices, sim.MustDevice(family, address, sim.Options{Still: true, OldFirmware: refusal})), append(want, fmt.Sprint(address, " ", name))
				return devices[len(devices)-1]
			}
			for _, family := range []sim.Family{sim.LMV5, sim.LMV3, sim.LMV26, sim.LMV36, sim.LMV378, sim.LMV6, sim.TR440, sim.NVAVM2} {
				add(family, 0, string(family))
			}
			add(sim.LMV5, sim.RefuseWithSilence, "lmv5")
			add(sim.LMV5, sim.RefuseWithException, "lmv5")
			add(sim.Generic, 0, "unknown")
			add(sim.LMV3, 0, "unknown").Set(sim.Holding, 98, 'L'<<8|'M', 'V'<<8|'9')
			r.plug(url, sim.LineOptions{}, devices...).Observe(func(x sim.Exchange) {
				if x.Unit <= 12 && len(x.Broken) > 0 || x.Function > 4 {
					r.Errorf("asked %v, which breaks %v", x.Request, x.Broken)
				}
			})
			r.wantFound(r.scan(known(url), upTo(2*len(devices))), want...)
		})
	}
}

func TestSerialSettingsAreFoundTryingTheFactorysFirst(t *testing.T) {
	onFakeClock(t, "57600 odd", func(r *rig) {
		r.baud, r.parity = 57600, "odd"
		r.plug(serialURL, sim.LineOptions{Baud: 57600}, still(sim.LMV6, 2), still(sim.LMV6, 255))
		got := r.scan(wire.Settings{URL: serialURL}, upTo(255))
		r.wantFound(got, "2 lmv6", "255 lmv6")
		var tried []string
		for _, line := range slices.Concat(got.tried[:3], got.lines) {
			tried = append(tried, fmt.Sprint(line.Baud, line.Parity))
		}
		if want := []string{"19200none", "115200even", "9600even", "57600odd", "57600odd"}; !slices.Equal(tried, want) {
			r.Errorf("tried first, and found with: %q", tried)
		}
	})
}

func TestAGatewaysFramingIsFound(t *testing.T) {
	for _, url := range []string{tcpURL, transparentURL} {
		for _, given := range []string{gatewayAddress, tcpURL, transparentURL} {
			for _, address := range []int{1, 7, 77} {
				if address == 77 && given != gatewayAddress && given != url {
					continue // a URL's own framing is believed for the unlikely addresses
				}
				onFakeClock(t, fmt.Sprint(url, " given as ", given, " with address ", address), func(r *rig) {
					r.plug(url, sim.LineOptions{}, still(sim.LMV5, address))
					got := r.scan(wire.Settings{URL: given}, upTo(80))
					r.wantFound(got, fmt.Sprint(address, " lmv5"))
					if got.lines[0].URL != url {
						r.Errorf("found on %s", got.lines[0].URL)
					}
				})
			}
		}
	}
}

func TestSlowLinksNeedNoTimeout(t *testing.T) {
	for _, url := range allURLs {
		for _, delay := range []time.Duration{300 * time.Millisecond, 800 * time.Millisecond} {
			for _, addresses := range [][]int{{1}, {3, 16, 17, 40}, {12}, {13}, {14}, {30}, {40}} {
				onFakeClock(t, fmt.Sprint(url, delay, addresses), func(r *rig) {
					var devices []*sim.Device
					var want []string
					for _, address := range addresses {
						devices, want = append(devices, still(sim.LMV3, address)), append(want, fmt.Sprint(address, " lmv3"))
					}
					r.plug(url, sim.LineOptions{}, devices...)
					r.keepsFraming = true
					near := r.scan(known(url), upTo(40))
					r.delay = delay
					far := r.scan(known(url), upTo(40))
					// Only the reads of the devices themselves take longer.
					r.wantFound(far, want...)
					if far.took > near.took+time.Duration(4*len(devices))*delay+wire.LateWindow {
						r.Errorf("it took %s, and %s on a quick link", far.took, near.took)
					}
				})
			}
		}
	}
}

func TestAGatewayThatWaitsLongForAbsentDevicesCostsOnlyItsOwnTime(t *testing.T) {
	for _, wait := range []time.Duration{100 * time.Millisecond, time.Second, 2 * time.Second, 3 * time.Second} {
		for _, given := range []string{tcpURL, gatewayAddress} {
			onFakeClock(t, fmt.Sprint(given, " ", wait), func(r *rig) {
				r.plug(tcpURL, sim.LineOptions{GatewayTimeout: wait}, still(sim.LMV5, 3), still(sim.TR440, 20))
				got := r.scan(known(given), upTo(20))
				r.wantFound(got, "3 lmv5", "20 tr440")
				if got.took > 22*wait+5*time.Second {
					r.Errorf("it took %s", got.took)
				}
			})
		}
	}
}

func TestARefusedConnectionIsTriedAgainBeforeItEndsTheScan(t *testing.T) {
	onFakeClock(t, "busy slot", func(r *rig) {
		r.plug(tcpURL, sim.LineOptions{}, still(sim.LMV5, 1))
		r.refusals = 2
		r.wantFound(r.scan(known(tcpURL), upTo(1)), "1 lmv5")
		r.refusals = 1000
		if got := r.scan(known(gatewayAddress), upTo(255)); got.err == nil || got.took > 5*time.Second {
			r.Errorf("with nobody listening: %v after %s", got.err, got.took)
		}
	})
}
