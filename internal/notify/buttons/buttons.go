// Package buttons makes the buttons of messages, and carries out their presses.
//
// A button holds a token: an action and a problem's id, signed with a key that never leaves the store.
// So it is good for that action on that problem only, and cannot be forged.
package buttons

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// These are the keys of the notes in the store.
const (
	keyNote      = "buttons/key"
	silencesNote = "buttons/silences"
)

const (
	// mostButtons is ntfy's limit.
	mostButtons = 3
	// signatureBytes keeps a token within the 64 bytes that Telegram allows.
	signatureBytes = 16
	silenceFor     = time.Hour

	acknowledge = "ack"
	// silence is followed by the number of earlier silences by this problem's buttons, so that each works only once.
	// ntfy repeats old presses, and a repeat must not silence the device again.
	silence = "silence"
)

// Keeper is safe for concurrent use.
type Keeper struct {
	notes    sinks.Notes
	problems problem.Source
	operator problem.Operator
	key      []byte
	// pressing makes a press one step.
	pressing sync.Mutex
}

// NewKeeper makes the key if the notes have none yet.
func NewKeeper(notes sinks.Notes, problems problem.Source, operator problem.Operator) *Keeper {
	key := notes.Note(keyNote)
	if len(key) == 0 {
		key = []byte(rand.Text())
		notes.SetNote(keyNote, key)
	}
	return &Keeper{notes: notes, problems: problems, operator: operator, key: key}
}

// For returns the buttons of a message whose presses will arrive over a channel.
func (k *Keeper) For(channel string, m *digest.Message) (buttons []digest.Button) {
	var open []*problem.Problem
	for _, e := range m.Entries {
		if e.Open != nil && e.Open.Acknowledged == nil {
			open = append(open, e.Open)
		}
	}
	// "critical" < "warning"
	slices.SortStableFunc(open, func(a, b *problem.Problem) int { return strings.Compare(a.Severity, b.Severity) })
	if len(open) == 1 {
		buttons = append(buttons, digest.Button{Label: "Acknowledge", Token: k.token(channel, acknowledge, open[0].ID)})
		if open[0].Device != "" {
			token := k.token(channel, silenceAction(k.silences(), open[0].ID), open[0].ID)
			buttons = append(buttons, digest.Button{Label: "Silence " + phrase.Span(silenceFor), Token: token})
		}
		return buttons
	}
	for _, p := range open[:min(len(open), mostButtons)] {
		label := "Ack " + phrase.Join(" ", p.Device, p.Event.Source, eventtext.Subject(&p.Event))
		buttons = append(buttons, digest.Button{Label: phrase.OneLine(label, 50), Token: k.token(channel, acknowledge, p.ID)})
	}
	return buttons
}

func (k *Keeper) token(channel, action, problemID string) string {
	mac := hmac.New(sha256.New, k.key)
	fmt.Fprintf(mac, "%q %q %q", channel, action, problemID)
	return action + "." + problemID + "." + base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:signatureBytes])
}

// silences returns how often each problem's buttons have silenced its device, by the problem's id.
func (k *Keeper) silences() map[string]int {
	counts := map[string]int{}
	_ = json.Unmarshal(k.notes.Note(silencesNote), &counts) // there are none at first
	return counts
}

func silenceAction(silences map[string]int, problemID string) string {
	return fmt.Sprint(silence, silences[problemID])
}

// Press carries out a token that has arrived over a channel, and returns an answer for the person who pressed.
// r says who that was. A second press of a button changes nothing.
func (k *Keeper) Press(channel, token string, r problem.Request) (answer string) {
	parts := strings.SplitN(token, ".", 3)
	if len(parts) != 3 || !hmac.Equal([]byte(token), []byte(k.token(channel, parts[0], parts[1]))) {
		return "This button is not from this collector."
	}
	k.pressing.Lock()
	defer k.pressing.Unlock()
	list := k.problems.Problems()
	p := list.ByID(parts[1])
	if p == nil {
		return "This problem is over."
	}
	if parts[0] != acknowledge {
		return k.silence(parts[0], p, list, r)
	}
	r.Action = problem.Acknowledge
	r.ID = p.ID
	return k.operate(r, "Acknowledged.")
}

func (k *Keeper) silence(action string, p *problem.Problem, list *problem.List, r problem.Request) string {
	silences := k.silences()
	if action != silenceAction(silences, p.ID) {
		return "This button has been used. A later message has a new one."
	}
	silences[p.ID]++
	maps.DeleteFunc(silences, func(id string, _ int) bool { return list.HasEnded(id) })
	encoded, _ := json.Marshal(silences) // numbers always encode
	k.notes.SetNote(silencesNote, encoded)
	if !p.SilencedUntil.IsZero() { // a new silence would replace one that may be longer
		return "The device is silenced already."
	}
	r.Action = problem.Silence
	r.Device = p.Device
	r.For = silenceFor
	r.Text = "by the button in a message"
	return k.operate(r, "Silenced for "+phrase.Span(silenceFor)+".")
}

func (k *Keeper) operate(r problem.Request, done string) string {
	_, err := k.operator.Operate(r)
	switch {
	case err == nil:
		return done
	case errors.Is(err, problem.ErrNotOpen):
		return "This problem is over."
	case errors.Is(err, problem.ErrAcknowledged):
		return err.Error() + "."
	}
	return "That did not work. The collector's page may say why."
}
