package notify

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/notify/dispatch"
	"modbus-collector/internal/notify/send"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/store"
)

// phone is a destination that notes what it gets.
type phone struct {
	name, address string
	rules         dispatch.Rules
	// devices, if empty, stands for all. greylisted is an address that a mail server puts off.
	devices    []string
	greylisted string

	mu       sync.Mutex
	answer   func(context.Context, *digest.Message) error
	messages []*digest.Message
	times    []time.Time
	attempts int
	sink     *Sink
}

func (p *phone) Send(ctx context.Context, m *digest.Message) (send.Receipt, error) {
	p.mu.Lock()
	answer := p.answer
	p.attempts++
	p.mu.Unlock()
	if answer != nil {
		if err := answer(ctx, m); err != nil {
			return send.Receipt{}, err
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.Only != "" && m.Only == p.greylisted {
		return send.Receipt{}, &send.Failure{Reason: "450"}
	}
	p.messages, p.times = append(p.messages, m), append(p.times, time.Now())
	if m.Only == "" && p.greylisted != "" && !slices.Contains(m.Except, p.greylisted) {
		return send.Receipt{Deferred: []string{p.greylisted}}, nil
	}
	return send.Receipt{}, nil
}

func (p *phone) fail(failure *send.Failure) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answer = nil
	if failure != nil {
		p.answer = func(context.Context, *digest.Message) error { return failure }
	}
}

func (p *phone) titles() string {
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	var titles []string
	for _, m := range p.messages {
		titles = append(titles, strings.TrimPrefix(m.Title, "north: "))
	}
	return strings.Join(titles, " | ")
}

// rig is the real store and a sink for each phone, on a fake clock.
type rig struct {
	t               *testing.T
	dir             string
	site            *digest.Site
	phones          []*phone
	store           *store.Store
	stop, stopSinks func()
	ids             int
}

// deviceIDs are the first names of the site's devices.
var deviceIDs = []string{"b1", "b2", "relay"}

func run(t *testing.T, phones []*phone, test func(*rig)) {
	t.Parallel()
	load := func(name, mapName string) *collector.Device {
		m, err := devicemaps.Load(mapName, "")
		if err != nil {
			t.Fatal(err)
		}
		return &collector.Device{Name: name, Map: m}
	}
	site := &digest.Site{Name: "north", Zone: time.UTC, Buses: []collector.Bus{
		{Name: "room", Devices: []*collector.Device{load("b1", "lmv3"), load("b2", "lmv6"), load("relay", "tr440")}},
	}}
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, dir: t.TempDir(), site: site, phones: phones, stop: func() {}}
		r.restart()
		defer func() { r.stop() }()
		test(r)
	})
}

func (r *rig) restart() {
	r.stop()
	log, phones := slog.New(slog.DiscardHandler), r.phones
	var err error
	r.store, err = store.Open(r.dir, log, func(e collector.Event) {
		for _, p := range phones {
			p.sink.Event(e)
		}
	})
	if err != nil {
		r.t.Fatal(err)
	}
	var addressees []store.Addressee
	for _, p := range phones {
		p.rules.AllDevices = p.devices == nil
		p.rules.Address = cmp.Or(p.address, p.name)
		addressees = append(addressees, store.Addressee{Name: p.name, Address: p.rules.Address})
	}
	var devices []problem.Device
	for i, d := range r.site.Buses[0].Devices {
		devices = append(devices, problem.Device{ID: deviceIDs[i], Name: d.Name, Map: d.Map})
	}
	r.store.SetDevices(devices)
	r.store.SetRecipients(addressees)
	r.store.Configure(1<<30, store.Notify)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, p := range phones {
		var ids []string
		for _, name := range p.devices {
			ids = append(ids, r.store.Problems().DeviceID(name))
		}
		p.sink = New(Config{
			Name: p.name, Rules: p.rules, Sender: p, Queue: r.store.Recipient(p.name), Clock: r.store.Clock(),
			Site: func() *digest.Site { return r.site }, Devices: func() ([]string, bool) { return ids, true },
		}, log)
		running.Go(func() { p.sink.Run(ctx) })
	}
	r.stopSinks = func() {
		cancel()
		running.Wait()
	}
	r.stop = func() {
		r.stopSinks()
		_ = r.store.Close()
	}
}

