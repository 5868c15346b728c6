package mqtt

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// pace sends so many messages to a broker that answers in 30 ms, and returns when each was sent.
func pace(t *testing.T, p *pacer, count int, as priority) (sent []time.Time) {
	for len(sent) < count {
		granted := p.take(t.Context(), count-len(sent), as)
		sent = append(sent, slices.Repeat([]time.Time{time.Now()}, granted)...)
		time.Sleep(30 * time.Millisecond)
		p.answered(granted)
	}
	return sent
}

func TestThePacerKeepsItsRateAndPutsEventsFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &pacer{rate: defaultRate}
		var state []time.Time
		var running sync.WaitGroup
		running.Go(func() { state = pace(t, p, 2000, asState) })
		time.Sleep(2500 * time.Millisecond)
		began := time.Now()
		one, many := pace(t, p, 1, asEvent), pace(t, p, 500, asEvent)
		if one[0] != began || time.Since(began) > 6500*time.Millisecond {
			t.Errorf("one event waited %s, and 500 took %s", one[0].Sub(began), time.Since(began))
		}
		running.Wait()
		all := slices.SortedFunc(slices.Values(slices.Concat(state, one, many)), time.Time.Compare)
		for i := range all[defaultRate:] {
			if span := all[i+defaultRate].Sub(all[i]); span < time.Second {
				t.Fatalf("%d publishes in %s", defaultRate+1, span)
			}
		}
		if took := all[len(all)-1].Sub(all[0]); took > 32*time.Second {
			t.Errorf("all took %s", took)
		}
	})
}

func TestOnlyAPlantThatNeedsMoreLiftsTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &pacer{rate: defaultRate, liftAfter: liftAfter}
		for range 10 {
			pace(t, p, 400, asState)
			time.Sleep(5 * time.Second)
		}
		if p.onTrial() {
			t.Error("bursts have lifted the limit")
		}
		began := time.Now()
		pace(t, p, 30_000, asState)
		if !p.onTrial() || time.Since(began) > liftAfter+2*time.Second {
			t.Errorf("30,000 values took %s", time.Since(began))
		}
		time.Sleep(liftTrial)
		if p.onTrial() {
			t.Error("the trial does not end")
		}
	})
}

// quotaRig has a burner and a relay, which together need more than a second of the quota.
func quotaRig(t *testing.T) (r *rig, devices []*collector.Device, complete func() bool) {
	r = newRig(t, testserver.MosquittoOptions{})
	devices = []*collector.Device{r.device("boiler", simulator.LMV5), r.device("relay", simulator.TR440)}
	r.config.MaxRate, r.config.HomeAssistant, r.timing.lift = 0, true, time.Hour
	r.proxy.quota.Store(100)
	return r, devices, func() bool {
		return !slices.ContainsFunc(devices, func(d *collector.Device) bool {
			return slices.ContainsFunc(r.plant.Values(d.Name), func(v collector.Value) bool {
				_, arrived := r.watcher.Last("modbus/north/" + d.Name + "/" + v.Point.Name)
				return !arrived
			})
		})
	}
}

func TestABrokerWithAQuotaGetsEventsFirstAndThenAllState(t *testing.T) {
	r, devices, complete := quotaRig(t)
	r.proxy.cut()
	r.start(devices...)
	r.eventually("values", func() bool { return len(r.plant.Values("boiler"))+len(r.plant.Values("relay")) > 150 })
	r.commit("old lockout")
	r.proxy.mend()
	r.expect("modbus/north/status", online)
	r.eventually("all state", complete)
	if first := r.watcher.Messages()[0].Topic; !strings.HasSuffix(first, "/event") || r.proxy.discarded.Load() > 0 || len(r.events("modbus/north/old/event")) != 1 {
		t.Errorf("%s came first, and %d publishes were discarded", first, r.proxy.discarded.Load())
	}
}

func TestABrokerThatFailsWithoutTheLimitGetsItBack(t *testing.T) {
	r, devices, complete := quotaRig(t)
	r.timing.lift, r.timing.answer = time.Nanosecond, 2*time.Second
	for n := range 2 {
		devices = append(devices, r.device(fmt.Sprint("more", n), simulator.TR440))
	}
	r.proxy.cut()
	r.start(devices...)
	r.eventually("values", func() bool { return len(r.plant.Values("boiler")) > 100 })
	r.proxy.mend()
	r.eventually("the advice", func() bool { return strings.Contains(r.log.String(), "`max_rate`") })
	discarded := r.proxy.discarded.Load()
	r.expect("modbus/north/status", online)
	r.eventually("all state", complete)
	if discarded == 0 || r.proxy.discarded.Load() != discarded {
		t.Errorf("%d publishes were discarded without the limit, and %d in all", discarded, r.proxy.discarded.Load())
	}
}
