package control

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"modbus-collector/internal/dev/search"
)

var (
	burners  = []string{"burner lmv5", "burner lmv3"}
	commands = []string{"output 30", "output 100", "temperature 60", "temperature 90", "operation off", "operation on", "operation auto", "mode remote", "mode local", "force local"}
	others   = []string{
		"wait 5", "wait 15", "wait 30", "operator", "other-master", "false-local", "power-cut", "outage", "wire-back",
		"disk-fails", "disk-back", "restart", "crash", "tighten", "crash-and-tighten",
	}
	faults = []string{"lost-request", "lost-reply", "lost-reply-then-outage", "outage", "crash", "operator", "false-local"}
)

// mostExchanges is more than any one action makes while nothing fails.
const mostExchanges = 20

func withFaults(actions ...string) (faulty []string) {
	for _, action := range actions {
		for _, fault := range faults {
			for at := 1; at <= mostExchanges; at++ {
				faulty = append(faulty, fmt.Sprintf("%s %s@%d", action, fault, at))
			}
		}
	}
	return faulty
}

func TestSearchAllShortScripts(t *testing.T) {
	t.Parallel()
	plain := slices.Concat(commands, others)
	search.Exhaust(t, play, burners, commands, plain, plain)
}

func TestSearchAFaultAtEveryExchange(t *testing.T) {
	t.Parallel()
	faulty := withFaults("output 30", "temperature 60", "operation off", "mode remote", "wait 30", "restart")
	search.Exhaust(t, play, burners, []string{"wait 5", "output 100", "temperature 90", "operation off"}, []string{"wait 5", "tighten", "operator"}, faulty)
}

func TestSearchLongScriptsBySeed(t *testing.T) {
	t.Parallel()
	search.Sample(t, play, 10_000, 1, func(random *rand.Rand) []string { return draw(random, commands, others) })
}

// draw makes a script of actions from these lists, a third of them with a fault.
func draw(random *rand.Rand, lists ...[]string) []string {
	pick := func(from []string) string { return from[random.IntN(len(from))] }
	script := []string{pick(burners)}
	for range 4 + random.IntN(10) {
		action := pick(lists[random.IntN(len(lists))])
		if random.IntN(3) == 0 {
			action += fmt.Sprintf(" %s@%d", pick(faults), 1+random.IntN(1+random.IntN(mostExchanges)))
		}
		script = append(script, action)
	}
	return script
}

func TestSearchWithAModbusClientAsCommander(t *testing.T) {
	t.Parallel()
	client := []string{
		"client-mode 1", "client-mode 0", "client-operation 0", "client-operation 1", "client-operation 2",
		"client-output 300", "client-output 1000", "client-temperature 90", "client-talks 30",
	}
	search.Exhaust(t, play, burners, []string{"client-mode 1"}, client, slices.Concat(client, others), client)
	search.Sample(t, play, 5000, 0.25, func(random *rand.Rand) []string { return draw(random, client, client, others, others, commands) })
}

func TestKeptScripts(t *testing.T) { search.Kept(t, play) }