func (r *rig) commit(events ...collector.Event) {
	for i := range events {
		r.ids++
		events[i].ID, events[i].Time = strconv.Itoa(r.ids), time.Now()
	}
	if err := <-r.store.Commit("", nil, events); err != nil {
		r.t.Fatal(err)
	}
	synctest.Wait()
}

func event(device, kind string) collector.Event {
	return collector.Event{Device: device, Kind: kind, CodeText: "7", Text: "flame lost"}
}

func alert(device, kind, rule string) collector.Event {
	return collector.Event{Device: device, Kind: kind, Rule: rule, Severity: "warning", Text: "no answer for 1 min"}
}

func (r *rig) expect(p *phone, want string) {
	r.t.Helper()
	if got := p.titles(); got != want {
		r.t.Errorf("%s has\n%s\nwant\n%s", p.name, got, want)
	}
}

func TestEachDestinationGetsWhatItAsksForAtOnce(t *testing.T) {
	all, critical, b2 := &phone{name: "all"}, &phone{name: "critical", rules: dispatch.Rules{Severity: "critical"}}, &phone{name: "b2", devices: []string{"b2"}}
	run(t, []*phone{all, critical, b2}, func(r *rig) {
		alarm := func(kind string, code int64, text string) collector.Event {
			return collector.Event{Device: "relay", Kind: kind, Code: &code, Text: text, Point: fmt.Sprintf("alarm%d_state", code)}
		}
		for _, e := range []collector.Event{
			event("b1", "history"), event("b1", "write"), event("b1", "offline"), event("b1", "online"), {Device: "b1", Kind: "burner_start", Text: "burner started"},
			event("b1", "lockout"), event("b1", "lockout_cleared"), event("b2", "fault"), alert("b2", "alert", "weak_flame"), {Device: "b2", Kind: "replaced"},
			alarm("alarm", 2, "alarm 2 (warning)"), alarm("alarm", 3, "alarm 3 (trip)"), alert("relay", "alert", "relay_trip"), alarm("alarm_cleared", 3, "alarm 3 (trip)"),
		} {
			r.commit(e)
		}
		r.expect(all, "b1 locked out | b1 was reset | b2: fault | b2: weak flame | b2: replaced | relay: alarm 2 (warning) | relay: alarm 3 (trip) | relay: alarm 3 (trip) is over")
		r.expect(critical, "b1 locked out | b1 was reset | relay: alarm 3 (trip) | relay: alarm 3 (trip) is over")
		r.expect(b2, "b2: fault | b2: weak flame | b2: replaced")
	})
}

func TestAnOutageDelaysNoOtherAndLosesNothing(t *testing.T) {
	well, away, hung := &phone{name: "well"}, &phone{name: "away"}, &phone{name: "hung"}
	away.fail(&send.Failure{Reason: "connection refused"})
	hung.answer = func(ctx context.Context, _ *digest.Message) error {
		<-ctx.Done()
		return &send.Failure{}
	}
	run(t, []*phone{hung, away, well}, func(r *rig) {
		const want = "b1 locked out | b2 locked out | b1 was reset"
		r.commit(event("b1", "lockout"))
		r.commit(event("b2", "lockout"), event("b1", "lockout_cleared"))
		r.expect(well, want)
		time.Sleep(3 * time.Hour)
		if h := away.sink.Health(); h.Name != "notify/away" || h.Problem != "connection refused" || h.Backlog != 3 || away.attempts > 3*60*6 {
			r.t.Errorf("%+v after %d attempts", h, away.attempts)
		}
		r.restart()
		synctest.Wait()
		away.fail(nil)
		time.Sleep(time.Second)
		r.expect(away, want)
		if h := away.sink.Health(); !strings.HasPrefix(away.messages[0].Body, "Sent 3 h late.") || h.Problem != "" || h.Backlog != 0 || h.Delivered != 3 {
			r.t.Errorf("%+v, %q", h, away.messages[0].Body)
		}
		hung.fail(nil)
		r.restart()
		for _, p := range r.phones {
			r.expect(p, want)
		}
		if left := r.store.Queue(store.Notify).Len(); left != 0 {
			r.t.Errorf("%d events stay queued", left)
		}
	})
}

