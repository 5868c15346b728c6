package buttons

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/problem"
)

const channel = "https://ntfy.example.com/north-ack"

// plant stands in for the store and the operator, with the real rules of problems.
type plant struct {
	*Keeper
	board   problem.Board
	devices []problem.Device
	notes   map[string][]byte
	events  int
	// done has what presses have brought about.
	done []string
}

func newPlant(t *testing.T) *plant {
	m, err := devicemaps.Load("lmv3", "")
	if err != nil {
		t.Fatal(err)
	}
	p := &plant{board: problem.Board{}, notes: map[string][]byte{}}
	for _, name := range []string{"b1", "b2", "b3"} {
		p.devices = append(p.devices, problem.Device{ID: name, Name: name, Map: m})
	}
	p.restart()
	return p
}

func (p *plant) restart()                         { p.Keeper = NewKeeper(p, p, p) }
func (p *plant) Note(key string) []byte           { return p.notes[key] }
func (p *plant) SetNote(key string, value []byte) { p.notes[key] = value }
func (p *plant) Problems() *problem.List          { return p.board.List(p.devices) }

func (p *plant) Operate(r problem.Request) ([]collector.Event, error) {
	events, err := p.Problems().Decide(r, problem.Facts{})
	for _, e := range events {
		p.record(e)
		p.done = append(p.done, fmt.Sprint(e.Kind, " ", e.Device, " by ", e.By))
	}
	return events, err
}

func (p *plant) record(e collector.Event) {
	p.events++
	e.ID = fmt.Sprintf("E%015d", p.events) // as long as real ones
	e.Time = time.Now()
	p.board.Record(&e)
}

// buttons returns those of a message about all that is open.
func (p *plant) buttons() []digest.Button {
	m := &digest.Message{}
	open := p.Problems().Open
	for i := range open {
		m.Entries = append([]*digest.Entry{{Open: &open[i]}}, m.Entries...)
	}
	return p.For(channel, m)
}

func (p *plant) press(token string) string {
	return p.Press(channel, token, problem.Request{By: "Anna", Source: "ntfy"})
}

func (p *plant) wantDone(t *testing.T, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, p.done); diff != "" {
		t.Errorf("what the presses did (-want +got):\n%s", diff)
	}
}

func TestAButtonAcknowledgesItsProblemOnceAndAfterARestart(t *testing.T) {
	p := newPlant(t)
	p.record(collector.Event{Device: "b1", Kind: "lockout"})
	token := p.buttons()[0].Token
	p.record(collector.Event{Device: "b1", Kind: "fault"})
	p.restart()
	answers := []string{p.press(token), p.press(token)}
	if diff := cmp.Diff([]string{"Acknowledged.", "Anna has acknowledged it already."}, answers); diff != "" {
		t.Errorf("the answers (-want +got):\n%s", diff)
	}
	p.wantDone(t, "acknowledged b1 by Anna")
}

func TestAButtonIsGoodForNothingElse(t *testing.T) {
	p, elsewhere := newPlant(t), newPlant(t)
	p.record(collector.Event{Device: "b1", Kind: "lockout"})
	earlier := p.buttons()
	p.record(collector.Event{Device: "b1", Kind: "lockout_cleared"})
	p.record(collector.Event{Device: "b1", Kind: "lockout"})
	elsewhere.board = p.board
	token := p.buttons()[0].Token
	id := p.Problems().Open[0].ID
	for _, wrong := range []string{
		earlier[0].Token, earlier[1].Token, elsewhere.buttons()[0].Token,
		"ack." + id + "." + strings.Split(earlier[0].Token, ".")[2],
		strings.Replace(token, "ack", "silence0", 1), token[:len(token)-1], token + "A", "ack." + id + ".", "ack." + id, id, "",
	} {
		p.press(wrong)
	}
	p.Press("another channel", token, problem.Request{By: "Anna"})
	p.wantDone(t)
}

func TestASilenceButtonWorksOnceAndShortensNoSilence(t *testing.T) {
	p := newPlant(t)
	p.record(collector.Event{Device: "b1", Kind: "lockout"})
	end := collector.Event{Device: "b1", Kind: "silence_ended", By: "collector"}
	first := p.buttons()[1]
	if first.Label != "Silence 1 h" || len(first.Token) > 64 {
		t.Errorf("the button is %+v, want Silence 1 h within Telegram's 64 bytes", first)
	}
	p.press(first.Token)
	p.record(end)
	p.restart()
	p.press(first.Token) // as ntfy repeats it
	p.wantDone(t, "silenced b1 by Anna")

	p.record(collector.Event{Device: "b1", Kind: "silenced", By: "Ben", ForSeconds: 8 * 3600})
	second := p.buttons()[1]
	p.press(second.Token)
	p.record(end)
	p.press(second.Token)
	p.wantDone(t, "silenced b1 by Anna")

	p.press(p.buttons()[1].Token)
	p.wantDone(t, "silenced b1 by Anna", "silenced b1 by Anna")
}

func TestAMessageOfManyProblemsHasButtonsForTheCriticalOnesFirst(t *testing.T) {
	p := newPlant(t)
	for _, e := range [][2]string{{"b1", "fault"}, {"b2", "fault"}, {"b2", "lockout"}, {"b3", "lockout"}} {
		p.record(collector.Event{Device: e[0], Kind: e[1]})
	}
	var labels []string
	for _, b := range p.buttons() {
		labels = append(labels, b.Label)
	}
	if diff := cmp.Diff([]string{"Ack b3 lockout", "Ack b2 lockout", "Ack b2 fault"}, labels); diff != "" {
		t.Errorf("the buttons (-want +got):\n%s", diff)
	}
}
