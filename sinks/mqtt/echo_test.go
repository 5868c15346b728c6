package mqtt

import (
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/finding"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/store"
)

var accessLists = map[string]struct {
	rules   string
	level   finding.Level
	hangsUp bool
}{
	"as documented": {"topic readwrite modbus/north/#\ntopic write homeassistant/device/#", finding.OK, false},
	"write only":    {"topic write modbus/north/#", finding.Warning, false},
	"read only":     {"topic read modbus/north/#", finding.Failure, false},
	"another site":  {"topic readwrite modbus/south/#", finding.Failure, false},
	"hangs up":      {"topic readwrite modbus/south/#", finding.Failure, true},
}

// rigWithAccessList goes straight to the broker, since the proxy does not speak MQTT 5.
func rigWithAccessList(t *testing.T, rules string, hangsUp bool) *rig {
	r := newRig(t, testserver.MosquittoOptions{
		Username: "plant", Password: "secret", ACL: "user plant\n" + rules + "\n", HangsUp: hangsUp,
	})
	r.config.URL, r.config.Username, r.config.Password = r.broker.URL, "plant", "secret"
	r.timing.answer = 10 * time.Second
	return r
}

func TestEventsAreKeptWhileTheAccessListDropsThem(t *testing.T) {
	for name, c := range accessLists {
		t.Run(name, func(t *testing.T) {
			r := rigWithAccessList(t, c.rules, c.hangsUp)
			lockout := collector.Event{ID: "a", Time: time.Now(), Device: "boiler", Kind: collector.EventLockout}
			if err := <-r.store.Commit("", nil, []collector.Event{lockout}); err != nil {
				t.Fatal(err)
			}
			r.start(r.device("boiler", simulator.LMV3))
			s := r.sink.Load()
			if c.level != finding.Failure {
				r.eventually("delivery", func() bool { return s.Health().Delivered > 10 && s.Health().Backlog == 0 })
				if log := r.log.String(); strings.Contains(log, "WARN") || s.Health().Problem != "" {
					t.Errorf("a false alarm: %+v\n%s", s.Health(), log)
				}
				return
			}
			r.eventually("a problem", func() bool { return s.Health().Problem == errDropped.Error() })
			if health := s.Health(); health.Delivered != 0 || !strings.Contains(health.Check, "modbus/north/#") {
				t.Errorf("health is %+v", health)
			}
			if kept := r.store.Queue(store.MQTT).Pending(1); len(kept) != 1 || kept[0].ID != "a" {
				t.Errorf("the lockout is no longer queued: %+v", kept)
			}
		})
	}
}

func TestADroppedStatusIsNoticedWithoutAnyEvent(t *testing.T) {
	r := rigWithAccessList(t, accessLists["another site"].rules, false)
	r.start()
	r.eventually("a problem", func() bool { return r.sink.Load().Health().Problem == errDropped.Error() })
}

func TestAnAccessListThatChangesIsFollowed(t *testing.T) {
	right, wrong := accessLists["as documented"].rules, accessLists["another site"].rules
	r := rigWithAccessList(t, right, false)
	r.timing.answer = 3 * time.Second
	r.start()
	s := r.sink.Load()
	r.eventually("the echo", s.access.proven.Load)
	r.broker.ReloadACL("user plant\n" + wrong + "\n")
	r.eventually("a problem", func() bool { return s.Health().Problem == errDropped.Error() })
	lockout := collector.Event{ID: "a", Time: time.Now(), Device: "boiler", Kind: collector.EventLockout}
	if err := <-r.store.Commit("", nil, []collector.Event{lockout}); err != nil {
		t.Fatal(err)
	}
	r.broker.ReloadACL("user plant\n" + right + "\n")
	r.expect("modbus/north/boiler/event", "lockout")
	r.eventually("the end of the problem", func() bool { return s.Health().Problem == "" })
}

func TestCheckTellsAccessListsApart(t *testing.T) {
	for name, c := range accessLists {
		t.Run(name, func(t *testing.T) {
			r := rigWithAccessList(t, c.rules, c.hangsUp)
			r.config.HomeAssistant = true
			if got := Check(t.Context(), r.config); got.Level != c.level || c.level != finding.OK && !strings.Contains(got.Check, "modbus/north/#") {
				t.Errorf("got %+v, want level %d", got, c.level)
			}
		})
	}
}
