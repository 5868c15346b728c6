package wire

import (
	"encoding/hex"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/internal/base/frame"
	sim "modbus-collector/internal/simulator"
)

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func withCRC(text string) string {
	b := unhex(text)
	return hex.EncodeToString(frame.Frame{Unit: b[0], Function: b[1], Data: b[2:]}.AppendRTU(nil))
}

// scripted sends the first request of a line, whose other end answers with pieces of bytes, 10 ms apart.
func scripted(t *testing.T, url string, q *Request, pieces ...string) (words []uint16, err error) {
	synctest.Test(t, func(*testing.T) {
		ours, theirs := net.Pipe()
		go func() {
			_, _ = theirs.Read(make([]byte, frame.Longest))
			for _, piece := range pieces {
				time.Sleep(10 * ms)
				_, _ = theirs.Write(unhex(piece))
			}
		}()
		l := NewLineOn(Settings{URL: url, Baud: 19200}, slog.New(slog.DiscardHandler), func() (Port, error) { return SocketPort{ours}, nil })
		words, err = l.Do(q)
		l.Close()
		time.Sleep(time.Second)
	})
	return words, err
}

// The request of these tests is for two words at address 6 of unit 11, as in the LMV5's manual.
const (
	rtuRequest = "0B 03 0006 0002 24A0"
	rtuReply   = "0B 03 04 0000 42C8 6105"
	tcpReply   = "0001 0000 0007 0B 03 04 0000 42C8"
)

func TestRepliesAreFoundInAStream(t *testing.T) {
	for name, c := range map[string]struct {
		via    route
		pieces []string
	}{
		"byte by byte":               {serialLine, strings.Fields("0B 03 04 00 00 42 C8 61 05")},
		"between stray zeros":        {serialLine, []string{"00" + rtuReply + "00"}},
		"behind its echo":            {serialLine, []string{rtuRequest[:8], rtuRequest[8:] + rtuReply}},
		"behind a start of its own":  {serialLine, []string{"0B 03 04 00", rtuReply}},
		"behind a false exception":   {serialLine, []string{"0B 83 02 0000", rtuReply}},
		"TCP header, then body":      {tcpGateway, []string{tcpReply[:17], tcpReply[17:]}},
		"TCP in the last word":       {tcpGateway, []string{tcpReply[:31], tcpReply[31:]}},
		"TCP behind a heartbeat":     {tcpGateway, []string{"51 51 51" + tcpReply}},
		"TCP doubled":                {tcpGateway, []string{tcpReply + tcpReply}},
		"TCP behind another's reply": {tcpGateway, []string{"FFFF 0000 0007 0B 03 04 0009 0009", tcpReply}},
		"TCP cut short, then whole":  {tcpGateway, []string{tcpReply[:23], tcpReply}},
	} {
		if words, err := scripted(t, c.via.url, read(11, 6, 2), c.pieces...); err != nil || !slices.Equal(words, []uint16{0, 0x42C8}) {
			t.Errorf("%s: got %v and %v", name, words, err)
		}
	}
}

