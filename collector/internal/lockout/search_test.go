package lockout

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"modbus-collector/internal/dev/search"
)

var (
	burners         = []string{"burner lmv5", "burner lmv3", "burner lmv6"}
	errorsAndResets = []string{"lockout 7", "lockout 2", "reset", "fault 4", "burner-starts"}
	waits           = []string{"wait 2", "wait 12", "wait 40", "wait 100"}
	upsets          = []string{
		"blank 2", "blank 25", "blank 70", "ones 4", "counter-zero 120", "outage", "wire-back", "stop", "start",
	}
	flickers = []string{"flicker 0-", "flicker -0", "flicker 0--", "flicker 00-", "flicker 0-f-", "flicker 00--"}
	faults   = []string{
		"lost", "crash", "zeros", "zeros-twice", "zeros-thrice", "ones", "blank-starts", "ones-start", "blank-ends",
	}
)

func TestSearchAllShortScripts(t *testing.T) {
	t.Parallel()
	between := append([]string{"reset", "wait 2", "wait 40"}, upsets...)
	search.Exhaust(t, play, burners, []string{"lockout 7"}, between, between, []string{"lockout 7", "wait 40"}, []string{"lockout 2", "start"})
}

func TestSearchAFaultAtEveryRead(t *testing.T) {
	t.Parallel()
	var faulty []string
	for _, fault := range faults {
		for at := 1; at <= 50; at++ {
			faulty = append(faulty, fmt.Sprintf("wait 40 %s@%d", fault, at))
		}
	}
	search.Exhaust(t, play, burners, []string{"lockout 7"}, []string{"wait 2", "reset"}, faulty)
}

func TestSearchBlankRepliesThatComeAndGo(t *testing.T) {
	t.Parallel()
	before := []string{"wait 2", "lockout 7", "fault 4"}
	during := []string{"wait 12", "lockout 2", "reset", "start", "outage"}
	search.Exhaust(t, play, burners, before, []string{"wait 2", "wait 40"}, flickers, during, []string{"wait 40"}, during)
}

func TestSearchLongScriptsBySeed(t *testing.T) {
	t.Parallel()
	search.Sample(t, play, 2000, 0.2, func(random *rand.Rand) []string {
		pick := func(from []string) string { return from[random.IntN(len(from))] }
		script := []string{pick(burners)}
		for range 4 + random.IntN(12) {
			kind := random.IntN(5) / 2
			action := pick([][]string{errorsAndResets, waits, upsets}[kind])
			if kind == 2 && random.IntN(4) == 0 {
				action = pick(append([]string{"flicker -", "flicker -", "flicker -"}, flickers...))
			}
			if kind == 1 && random.IntN(3) == 0 {
				action += fmt.Sprintf(" %s@%d", pick(faults), 1+random.IntN(1+random.IntN(60)))
			}
			script = append(script, action)
		}
		return script
	})
}

func TestKeptScripts(t *testing.T) { search.Kept(t, play) }
