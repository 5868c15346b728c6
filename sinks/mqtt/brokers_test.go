package mqtt

import (
	"encoding/json"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"github.com/google/go-cmp/cmp"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

func TestURLsAreTriedInTurnAndSignsOfLifeGoOn(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	second := testserver.Mosquitto(t, testserver.MosquittoOptions{})
	watcher := second.Subscribe(t)
	r.config.URL = "tcp://" + testserver.FreeAddress(t) + " " + r.config.URL + " " + second.URL
	r.timing.alive = 100 * time.Millisecond
	r.start(r.device("boiler", simulator.LMV3))
	testserver.Eventually(t, patience, "a sign of life on the first broker that runs", func() bool {
		return len(r.watcher.On("modbus/north/alive")) > 0
	})
	if got := watcher.Messages(); len(got) > 0 {
		t.Errorf("the last broker is in use too: %v", got[0])
	}

	r.broker.Stop()
	testserver.Eventually(t, patience, "state, signs of life and the status again on the next broker", func() bool {
		return len(watcher.On("modbus/north/boiler/phase")) > 0 && len(watcher.On("modbus/north/alive")) > 3 &&
			len(watcher.On("modbus/north/status")) >= 2
	})
	last, _ := watcher.Last("modbus/north/alive")
	var alive struct {
		Time, Expires time.Time
		Timeout       float64 `json:"timeout_seconds"`
	}
	if err := json.Unmarshal([]byte(last.Payload), &alive); err != nil || alive.Timeout != 0.3 ||
		alive.Expires.Sub(alive.Time) != 300*time.Millisecond {
		t.Errorf("a sign of life %s (%v), want it to last three periods", last.Payload, err)
	}
}

func TestTheClientIDLosesItsDotOnlyIfTheBrokerRefusesIt(t *testing.T) {
	config := Config{Prefix: "modbus", Site: "a.b"}
	released := "collector-a.b-" + fingerprint("modbus", "a.b")[:8]
	for name, c := range map[string]struct {
		id          string
		refusesDots bool
		want        []string
	}{
		"any broker":    {released, false, []string{released}},
		"NATS":          {released, true, []string{released, strings.ReplaceAll(released, ".", "_")}},
		"the user's id": {"my.id", true, []string{"my.id"}},
	} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		ids := make(chan string, 10)
		go func() {
			defer close(ids)
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				defer conn.Close()
				packet, _ := packets.ReadPacket(conn)
				id := packet.(*packets.ConnectPacket).ClientIdentifier
				ids <- id
				answer := packets.NewControlPacket(packets.Connack).(*packets.ConnackPacket)
				if c.refusesDots && strings.Contains(id, ".") {
					answer.ReturnCode = packets.ErrRefusedIDRejected
				}
				_ = answer.Write(conn)
			}
		}()
		config.URL = "tcp://" + listener.Addr().String()
		config.ClientID = c.id
		if connection, err := connect(t.Context(), &config, patience); err == nil {
			connection.close()
		}
		_ = listener.Close()
		var got []string
		for id := range ids {
			got = append(got, id)
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s: client ids (-want +got):\n%s", name, diff)
		}
	}
}
