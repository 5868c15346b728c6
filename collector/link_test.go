package collector

import (
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

var busURLs = []string{"rtu:///test", "rtuovertcp://gateway:502", "tcp://gateway:502"}

// startBehind collects from a lone LMV5, d1, behind a link with habits. framing is the URL that would be right.
func (r *rig) startBehind(url, framing string, habits sim.Habits) {
	r.bus.URL, r.bus.Devices = url, []*Device{deviceOf(builtin(r, "lmv5"), 1)}
	r.line = sim.NewLine(sim.LineOptions{Habits: habits}, sim.MustDevice(sim.LMV5, 1, still))
	r.Collector = New(Options{Log: r.logger(), Sink: recorder{r}, Store: recorder{r}})
	r.Collector.openLine = func(s wire.Settings, log *slog.Logger) *wire.Line {
		return wire.NewLineOn(s, log, func() (wire.Port, error) {
			if strings.HasPrefix(framing, "tcp:") {
				return wire.SocketPort{Conn: r.line.PipeTCP()}, nil
			}
			return wire.SocketPort{Conn: r.line.Pipe()}, nil
		})
	}
	r.Apply([]Bus{r.bus})
}

func (r *rig) wantEveryPointRead() {
	r.Helper()
	values := r.Values("d1")
	for _, v := range values {
		if v.Quality == devicemaps.Stale || v.Quality == devicemaps.Unsupported {
			r.Errorf("%s is %s", v.Point.Name, v.Quality)
		}
	}
	if want := len(r.bus.Devices[0].Points()); len(values) != want {
		r.Errorf("%d of %d points have a value", len(values), want)
	}
	r.wantSeen("d1", "phase", "60 (operation)")
}

func TestABurnerIsReadWithNoSettingsOverAnyLink(t *testing.T) {
	t.Parallel()
	const ms = time.Millisecond
	for name, habits := range map[string]sim.Habits{
		"slow and uneven":      {RoundTrip: 300 * ms, Jitter: 500 * ms},
		"in pieces":            {InPieces: 0.3},
		"closes after a reply": {CloseAfterReply: true, OneSlot: true},
		"needs a warm-up":      {WarmUp: 500 * ms},
	} {
		for _, url := range busURLs {
			if habits.CloseAfterReply && url == busURLs[0] {
				continue // a serial port does not close
			}
			t.Run(name+" "+url, func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					r.startBehind(url, url, habits)
					pass(180)
					r.wantEveryPointRead()
					r.wantLogged("level=WARN", 0)
					r.wantLogged("level=ERROR", 0)
					r.wantNoRuleBroken()
				})
			})
		}
	}
}

func TestABurnerBehindADoublingLineIsAtMostTwiceAsSlow(t *testing.T) {
	t.Parallel()
	for _, url := range busURLs[1:] {
		t.Run(url, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.startBehind(url, url, sim.Habits{Relabels: true})
				period := func() time.Duration {
					start := time.Now()
					pass(120)
					mean, _ := r.gaps("d1", "phase", start)
					return mean
				}
				pass(60)
				clean, random := period(), rand.New(rand.NewPCG(1, 0))
				r.line.SetFault(func(sim.Request) sim.WireFault {
					if random.IntN(5) > 0 {
						return sim.WireFault{}
					}
					return sim.WireFault{Kind: sim.Doubled, Delay: time.Duration(random.IntN(100)) * time.Millisecond}
				})
				doubling := period()
				r.Logf("the phase comes every %s, and every %s on a clean line", doubling, clean)
				if doubling > 2*clean {
					r.Fail()
				}
				r.wantEveryPointRead()
				r.wantErrors()
			})
		})
	}
}

func TestAWrongSchemeIsNamedInTheLog(t *testing.T) {
	t.Parallel()
	for i, url := range busURLs[1:] {
		t.Run(url, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				right := busURLs[2-i]
				r.startBehind(url, right, sim.Habits{})
				pass(30)
				if !strings.Contains(r.log(), "change the url to "+right) {
					r.Error("the log does not name " + right)
				}
			})
		})
	}
}

func TestASecondMasterIsReportedAndGivesNoFalseValue(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV5, still)
		random := rand.New(rand.NewPCG(1, 0))
		for range 300 {
			// As long as the read of the error code.
			for pass(0.3 + 0.6*random.Float64()); !r.line.ReadAsOtherMaster(1, 3, 10, 4); {
				pass(0.005)
			}
		}
		r.wantSeen("d1", "error_code", "0x00 (no error)")
		r.wantErrors()
		r.wantLogged("a second master is on this line", 1)
		if !r.Health()[0].SecondMaster {
			r.Error("the health does not show it")
		}
	})
}

type panickingSink struct {
	recorder
	panics *atomic.Bool
}

func (s panickingSink) Reading(reading Reading) {
	if s.panics.Load() {
		panic("a bug")
	}
	s.recorder.Reading(reading)
}

func TestAPanicOnABusIsContainedAndPasses(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.wire(sim.MustDevice(sim.LMV5, 1, still))
		sink := panickingSink{recorder{r}, &atomic.Bool{}}
		sink.panics.Store(true)
		r.Collector = New(Options{Log: r.logger(), Sink: sink, Store: recorder{r}})
		r.Collector.openLine = r.openLine
		r.Apply([]Bus{r.bus})
		pass(3)
		if !strings.Contains(r.Health()[0].Problem, "a bug") {
			r.Errorf("the health is %+v", r.Health()[0])
		}
		sink.panics.Store(false)
		pass(60)
		if r.Health()[0].Problem != "" {
			r.Errorf("the health stays %+v", r.Health()[0])
		}
		r.wantSeen("d1", "phase", "60 (operation)")
	})
}
