package service

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/sinks"
)

// botAPI stands in for Telegram, as its docs describe sendMessage, getUpdates and answerCallbackQuery.
type botAPI struct {
	mu sync.Mutex
	// titles has "chat: first line" of each message, and buttons the callback_data of the newest that had some.
	titles, buttons, answers []string
	updates                  []botUpdate
	nextUpdate, polls        int64
	// rival stands for another program that polls the same bot.
	rival bool
}

type botUpdate struct {
	ID    int64           `json:"update_id"`
	Press json.RawMessage `json:"callback_query"`
}

func (b *botAPI) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	var call struct {
		Chat     string `json:"chat_id"`
		Text     string
		Offset   int64
		Timeout  int
		Keyboard struct {
			Rows [][]struct {
				Data string `json:"callback_data"`
			} `json:"inline_keyboard"`
		} `json:"reply_markup"`
	}
	_ = json.NewDecoder(request.Body).Decode(&call)
	b.mu.Lock()
	defer b.mu.Unlock()
	switch path.Base(request.URL.Path) {
	case "sendMessage":
		title, _, _ := strings.Cut(call.Text, "\n")
		b.titles = append(b.titles, call.Chat+": "+title)
		if call.Keyboard.Rows != nil {
			b.buttons = nil
		}
		for _, button := range slices.Concat(call.Keyboard.Rows...) {
			b.buttons = append(b.buttons, button.Data)
		}
		fmt.Fprint(w, `{"ok":true,"result":{"message_id":1}}`)
	case "answerCallbackQuery":
		b.answers = append(b.answers, call.Text)
		fmt.Fprint(w, `{"ok":true,"result":true}`)
	case "getUpdates":
		b.polls++
		poll := b.polls
		b.updates = slices.DeleteFunc(b.updates, func(u botUpdate) bool { return u.ID < call.Offset })
		for len(b.updates) == 0 && call.Timeout > 0 && request.Context().Err() == nil {
			if b.rival || b.polls != poll {
				http.Error(w, `{"ok":false,"error_code":409,"description":"Conflict: terminated by other getUpdates request"}`, http.StatusConflict)
				return
			}
			b.mu.Unlock()
			time.Sleep(10 * time.Millisecond)
			b.mu.Lock()
		}
		updates, _ := json.Marshal(append([]botUpdate{}, b.updates...))
		fmt.Fprintf(w, `{"ok":true,"result":%s}`, updates)
	}
}

func (b *botAPI) locked(do func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	do()
}

func (b *botAPI) await(r *rig, titles, answers int) {
	r.t.Helper()
	r.await(fmt.Sprint(titles, " messages and ", answers, " answers"), func() (done bool) {
		b.locked(func() { done = len(b.titles) >= titles && len(b.answers) >= answers })
		return done
	})
}

func (b *botAPI) press(data string) {
	b.locked(func() {
		b.nextUpdate++
		b.updates = append(b.updates, botUpdate{
			b.nextUpdate, fmt.Appendf(nil, `{"id":"q","from":{"id":7,"first_name":"Anna","last_name":"Öz"},"data":%q}`, data),
		})
	})
}

func TestTelegramButtonsOfTwoChatsOfOneBot(t *testing.T) {
	r := newRig(t)
	bot := &botAPI{}
	server := httptest.NewServer(bot)
	t.Cleanup(server.Close)
	settings := fmt.Sprintf(`notify:
  - {name: crew, buttons: true, telegram: {token: "12:s3cret", chat: 1, server: %q}}
  - {name: boss, buttons: true, telegram: {token: "12:s3cret", chat: 2, server: %[1]q}}`, server.URL)
	r.start(settings)
	r.burner.Lockout(7, 0)
	bot.await(r, 2, 0)
	must(t, r.stop())
	var buttons []string
	bot.locked(func() { buttons = bot.buttons })
	bot.press("ack.made.up")
	bot.press(buttons[0]) // while the collector restarts
	r.start(settings)
	bot.await(r, 4, 2)
	bot.press(buttons[0])
	bot.press(buttons[1])
	bot.await(r, 4, 4)
	list := r.store.Problems()
	if taken := list.Open[0].Acknowledged; taken == nil || taken.Source != "telegram" || list.SilenceOf("boiler") == nil {
		t.Errorf("the lockout is %+v, want it acknowledged over telegram, and silenced", list.Open[0])
	}
	if r.log.Count("buttons") > 0 {
		t.Error("the two destinations have fought over the bot")
	}

	bot.locked(func() {
		bot.rival = true
		want := []string{
			"1: default: Anna Öz has acknowledged: boiler locked out", "1: default: boiler locked out",
			"2: default: Anna Öz has acknowledged: boiler locked out", "2: default: boiler locked out",
			"This button is not from this collector.", "Acknowledged.", "Anna Öz has acknowledged it already.", "Silenced for 1 h.",
		}
		if diff := cmp.Diff(want, slices.Concat(slices.Sorted(slices.Values(bot.titles)), bot.answers)); diff != "" {
			t.Errorf("messages and answers (-want +got):\n%s", diff)
		}
	})
	r.await("health to name the rival", func() bool {
		return slices.ContainsFunc(r.sinkHealth(), func(h sinks.Health) bool {
			return h.Name == "buttons/crew" && strings.Contains(h.Check, "a bot of its own")
		})
	})
	if r.log.Count("s3cret") > 0 {
		t.Error("the log has the bot's token")
	}
}
