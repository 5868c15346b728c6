package notify

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/notify/dispatch"
	"modbus-collector/internal/notify/send"
)

func TestAQueueStaysWithItsAddressWhenDefaultNamesShift(t *testing.T) {
	old, added := &phone{name: "webhook", address: "old"}, &phone{name: "webhook", address: "added"}
	old.fail(&send.Failure{Reason: "503"})
	run(t, []*phone{old}, func(r *rig) {
		r.commit(event("b1", "lockout"), event("b1", "lockout_cleared"))
		old.name, r.phones = "webhook2", []*phone{added, old}
		r.restart()
		r.commit(event("b2", "lockout"))
		r.expect(added, "b2 locked out")
		old.name, r.phones = "webhook", []*phone{old}
		old.fail(nil)
		r.restart()
		r.expect(old, "b1 locked out | b1 was reset | b2 locked out")
	})
}

func TestARenamedDeviceKeepsItsQueuedMessages(t *testing.T) {
	p := &phone{name: "p", devices: []string{"b1", "relay"}, rules: dispatch.Rules{Severity: "critical"}}
	p.fail(&send.Failure{Reason: "503"})
	run(t, []*phone{p}, func(r *rig) {
		trip := collector.Event{Device: "relay", Kind: "alarm", Code: new(int64(3)), Text: "alarm 3 (trip)", Point: "alarm3_state"}
		r.commit(event("b1", "lockout"), event("b2", "lockout"), trip)
		r.stop()
		r.stop = func() {}
		for _, d := range r.site.Buses[0].Devices {
			d.Name = "new_" + d.Name
		}
		p.devices = []string{"new_b1", "new_relay"}
		r.restart()
		p.fail(nil)
		r.restart()
		r.expect(p, "new_b1 locked out | new_relay: alarm 3 (trip)")
	})
}

func TestAWaitingLockoutSurvivesASwapOfNames(t *testing.T) {
	for _, listed := range []string{"b2", "b1"} { // the list follows the burner, or it stays as it is
		for _, judgedBefore := range []bool{true, false} {
			t.Run(fmt.Sprint(listed, judgedBefore), func(t *testing.T) {
				p := &phone{name: "p", devices: []string{"b1"}}
				p.fail(&send.Failure{Reason: "503"})
				run(t, []*phone{p}, func(r *rig) {
					synctest.Wait()
					if !judgedBefore {
						r.stopSinks()
					}
					r.commit(event("b1", "lockout"), event("b1", "lockout_cleared"))
					r.stopSinks()
					devices := r.site.Buses[0].Devices
					devices[0].Name, devices[1].Name = "b2", "b1"
					p.devices = []string{listed}
					p.fail(nil)
					r.restart()
					r.expect(p, "b2 locked out | b2 was reset")
					if m := p.messages[0]; !strings.Contains(m.Body, "was called b1") || m.Event.Device != "b1" {
						t.Errorf("the message does not have the name of that time: %+v", m)
					}
				})
			})
		}
	}
}

func TestAnAddressThatIsPutOffGetsItsMailsLaterAndInOrder(t *testing.T) {
	p := &phone{name: "p", greylisted: "on-call"}
	run(t, []*phone{p}, func(r *rig) {
		const both = "b1 locked out | b1 was reset"
		r.commit(event("b1", "lockout"))
		r.commit(event("b1", "lockout_cleared"))
		r.restart()
		time.Sleep(10 * time.Minute)
		r.expect(p, both)
		if !strings.Contains(p.sink.Health().Problem, "on-call: 450") {
			r.t.Error(p.sink.Health())
		}
		p.mu.Lock()
		p.greylisted = ""
		p.mu.Unlock()
		time.Sleep(longestDeferredRetry)
		r.expect(p, both+" | "+both)
		if late := p.messages[2]; late.Only != "on-call" || !strings.Contains(late.Body, "held this back") || p.sink.Health().Problem != "" {
			r.t.Errorf("%+v, %+v", late, p.sink.Health())
		}
		r.restart()
		r.expect(p, both+" | "+both)
	})
}