func TestRetryAfterHoldsBackEvenANewLockoutAndOutlastsARestart(t *testing.T) {
	p := &phone{name: "p"}
	run(t, []*phone{p}, func(r *rig) {
		p.fail(&send.Failure{Reason: "429", RetryAfter: 40 * time.Second})
		r.commit(event("b1", "lockout"))
		p.fail(nil)
		r.commit(event("b2", "lockout"))
		time.Sleep(20 * time.Second)
		r.restart()
		time.Sleep(19 * time.Second)
		r.expect(p, "")
		time.Sleep(time.Second)
		r.expect(p, "b1 locked out | b2 locked out")
	})
}

func TestAPausedDestinationStillShowsItsFailureAfterARestart(t *testing.T) {
	busy, spent, moved := &phone{name: "busy"}, &phone{name: "spent"}, &phone{name: "moved"}
	run(t, []*phone{busy, spent, moved}, func(r *rig) {
		expectHealth := func(when string, p *phone, problem, check string) {
			synctest.Wait()
			if h := p.sink.Health(); h.Problem != problem || h.Check != check {
				r.t.Errorf("%s, %s shows %q and %q, want %q and %q", when, p.name, h.Problem, h.Check, problem, check)
			}
		}
		busy.fail(&send.Failure{Reason: "429", Check: "the limits", RetryAfter: 10 * time.Minute})
		spent.fail(&send.Failure{Reason: "quota", Check: "the plan", Quota: true})
		moved.fail(&send.Failure{Reason: "429", RetryAfter: time.Hour})
		r.commit(event("b1", "lockout"))
		moved.address = "elsewhere"
		for _, p := range r.phones {
			p.fail(nil)
		}
		for range 2 {
			r.restart()
			time.Sleep(time.Minute)
			expectHealth("in the pause", busy, "429", "the limits")
			expectHealth("in the pause", spent, "quota", "the plan")
			expectHealth("at another address", moved, "", "")
		}
		time.Sleep(10 * time.Minute)
		for _, p := range r.phones {
			r.expect(p, "b1 locked out")
			expectHealth("after the pause", p, "", "")
		}
		r.restart()
		expectHealth("after the next restart", busy, "", "")
	})
}

func TestAUsedUpQuotaIsAskedAboutRarelyAndAgainAtMidnight(t *testing.T) {
	p := &phone{name: "p"}
	run(t, []*phone{p}, func(r *rig) {
		time.Sleep(23*time.Hour + 2*time.Minute) // the fake clock starts at midnight
		p.fail(&send.Failure{Reason: "429", Refused: true, Quota: true, RetryAfter: 5 * time.Second})
		r.commit(event("b1", "lockout"))
		time.Sleep(57 * time.Minute)
		p.fail(nil)
		time.Sleep(time.Minute)
		r.expect(p, "b1 locked out")
		if p.attempts != 13 {
			r.t.Errorf("%d attempts, want one in 5 minutes and one at midnight", p.attempts)
		}
	})
}

func TestRemindersAndEscalationRunOnTheRealStore(t *testing.T) {
	onCall := &phone{name: "on-call", rules: dispatch.Rules{Repeat: 30 * time.Minute}}
	manager := &phone{name: "manager", rules: dispatch.Rules{After: 45 * time.Minute}}
	run(t, []*phone{onCall, manager}, func(r *rig) {
		r.commit(event("b1", "lockout"))
		time.Sleep(20 * time.Minute)
		r.restart()
		time.Sleep(25*time.Minute - time.Second)
		r.expect(manager, "")
		time.Sleep(time.Second)
		r.expect(manager, "b1 locked out")
		r.restart()
		r.commit(collector.Event{Device: "b1", Kind: "acknowledged", Problem: "1", By: "Anna"})
		time.Sleep(3 * time.Hour)
		r.expect(onCall, "b1 locked out | b1 locked out (reminder) | Anna has acknowledged: b1 locked out")
		r.expect(manager, "b1 locked out | Anna has acknowledged: b1 locked out")
	})
}

