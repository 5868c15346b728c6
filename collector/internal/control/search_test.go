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
	commands = []string{
		"output 30", "output 100", "temperature 60", "temperature 90", "operation off", "operation on", "operation auto",
		"mode remote", "mode local", "force local",
	}
	others = []string{
		"wait 5", "wait 15", "wait 30", "operator", "other-master", "false-local", "power-cut", "outage", "wire-back",
		"disk-fails", "disk-back", "restart", "crash", "tighten", "crash-and-tighten", "deliver",
	}
	faults = []string{
		"lost-request", "lost-reply", "lost-reply-then-outage", "outage", "crash", "operator", "false-local", "held-back",
	}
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
	search.Exhaust(t, play, burners, []string{"wait 5", "output 100", "temperature 90", "operation off"},
		[]string{"wait 5", "tighten", "operator"}, faulty)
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

// clientWrites are a building controller's writes, as the first address and the words. 1000 is outside tight bounds.
var clientWrites = []string{
	"41 1", "41 0", "43 0", "43 1", "43 2", "45 300", "45 1000", "44 90",
	"43 1 70 300", "43 1 70 1000", "43 2 70 1000", "41 1 600 1 70 350", "41 1 600 2", "41 0 600 1",
}

func each(verb string, writes []string) (actions []string) {
	for _, write := range writes {
		actions = append(actions, verb+" "+write)
	}
	return actions
}

func TestSearchWithAModbusClientAsCommander(t *testing.T) {
	t.Parallel()
	client := append(each("write", clientWrites), "client-talks 30")
	search.Exhaust(t, play, burners, []string{"write 41 1"}, client, slices.Concat(client, others), client)
	search.Sample(t, play, 5000, 0.25, func(random *rand.Rand) []string {
		return draw(random, client, client, others, others, commands)
	})
}

func TestSearchPipelinedWritesAndReconnections(t *testing.T) {
	t.Parallel()
	sends, between := each("send", clientWrites), []string{"turn", "turn", "reconnect", "wait 1"}
	starts := []string{"wait 1", "write 41 1 600 1 70 300"}
	search.Exhaust(t, play, burners, []string{"tighten"}, starts, sends, slices.Concat(sends, between[1:]), sends)
	search.Sample(t, play, 5000, 0.25, func(random *rand.Rand) []string {
		return draw(random, sends, sends, between, between, others)
	})
}

func TestSearchAFaultAtEveryExchangeOfABlock(t *testing.T) {
	t.Parallel()
	faulty := withFaults(each("write", clientWrites[8:])...)
	search.Exhaust(t, play, burners, []string{"wait 1", "write 41 1 600 1 70 1000"}, []string{"wait 1", "tighten"}, faulty)
}

func TestSearchAnOffAtEveryExchangeOfAWrite(t *testing.T) {
	t.Parallel()
	var overtaken []string
	for _, write := range clientWrites {
		for at := 1; at <= mostExchanges; at++ {
			overtaken = append(overtaken, fmt.Sprintf("write %s off-sent@%d", write, at))
		}
	}
	search.Exhaust(t, play, burners, []string{"wait 1", "write 41 1 600 1 70 300"}, overtaken)
}

func TestSearchASwitchToRemoteThatAGatewayHoldsBack(t *testing.T) {
	t.Parallel()
	var entries []string
	for _, action := range []string{"output 30", "mode remote", "write 41 1"} {
		for at := 1; at <= 12; at++ {
			entries = append(entries, fmt.Sprintf("%s held-back@%d", action, at))
		}
	}
	after := []string{"wait 5", "crash", "restart", "outage", "false-local"}
	search.Exhaust(t, play, burners, entries, others, []string{"deliver"}, after, []string{"wait 30"})
}

func TestKeptScripts(t *testing.T) { search.Kept(t, play) }
