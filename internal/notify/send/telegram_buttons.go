package send

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/notify/digest"
)

const (
	// longPoll is how long Telegram holds a request for presses open. It is the longest that Telegram grants.
	longPoll = 50 * time.Second
	// updatesPerPoll keeps an answer within what is read of one, since each press repeats its whole message.
	updatesPerPoll = 2
	// longestCallbackAnswer is Telegram's limit.
	longestCallbackAnswer = 200
)

type telegramKeyboard struct {
	Rows [][]telegramButton `json:"inline_keyboard"`
}

type telegramButton struct {
	Text string `json:"text"`
	Data string `json:"callback_data"`
}

// keyboard returns nil for no buttons.
func keyboard(buttons []digest.Button) *telegramKeyboard {
	if len(buttons) == 0 {
		return nil
	}
	k := &telegramKeyboard{}
	for _, b := range buttons {
		k.Rows = append(k.Rows, []telegramButton{{b.Label, b.Token}})
	}
	return k
}

// Channel is the bot, whatever the chat: Telegram allows one listener for each.
func (t Telegram) Channel() string {
	botID, _, _ := strings.Cut(t.Token, ":")
	return "telegram bot " + botID
}

// Listener implements ButtonService.
func (t Telegram) Listener(tlsConfig *tls.Config) Listener {
	return &telegramListener{
		updates: t.endpoint("getUpdates", tlsConfig).withTimeout(longPoll + timeout),
		answers: t.endpoint("answerCallbackQuery", tlsConfig),
	}
}

type telegramListener struct {
	updates, answers *Endpoint
	// offset confirms the updates before it. It is 0 once all are confirmed, since Telegram's numbers
	// start anew after a week without one.
	offset int64
	// hasRival is set once another listener has ended a poll. Only a poll that waits shows that it has gone.
	hasRival bool
}

type telegramUpdate struct {
	ID    int64 `json:"update_id"`
	Press *struct {
		ID   string `json:"id"`
		Data string `json:"data"`
		From struct {
			FirstName string `json:"first_name"`
			LastName  string `json:"last_name"`
			Username  string `json:"username"`
		} `json:"from"`
	} `json:"callback_query"`
}

func (l *telegramListener) Listen(ctx context.Context, connected func(), pressed func(Press) string) error {
	// The first poll does not wait, so that health soon says whether it works.
	for wait := time.Duration(0); ; wait = longPoll {
		began := time.Now()
		updates, err := l.poll(ctx, wait)
		if err != nil {
			return err
		}
		if wait > 0 || !l.hasRival {
			l.hasRival = false
			connected()
		}
		l.offset = 0
		for _, u := range updates {
			l.offset = u.ID + 1
			if p := u.Press; p != nil {
				by := cmp.Or(phrase.Join(" ", p.From.FirstName, p.From.LastName), p.From.Username)
				l.answer(ctx, p.ID, pressed(Press{Token: p.Data, By: by}))
			}
		}
		if len(updates) == 0 && wait > 0 && time.Since(began) < time.Second { // a server that does not wait
			return nil
		}
	}
}

func (l *telegramListener) poll(ctx context.Context, wait time.Duration) ([]telegramUpdate, error) {
	body, _ := json.Marshal(struct { // numbers and texts always encode
		Offset  int64    `json:"offset,omitempty"`
		Limit   int      `json:"limit"`
		Timeout int      `json:"timeout"`
		Kinds   []string `json:"allowed_updates"`
	}{l.offset, updatesPerPoll, int(wait.Seconds()), []string{"callback_query"}})
	r, failure := l.updates.call(ctx, http.MethodPost, jsonHeader(), body)
	if failure != nil {
		return nil, failure
	}
	var answer telegramAnswer[[]telegramUpdate]
	_ = json.Unmarshal(r.body, &answer) // what is no JSON is not OK
	switch {
	case answer.OK:
		return answer.Result, nil
	case r.status/100 == 2:
		return nil, notTheService("Telegram")
	}
	r.retryAfter = max(r.retryAfter, time.Duration(answer.Parameters.RetryAfter)*time.Second)
	_, err := l.updates.outcome(r, answer.Description)
	if f, failed := errors.AsType[*Failure](err); failed {
		switch r.status {
		case http.StatusConflict:
			l.hasRival = true
			f.Check = "that nothing else uses this bot and that it has no webhook: each collector needs a bot of its own"
		case http.StatusUnauthorized, http.StatusNotFound:
			f.Check = "the bot's `token`"
		}
	}
	return nil, err
}

// answer ends the button's spinner. If that fails, the press has still counted.
func (l *telegramListener) answer(ctx context.Context, pressID, text string) {
	body, _ := json.Marshal(map[string]string{ // texts always encode
		"callback_query_id": pressID, "text": phrase.OneLine(text, longestCallbackAnswer),
	})
	_, _ = l.answers.call(ctx, http.MethodPost, jsonHeader(), body)
}
