package blank

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

// The test device has a value at 0, a neighbour at 1, and its witness far off.
const testMap = `{name: m, witness: [type], points: [
  {name: value, address: 0, tier: fast}, {name: neighbour, address: 1}, {name: type, address: 100}]}`

var value, both, witnessRead = plan.Extent{Count: 1}, plan.Extent{Count: 2}, plan.Extent{Address: 100, Count: 1}

// device answers by a script with a letter for each request: 0 and f are blank, - is true, and x is no reply.
// After the script, it answers truly.
type device struct {
	words     map[int]uint16
	script    string
	mayWiden  bool
	requested []string
}

var errSilent = errors.New("no reply")

func (d *device) Allows(e plan.Extent) bool { return d.mayWiden && e == both }

func (d *device) Read(e plan.Extent) ([]uint16, error) {
	letter := byte('-')
	if i := len(d.requested); i < len(d.script) {
		letter = d.script[i]
	}
	d.requested = append(d.requested, fmt.Sprintf("%d+%d", e.Address, e.Count))
	switch letter {
	case '0':
		return make([]uint16, e.Count), nil
	case 'f':
		return slices.Repeat([]uint16{0xFFFF}, e.Count), nil
	case 'x':
		return nil, errSilent
	}
	words := make([]uint16, e.Count)
	for i := range words {
		words[i] = d.words[e.Address+i]
	}
	return words, nil
}

// knownDevice returns a guard that has read a device whose value was before.
func knownDevice(t *testing.T, before uint16) (*Guard, *device) {
	m, err := devicemaps.Parse("test.yaml", []byte(testMap))
	if err != nil {
		t.Fatal(err)
	}
	g, d := New(m), &device{words: map[int]uint16{0: before, 1: 5, 100: 77}}
	for _, e := range []plan.Extent{witnessRead, both} {
		if _, err := poll(g, d, e, Options{}); err != nil {
			t.Fatal(err)
		}
	}
	d.requested = nil
	return g, d
}

func poll(g *Guard, d *device, e plan.Extent, options Options) ([]uint16, error) {
	words, err := d.Read(e)
	if err != nil {
		return nil, err
	}
	return g.Check(Reply{Extent: e, Words: words, Time: time.Unix(1000, 0), Options: options}, d)
}

func TestCheck(t *testing.T) {
	type result struct {
		Gave, Requests string
		Starting       bool
	}
	for name, c := range map[string]struct {
		before, now uint16
		script      string
		mayWiden    bool
		options     Options
		want        result
	}{
		"a value costs nothing":        {before: 7, now: 8, want: result{"[8]", "0+1", false}},
		"a 0 that stays costs nothing": {want: result{"[0]", "0+1", false}},
		"unless it must be proven": {
			options: Options{MustBeProven: true}, script: "0000", want: result{"blank", "0+1 0+1 100+1 0+2", true},
		},
		"a true 0":                   {before: 7, want: result{"[0]", "0+1 0+1 100+1 0+1", false}},
		"a true sentinel":            {before: 7, now: 0xFFFF, want: result{"[65535]", "0+1 0+1 100+1 0+1", false}},
		"a true 0 with a neighbour":  {before: 7, mayWiden: true, want: result{"[0]", "0+1 0+2", false}},
		"a longer read that fails":   {before: 7, mayWiden: true, script: "-x", want: result{"[0]", "0+1 0+2 0+1 100+1 0+1 0+1 0+1 100+1 100+1 0+1", false}},
		"a spell of one reply":       {before: 7, now: 7, script: "0", want: result{"[7]", "0+1 0+1", false}},
		"it ends before the witness": {before: 7, now: 7, script: "00", want: result{"[7]", "0+1 0+1 100+1 0+1", false}},
		"it begins after a true 0":   {before: 7, script: "-fff", want: result{"unconfirmed", "0+1 0+1", false}},
		"it turns from 0 to ones":    {before: 7, now: 7, script: "00ff", want: result{"blank", "0+1 0+1 100+1 0+2", true}},
		"only the witness is blank":  {before: 7, script: "--0", want: result{"blank", "0+1 0+1 100+1 0+2", false}},
		"the witness is silent":      {before: 7, now: 7, script: "00x0", want: result{"unconfirmed", "0+1 0+1 100+1 0+2", false}},
		"a long read waits its turn": {before: 7, options: Options{InTurns: true}, want: result{"again", "0+1 100+1", false}},
	} {
		t.Run(name, func(t *testing.T) {
			g, d := knownDevice(t, c.before)
			d.words[0], d.script, d.mayWiden = c.now, c.script, c.mayWiden
			words, err := poll(g, d, value, c.options)
			gave := map[error]string{
				nil: fmt.Sprint(words), ErrBlank: "blank", ErrUnconfirmed: "unconfirmed", ErrReadAgain: "again",
			}[err]
			if diff := cmp.Diff(c.want, result{gave, strings.Join(d.requested, " "), g.Starting()}); diff != "" {
				t.Errorf("(-want +got)\n%s", diff)
			}
		})
	}
}

// This is the exact limit of Check: of all ways in which 9 replies can be blank, these give a false 0.
func TestOnlyReplyingToTheWitnessAlonePassesACheck(t *testing.T) {
	for mayWiden, want := range map[bool]string{false: "00-0", true: "00-000--0"} {
		for bits := range 1 << 9 {
			g, d := knownDevice(t, 7)
			d.mayWiden = mayWiden
			d.script = strings.ReplaceAll(fmt.Sprintf("%09b", bits), "1", "-")
			words, err := poll(g, d, value, Options{})
			if isFalse := err == nil && words[0] != 7; isFalse != strings.HasPrefix(d.script, want) {
				t.Errorf("with a neighbour: %t. The replies %s gave %v, %v", mayWiden, d.script, words, err)
			}
		}
	}
}