func TestAMissSaysWhatWasHeard(t *testing.T) {
	for name, c := range map[string]struct {
		via    route
		pieces []string
		want   Heard
		text   string
	}{
		"nothing":                     {serialLine, nil, Nothing, "nothing at all"},
		"nothing on TCP":              {tcpGateway, nil, Nothing, "rtuovertcp://gateway:502"},
		"nothing on RTU over TCP":     {transparentGateway, nil, Nothing, " tcp://gateway:502"},
		"echo":                        {serialLine, []string{rtuRequest}, Echo, "echo"},
		"another baud rate":           {serialLine, []string{"E0 FC 80 78"}, Noise, "baud rate"},
		"bad CRC":                     {serialLine, []string{"0B 03 04 0000 42C8 6106"}, Damaged, "termination"},
		"another unit":                {serialLine, []string{withCRC("0C 03 04 0000 42C8")}, OtherUnit, "address 12"},
		"another length":              {serialLine, []string{withCRC("0B 03 02 0000")}, Damaged, "byte count of 2"},
		"Modbus ASCII":                {serialLine, []string{hex.EncodeToString([]byte(":0B0304000042C8E4\r\n"))}, OtherFraming, "ASCII"},
		"another master":              {serialLine, []string{withCRC("0B 03 0100 0002"), rtuReply}, OtherMaster, "second master"},
		"two fresh replies":           {serialLine, []string{rtuReply + withCRC("0B 03 04 0001 0002")}, OtherMaster, "second master"},
		"TCP where RTU is set":        {transparentGateway, []string{tcpReply}, OtherFraming, "change the url to tcp://gateway:502"},
		"RTU where TCP is set":        {tcpGateway, []string{rtuReply}, OtherFraming, "change the url to rtuovertcp://gateway:502"},
		"a web server":                {tcpGateway, []string{hex.EncodeToString([]byte("HTTP/1.1 400 Bad Request\r\n"))}, Noise, "port number"},
		"transaction id":              {tcpGateway, []string{"0100" + tcpReply[4:]}, WrongHeader, "transaction id 256"},
		"protocol id":                 {tcpGateway, []string{"0001 0004" + tcpReply[9:]}, WrongHeader, "protocol id 4"},
		"length too small":            {tcpGateway, []string{"0001 0000 0006" + tcpReply[14:]}, WrongHeader, "length 6, where 7"},
		"length too great":            {tcpGateway, []string{"0001 0000 0009" + tcpReply[14:]}, WrongHeader, "length 9, where 7"},
		"unit id":                     {tcpGateway, []string{"0001 0000 0007 01" + tcpReply[17:]}, WrongHeader, "unit id 1"},
		"no path":                     {tcpGateway, []string{"0001 0000 0003 FF 83 0A"}, GatewayGaveUp, "no path"},
		"cut short":                   {tcpGateway, []string{tcpReply[:23]}, Damaged, "cut short"},
		"cut short, then a heartbeat": {tcpGateway, []string{tcpReply[:28], "51 51 51"}, Damaged, "heartbeat"},
	} {
		_, err := scripted(t, c.via.url, read(11, 6, 2), c.pieces...)
		t.Run(name, func(t *testing.T) { wantMiss(t, err, c.want, c.text) })
	}
}

func TestATCPReplyThatIsCutShortIsNotFilledUpByAnotherFrame(t *testing.T) {
	// The header of 6 words, one word and a half, and then 9 bytes that are a whole frame.
	words, err := scripted(t, tcpGateway.url, read(11, 6, 6), "0001 0000 000F 0B 03 0C 0001 00", "0000 0000 0003 0C 83 02")
	if err == nil {
		t.Errorf("got %v", words)
	}
}

func TestEveryFunctionWorksOnEveryTransport(t *testing.T) {
	for _, echo := range []sim.FaultKind{sim.NoFault, sim.Echo} {
		onEach(t, allTransports[:3], sim.Habits{}, func(r *rig) {
			r.sim.SetFault(func(sim.Request) sim.WireFault { return sim.WireFault{Kind: echo} })
			do := func(function, address, count int, values ...uint16) *Request {
				return &Request{Unit: 2, Function: function, Address: address, Count: count, Values: values, Timeout: time.Second}
			}
			r.want(do(4, 100, 1), 0)
			r.want(do(6, 100, 1, 0xBEEF))
			r.want(do(16, 101, 2, 1, 0xFF00))
			r.want(do(3, 100, 3), 0xBEEF, 1, 0xFF00)
			r.want(do(5, 0, 1, 1))
			r.want(do(15, 1, 9, 0, 1, 0, 0, 0, 0, 0, 1, 1))
			r.want(do(1, 0, 11), 1, 0, 1, 0, 0, 0, 0, 0, 1, 1, 0)
			r.sim.Device(2).Set(sim.Discrete, 8, 1)
			r.want(do(2, 7, 2), 0, 1)
			if r.SecondMaster() || r.logs.Len() > 0 {
				r.Errorf("log: %s", &r.logs)
			}
		})
	}
}

