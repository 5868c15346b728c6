package scan

import (
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

func unhex(text string) []byte {
	data, _ := hex.DecodeString(text)
	return data
}

func TestStrayBytesGiveNoPhantomsAndCostNoTime(t *testing.T) {
	for _, url := range allURLs {
		for seed := range uint64(10) {
			onFakeClock(t, fmt.Sprint(url, " seed ", seed), func(r *rig) {
				r.plug(url, sim.LineOptions{}, still(sim.LMV5, 3), still(sim.LMV3, 30))
				clean := r.scan(known(url), upTo(40))
				r.meddle = func(to io.Writer) {
					random := rand.New(rand.NewPCG(seed, 0))
					for err := error(nil); err == nil; {
						time.Sleep(time.Duration(random.IntN(600)) * time.Millisecond)
						stray := make([]byte, 1+random.IntN(4))
						for i := range stray {
							stray[i] = byte(random.Uint32())
						}
						_, err = to.Write(stray)
					}
				}
				got := r.scan(known(url), upTo(40))
				r.wantFound(got, "3 lmv5", "30 lmv3")
				r.wantNote(got, "stray bytes")
				if got.took > clean.took*11/10 {
					r.Errorf("it took %s, and %s on a clean line", got.took, clean.took)
				}
			})
		}
	}
}

func TestOneValidFrameIsNoDevice(t *testing.T) {
	onFakeClock(t, "a reply from address 1, once", func(r *rig) {
		r.plug(serialURL, sim.LineOptions{})
		r.meddle = func(to io.Writer) {
			time.Sleep(400 * time.Millisecond)
			_, _ = to.Write(unhex("010402003cb921"))
		}
		r.wantFound(r.scan(known(serialURL), upTo(3)))
	})
}

// mbapServer answers each Modbus TCP read with what answer gives for it: the function and what follows.
func mbapServer(answer func(request []byte) []byte) func(io.ReadWriteCloser) {
	return func(conn io.ReadWriteCloser) {
		defer conn.Close()
		for request := make([]byte, 12); ; {
			if _, err := io.ReadFull(conn, request); err != nil {
				return
			}
			if body := answer(request); body != nil {
				_, _ = conn.Write(append([]byte{request[0], request[1], 0, 0, 0, byte(1 + len(body)), request[6]}, body...))
			}
		}
	}
}

// askUnit passes a request to one unit of a simulated line, whichever it was for.
func askUnit(r *rig, line *sim.Line, unit byte) func(request []byte) []byte {
	conn, gateway := net.Pipe()
	go line.ServeTCP(gateway)
	r.Cleanup(func() { conn.Close() })
	return func(request []byte) []byte {
		_, _ = conn.Write(append(append(request[:6:6], unit), request[7:]...))
		reply := make([]byte, 300)
		n, _ := conn.Read(reply)
		return reply[7:n]
	}
}

func TestADeviceThatIgnoresTheUnitIDIsListedOnce(t *testing.T) {
	for _, family := range []sim.Family{sim.LMV6, sim.TR440} {
		onFakeClock(t, string(family), func(r *rig) {
			r.serve = mbapServer(askUnit(r, sim.NewLine(sim.LineOptions{}, still(family, 1)), 1))
			got := r.scan(known(gatewayAddress), upTo(255))
			r.wantFound(got, "1 "+string(family))
			r.wantNote(got, "answers at every address")
		})
	}
}

func TestAGatewaysOddExceptionForAbsentDevicesIsNoDevice(t *testing.T) {
	for _, code := range []byte{1, 2, 4, 6, 10} {
		onFakeClock(t, fmt.Sprint("exception ", code), func(r *rig) {
			line := sim.NewLine(sim.LineOptions{}, still(sim.LMV5, 3), still(sim.LMV5, 4), still(sim.TR440, 6))
			units := map[byte]func([]byte) []byte{3: askUnit(r, line, 3), 4: askUnit(r, line, 4), 6: askUnit(r, line, 6)}
			r.serve = mbapServer(func(request []byte) []byte {
				if ask := units[request[6]]; ask != nil {
					return ask(request)
				}
				return []byte{request[7] | 0x80, code}
			})
			r.wantFound(r.scan(known(tcpURL), upTo(8)), "3 lmv5", "4 lmv5", "6 tr440")
		})
	}
}

func TestAGatewayThatIgnoresTheFirstRequestHidesNothing(t *testing.T) {
	for url, size := range map[string]int64{tcpURL: 12, transparentURL: 8} {
		onFakeClock(t, url, func(r *rig) {
			r.plug(url, sim.LineOptions{}, still(sim.LMV5, 1))
			serve := r.serve
			r.serve = func(conn io.ReadWriteCloser) {
				_, _ = io.CopyN(io.Discard, conn, size)
				serve(conn)
			}
			r.wantFound(r.scan(known(url), upTo(2)), "1 lmv5")
		})
	}
}

func TestASecondMasterIsReported(t *testing.T) {
	for _, url := range []string{serialURL, transparentURL} {
		onFakeClock(t, url, func(r *rig) {
			r.plug(url, sim.LineOptions{}, still(sim.LMV5, 3))
			// A read of one word from address 1, and its reply.
			r.meddle = every(700*time.Millisecond, unhex("010300000001840a"+"010302003cb855"))
			got := r.scan(known(url), upTo(6))
			r.wantFound(got, "3 lmv5")
			r.wantNote(got, "a second master is using this line")
		})
	}
}

func TestWhatWasHeardIsSaid(t *testing.T) {
	echo := func(conn io.ReadWriteCloser) { _, _ = io.Copy(conn, conn) }
	silent := func(conn io.ReadWriteCloser) { _, _ = io.Copy(io.Discard, conn) }
	for _, c := range []struct {
		url, want string
		arrange   func(r *rig)
	}{
		{serialURL, "nothing at all was heard", func(r *rig) { r.serve = silent }},
		{tcpURL, "nor as " + transparentURL, func(r *rig) { r.serve = silent }},
		{transparentURL, "nor as " + tcpURL, func(r *rig) { r.serve = silent }},
		{serialURL, "only the echo", func(r *rig) { r.serve = echo }},
		{serialURL, "fit no frame", func(r *rig) { r.serve, r.meddle = silent, every(100*time.Millisecond, unhex("f8e0fe")) }},
		{serialURL, "never quiet", func(r *rig) { r.serve, r.meddle = silent, every(time.Millisecond, unhex("f8")) }},
		{gatewayAddress, "exception 11", func(r *rig) { r.plug(tcpURL, sim.LineOptions{GatewayTimeout: time.Second}) }},
		{gatewayAddress, "closed", func(r *rig) {
			r.serve = func(conn io.ReadWriteCloser) { _, _ = conn.Read(make([]byte, 99)); conn.Close() }
		}},
		{serialURL, "something answers at address 2", func(r *rig) {
			r.plug(serialURL, sim.LineOptions{}, still(sim.LMV5, 2)).SetFault(func(sim.Request) sim.WireFault { return sim.WireFault{Kind: sim.Damaged} })
		}},
	} {
		onFakeClock(t, c.want, func(r *rig) {
			c.arrange(r)
			got := r.scan(known(c.url), upTo(20))
			r.wantFound(got)
			r.wantNote(got, c.want)
			if got.took > time.Minute {
				r.Errorf("it took %s", got.took)
			}
		})
	}
}

func TestAGatewayThatWaitsInSilenceHidesNothing(t *testing.T) {
	for _, wait := range []time.Duration{500 * time.Millisecond, time.Second} {
		for _, loses := range []bool{false, true} {
			onFakeClock(t, fmt.Sprint(wait, ", loses requests meanwhile: ", loses), func(r *rig) {
				line := sim.NewLine(sim.LineOptions{}, still(sim.LMV5, 3), still(sim.LMV3, 15), still(sim.LMV3, 38))
				units := map[byte]func([]byte) []byte{3: askUnit(r, line, 3), 15: askUnit(r, line, 15), 38: askUnit(r, line, 38)}
				var freeAt time.Time
				r.serve = mbapServer(func(request []byte) []byte {
					if loses && time.Now().Before(freeAt) {
						return nil
					}
					time.Sleep(time.Until(freeAt))
					if ask := units[request[6]]; ask != nil {
						return ask(request)
					}
					freeAt = time.Now().Add(wait)
					return nil
				})
				r.wantFound(r.scan(known(tcpURL), upTo(40)), "3 lmv5", "15 lmv3", "38 lmv3")
			})
		}
	}
}