func TestAFailureEndsWhenNothingWaitsAnyMore(t *testing.T) {
	p := &phone{name: "p"}
	p.fail(&send.Failure{Reason: "away"})
	run(t, []*phone{p}, func(r *rig) {
		failing := collector.Event{Kind: "alert", Rule: "output_failing", Source: "mqtt"}
		r.commit(failing)
		before := p.sink.Health().Problem
		failing.Kind = "alert_cleared"
		r.commit(failing)
		if after := p.sink.Health().Problem; before != "away" || after != "" {
			r.t.Errorf("the problem was %q and is %q, want away and none", before, after)
		}
	})
}

func TestARefusedTextBlocksNothing(t *testing.T) {
	p := &phone{name: "p", answer: func(_ context.Context, m *digest.Message) error {
		if strings.Contains(m.Text()+m.Event.Text, "flame") {
			return &send.Failure{Reason: "400", Refused: true, Content: true}
		}
		return nil
	}}
	run(t, []*phone{p}, func(r *rig) {
		r.commit(event("b1", "lockout"), collector.Event{Device: "b2", Kind: "lockout"})
		r.expect(p, "b1: lockout | b2 locked out")
	})
}

func TestTheShortFormsRetryAfterIsKept(t *testing.T) {
	p := &phone{name: "p", answer: func(_ context.Context, m *digest.Message) error {
		if strings.Contains(m.Text(), "flame") {
			return &send.Failure{Reason: "400", Refused: true, Content: true}
		}
		return &send.Failure{Reason: "429", Refused: true, RetryAfter: 10 * time.Minute}
	}}
	run(t, []*phone{p}, func(r *rig) {
		r.commit(event("b1", "lockout"))
		time.Sleep(9 * time.Minute)
		r.expect(p, "")
		if p.attempts != 2 {
			r.t.Errorf("%d attempts, want the full form and the short one", p.attempts)
		}
		p.fail(nil)
		time.Sleep(2 * time.Minute)
		r.expect(p, "b1 locked out")
	})
}

func TestAStopLetsAMessageUnderWayArrive(t *testing.T) {
	p := &phone{name: "p", answer: func(ctx context.Context, _ *digest.Message) error {
		time.Sleep(14 * time.Second)
		if ctx.Err() != nil {
			return &send.Failure{}
		}
		return nil
	}}
	run(t, []*phone{p}, func(r *rig) {
		r.commit(event("b1", "lockout"))
		r.restart()
		time.Sleep(time.Minute)
		r.expect(p, "b1 locked out")
		if p.attempts != 1 {
			r.t.Errorf("%d attempts", p.attempts)
		}
	})
}

func TestANewDestinationGetsOnlyWhatIsOpenButARenamedOneKeepsItsBacklog(t *testing.T) {
	old, renamed, added := &phone{name: "old"}, &phone{name: "renamed"}, &phone{name: "added"}
	old.fail(&send.Failure{Reason: "404"})
	run(t, []*phone{old}, func(r *rig) {
		r.commit(event("b1", "lockout"), event("b1", "lockout_cleared"), event("b1", "fault"))
		r.phones = []*phone{renamed, added}
		r.restart()
		synctest.Wait()
		r.commit(event("b2", "lockout"))
		r.expect(renamed, "b1 locked out | b1 was reset | b1: fault | b2 locked out")
		r.expect(added, "b1: fault | b2 locked out")
	})
}

func TestAFailingBusIsOneMessage(t *testing.T) {
	p := &phone{name: "p"}
	run(t, []*phone{p}, func(r *rig) {
		for _, step := range []string{"alert b1 b2 relay", "alert_cleared b1 b2 relay", "alert b1 b2", "alert_cleared b1"} {
			words := strings.Fields(step)
			for _, device := range words[1:] {
				r.commit(alert(device, words[0], "device_offline"))
				time.Sleep(10 * time.Millisecond)
			}
			time.Sleep(time.Second)
		}
		r.expect(p, "bus room does not answer | bus room answers again | 2 devices do not answer | b1 answers again")
	})
}