func TestEachExceptionKeepsItsCode(t *testing.T) {
	onEach(t, allTransports, sim.Habits{}, func(r *rig) {
		for _, want := range []Exception{1, 2, 4, 5, 6, 10, 11, 99} {
			r.faultOnce(sim.WireFault{Kind: sim.Refused, Code: uint8(want)})
			_, err := r.Do(read(1, 0, 1))
			if code, ok := Code(err); code != want || !ok || is[Exception](err) == want.FromGateway() || errors.Is(err, ErrSilent) != want.FromGateway() {
				r.Errorf("exception %d gave %#v", want, err)
			}
			time.Sleep(LateWindow)
		}
		r.faultOnce(sim.WireFault{Kind: sim.Drop})
		_, _ = r.Do(read(1, 0, 1))
		r.faultOnce(sim.WireFault{Kind: sim.Refused, Code: 2})
		if _, err := r.Do(read(1, 0, 2)); !errors.Is(err, ErrDoubtful) || is[Exception](err) {
			r.Errorf("an exception while a reply is missing gave %#v", err)
		}
	})
}

func TestABlockedReadIsMadeInAnotherShape(t *testing.T) {
	onEach(t, allTransports, sim.Habits{}, func(r *rig) {
		r.sim.Device(1).Set(sim.Holding, 99, 1, 2, 3)
		q := read(1, 100, 2)
		q.Alternatives = slices.Values([][]Request{{*read(1, 99, 3)}, {*read(1, 100, 1), *read(1, 101, 1)}})
		for range 3 {
			r.want(q, 2, 3)
			r.faultOnce(sim.WireFault{Kind: sim.Late, Delay: 4 * time.Second})
			if _, err := r.Try(q); !errors.Is(err, ErrSilent) {
				r.Errorf("got %v", err)
			}
		}
		if _, err := r.Try(q); !is[Blocked](err) || WasSent(err) {
			r.Errorf("with all shapes blocked, got %v", err)
		}
		r.want(q, 2, 3)
	})
}

// The phase of several burners is such a read, and the scheduler sends it often.
func TestOneWordReadsCostNothingExtraOnACleanLine(t *testing.T) {
	for _, via := range allTransports {
		via.family = sim.LMV5
		onFakeClock(t, via, sim.Habits{}, func(r *rig) {
			sent, random := r.sim.Record(), rand.New(rand.NewPCG(1, 0))
			poll := func(reads int) {
				for i := range reads {
					q := read(1+random.IntN(2), []int{0, 0, 0, 35}[random.IntN(4)], 1)
					q.Silence = 20 * ms
					if i%10 == 0 {
						r.sim.Device(q.Unit).Set(sim.Holding, 0, uint16(20+random.IntN(5)))
					}
					if _, err := r.Do(q); err != nil {
						r.Error(err)
					}
				}
			}
			poll(100)
			start, before := time.Now(), len(sent())
			poll(500)
			// 15 characters, the device's 25 ms, and its silence.
			least := r.settings.Transmit(15) + 45*ms + r.settings.FrameGap()
			requests := 500
			if via.url == transparentGateway.url {
				requests += 500 / 20 // each change of a phase that has stood still is read twice
			}
			if each := time.Since(start) / time.Duration(requests); each > least*101/100 || len(sent())-before > requests || len(r.sim.Violations()) > 0 {
				r.Errorf("%s: %d requests of %s each, where the wire needs %s; %v", via.name, len(sent())-before, each, least, r.sim.Violations())
			}
		})
	}
}

func TestASecondMastersRepliesAreNeverTaken(t *testing.T) {
	for seed := range seeds(t) {
		onFakeClock(t, route{url: serialLine.url, family: sim.TR440}, sim.Habits{}, func(r *rig) {
			l, random, done := newLookalikes(r, seed, []float64{1, 0.1}[seed%2], noFault), rand.New(rand.NewPCG(seed, 2)), make(chan struct{})
			defer close(done)
			go func() {
				for {
					select {
					case <-time.After(time.Duration(random.IntN(100_000)) * time.Microsecond):
						r.sim.ReadAsOtherMaster(uint8(1+random.IntN(2)), 3, 50, 2)
					case <-done:
						return
					}
				}
			}()
			for range 30 {
				l.poll(8)
				time.Sleep(100 * ms)
			}
			if said := strings.Count(r.logs.String(), "second master is"); l.wrong > 0 || l.good < 200 || !r.SecondMaster() || said != 1 {
				r.Errorf("seed %d: %d false values of %d; logged %d times", seed, l.wrong, l.good, said)
			}
			if broken := r.sim.Violations(); slices.ContainsFunc(broken, func(v sim.Violation) bool { return v.Rule != sim.SilenceNotKept }) {
				r.Errorf("seed %d: %v", seed, broken)
			}
		})
	}
}

