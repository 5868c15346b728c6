// Package search is for tests: it plays scripts of actions against a model, and looks for one that breaks a rule.
// A failing script is made as short as it can be, and printed so that it can be kept in testdata/.
package search

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"modbus-collector/internal/dev/testserver"
)

// Play runs a script, one action a line, and returns the first rule that it breaks.
type Play func(script []string) error

// Exhaust plays every script that takes its first action from the first list, its second from the second, and so on.
func Exhaust(t *testing.T, play Play, choices ...[]string) {
	t.Helper()
	testserver.SkipIfQuick(t, "time for a search")
	script := make([]string, len(choices))
	var from func(depth int) int
	from = func(depth int) (played int) {
		if depth == len(choices) {
			check(t, play, script, "by exhaustion")
			return 1
		}
		for _, script[depth] = range choices[depth] {
			played += from(depth + 1)
		}
		return played
	}
	t.Logf("played all %d scripts of depth %d", from(0), len(choices))
}

// Sample plays the scripts that draw makes from the seeds 0, 1, 2 and so on.
// It plays quick of them, or the given share of the number in the environment's SEQUENCES.
func Sample(t *testing.T, play Play, quick int, share float64, draw func(*rand.Rand) []string) {
	t.Helper()
	testserver.SkipIfQuick(t, "time for a search")
	count := quick
	if text := os.Getenv("SEQUENCES"); text != "" {
		total, err := strconv.Atoi(text)
		if err != nil {
			t.Fatalf("SEQUENCES: %v", err)
		}
		count = int(float64(total) * share)
	}
	for seed := range uint64(count) {
		check(t, play, draw(rand.New(rand.NewPCG(seed, 0))), fmt.Sprint("from seed ", seed))
	}
	t.Logf("played the scripts of %d seeds", count)
}

// Kept plays each script in testdata/. A # starts a comment.
func Kept(t *testing.T, play Play) {
	t.Helper()
	files, err := filepath.Glob("testdata/*.script")
	if err != nil || len(files) == 0 {
		t.Fatalf("no scripts in testdata/: %v", err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		var script []string
		for line := range strings.Lines(string(text)) {
			if action, _, _ := strings.Cut(line, "#"); strings.TrimSpace(action) != "" {
				script = append(script, strings.TrimSpace(action))
			}
		}
		if err := play(script); err != nil {
			t.Errorf("%s: %v", file, err)
		}
	}
}

func check(t *testing.T, play Play, script []string, origin string) {
	err := play(script)
	if err == nil {
		return
	}
	t.Helper()
	for i := 0; i < len(script); i++ {
		shorter := slices.Delete(slices.Clone(script), i, i+1)
		if shorterErr := play(shorter); shorterErr != nil {
			script, err, i = shorter, shorterErr, -1
		}
	}
	t.Fatalf("a script %s breaks a rule. To keep it as a test, save these lines as testdata/NAME.script:\n# %v\n%s",
		origin, err, strings.Join(script, "\n"))
}