func TestFlappingBecomesSummariesAndHoldsUpNothingElse(t *testing.T) {
	p := &phone{name: "p"}
	run(t, []*phone{p}, func(r *rig) {
		for i := range 20 {
			r.commit(event("b1", "lockout"))
			time.Sleep(time.Second)
			r.commit(event("b1", "lockout_cleared"))
			time.Sleep(time.Second)
			if i == 10 {
				r.restart()
			}
		}
		r.commit(event("b2", "lockout"))
		singly := strings.Repeat("b1 locked out | b1 was reset | ", 3) + "b2 locked out"
		r.expect(p, singly)
		r.restart()
		time.Sleep(30 * time.Second)
		r.expect(p, singly+" | 17 lockouts on b1")

		// The last word was a reset, so a lockout that stays is told within a minute, however long the pause has grown.
		for range 600 {
			r.commit(event("b1", "lockout"), event("b1", "lockout_cleared"))
			time.Sleep(3 * time.Second)
		}
		for sent := p.titles(); sent == p.titles(); {
			time.Sleep(time.Second)
		}
		r.commit(event("b1", "lockout"))
		time.Sleep(time.Minute)
		if titles := p.titles(); !strings.HasSuffix(titles, "| b1 locked out") || len(p.messages) > 14 {
			r.t.Error(titles)
		}
	})
}

func TestALockoutDoesNotWaitBehindAFloodOfWarnings(t *testing.T) {
	p := &phone{name: "p"}
	run(t, []*phone{p}, func(r *rig) {
		for range 7 {
			r.commit(event("b1", "fault"))
		}
		r.commit(append(slices.Repeat([]collector.Event{event("b1", "fault")}, dispatch.MostWaiting), event("b2", "lockout"))...)
		r.expect(p, strings.Repeat("b1: fault | ", 6)+"2000 events on b1 | b2 locked out")
	})
}

var lockoutsInText = regexp.MustCompile(`(?m)^\S+: (\d+) lockouts?\b`)

// lockoutsTold counts what a reader can see.
func lockoutsTold(m *digest.Message) (n int) {
	if strings.HasSuffix(m.Title, " locked out") {
		return 1
	}
	for _, match := range lockoutsInText.FindAllStringSubmatch(m.Body, -1) {
		count, _ := strconv.Atoi(match[1])
		n += count
	}
	return n
}

func TestEveryLockoutIsToldOnceAndInOrderWhateverHappens(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p, random := &phone{name: "p"}, rand.New(rand.NewPCG(seed, 0))
			run(t, []*phone{p}, func(r *rig) {
				want, devices := map[string][]string{}, []int{2, 300}[seed%2]
				for range 40 {
					switch random.IntN(10) {
					case 0:
						p.fail(&send.Failure{Reason: "away"})
					case 1, 2:
						p.fail(nil)
					case 3:
						r.restart()
					}
					var events []collector.Event
					for range 1 + random.IntN(2)*random.IntN(150) {
						e := event(fmt.Sprint("b", random.IntN(devices)), []string{"lockout", "lockout_cleared", "fault", "history"}[random.IntN(4)])
						e.CodeText, e.Text = fmt.Sprint(random.IntN(30)), strings.Repeat("ü", random.IntN(2)*500)
						events = append(events, e)
					}
					r.commit(events...)
					for _, e := range events {
						if e.Kind == "lockout" {
							want[e.Device] = append(want[e.Device], e.ID)
						}
					}
					time.Sleep(time.Duration(random.ExpFloat64() * float64(time.Minute)))
				}
				p.fail(nil)
				time.Sleep(24 * time.Hour)
				r.stop()
				r.stop = func() {}
				got := map[string][]string{}
				for _, m := range p.messages {
					for _, e := range m.Entries {
						if e.Event.Kind == "lockout" {
							got[e.Event.Device] = append(got[e.Event.Device], e.Event.ID)
						}
					}
					if len(m.Text()) > 3500 || lockoutsTold(m) != len(m.Lockouts()) {
						r.t.Fatalf("%d lockouts in %d bytes:\n%s", len(m.Lockouts()), len(m.Text()), m.Text())
					}
				}
				for device := range want {
					if !slices.Equal(got[device], want[device]) {
						r.t.Fatalf("%s: told %v, want %v", device, got[device], want[device])
					}
				}
			})
		})
	}
}