func TestRepliesToAnotherClientOfTheGatewayAreNoticed(t *testing.T) {
	onFakeClock(t, route{url: transparentGateway.url, family: sim.TR440}, sim.Habits{SharesReplies: true}, func(r *rig) {
		other := NewLineOn(r.settings, slog.New(slog.DiscardHandler), r.link.openPort)
		defer other.Close()
		l := newLookalikes(r, 0, 1, noFault)
		var err error
		for range 5 {
			l.poll(8)
			_, err = other.Do(read(1, 50, 2))
		}
		if l.wrong > 0 || !r.SecondMaster() || err != nil {
			r.Errorf("%d false values; log: %s", l.wrong, &r.logs)
		}
		time.Sleep(11 * time.Minute)
		if r.SecondMaster() {
			r.Error("the second master is never forgotten")
		}
	})
}

func TestAnotherClientsFirstReplyIsNotTaken(t *testing.T) {
	onFakeClock(t, route{url: transparentGateway.url, family: sim.TR440}, sim.Habits{SharesReplies: true}, func(r *rig) {
		r.sim.Device(1).Set(sim.Holding, 0, 60, 1)
		r.sim.Device(1).Set(sim.Holding, 50, 78, 2)
		other := NewLineOn(r.settings, slog.New(slog.DiscardHandler), r.link.openPort)
		defer other.Close()
		_ = other.Open()
		for range 20 {
			r.want(read(1, 0, 2), 60, 1)
		}
		done := make(chan struct{})
		go func() {
			defer close(done)
			_, _ = other.Do(read(1, 50, 2))
		}()
		synctest.Wait()
		time.Sleep(other.settings.FrameGap() + 2*ms)
		r.want(read(1, 0, 2), 60, 1) // The device is busy with the other's request, and ignores this one.
		<-done
	})
}

func TestUnitsAreToldApartWhenRepliesNameNone(t *testing.T) {
	zero := uint8(0)
	for seed := range seeds(t) {
		onFakeClock(t, tcpGateway, sim.Habits{ZeroTransaction: true, ReplyUnit: &zero}, func(r *rig) {
			random := rand.New(rand.NewPCG(seed, 0))
			l := newLookalikes(r, seed, 1, func(sim.Request) sim.WireFault {
				return sim.WireFault{Kind: sim.Late, Delay: []time.Duration{0, 300 * ms, 700 * ms}[random.IntN(3)]}
			})
			l.poll(50)
			if l.wrong > 0 || l.good < 15 {
				r.Errorf("seed %d: %d false values of %d", seed, l.wrong, l.good)
			}
		})
	}
}

// Three phase voltages, say, each in a read of its own. At first they can be taken for copies.
func TestReadsThatShareMovingValuesWorkOnACleanLine(t *testing.T) {
	for seed := range seeds(t) {
		onFakeClock(t, route{url: serialLine.url, family: sim.TR440}, sim.Habits{}, func(r *rig) {
			sent := r.sim.Record()
			r.sim.SetFault(func(q sim.Request) sim.WireFault {
				moment := uint64(q.Time.UnixMilli()/100)<<8 | uint64(q.Address)
				r.sim.Device(1).Set(sim.Holding, q.Address, uint16(2300+rand.New(rand.NewPCG(seed, moment)).IntN(10)))
				return sim.WireFault{}
			})
			failed := 0
			for range 200 {
				for address := range 3 {
					if _, err := r.Do(read(1, 10*address, 1)); err != nil {
						failed++
					}
				}
				time.Sleep(time.Second)
			}
			if failed > 600/50 || len(sent()) > 2*600 {
				r.Errorf("seed %d: of 600 reads, %d failed; they took %d requests", seed, failed, len(sent()))
			}
		})
	}
}
