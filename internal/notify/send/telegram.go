package send

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"modbus-collector/internal/notify/digest"
)

// Telegram is a bot and the chat that it writes to.
type Telegram struct {
	Token, Chat string
	// Server is the URL of the Bot API.
	Server string
}

type telegram struct {
	*Endpoint
	chat string
	// movedTo is the chat's new id, once Telegram has made the group a supergroup.
	movedTo string
}

// Kind implements Service.
func (Telegram) Kind() string { return "telegram" }

// Sender implements Service.
func (t Telegram) Sender(tlsConfig *tls.Config) Sender {
	return &telegram{Endpoint: t.endpoint("sendMessage", tlsConfig), chat: t.Chat}
}

func (t Telegram) place() []string { return []string{"", "", t.Chat} }

func (t Telegram) endpoint(method string, tlsConfig *tls.Config) *Endpoint {
	endpoint := NewEndpoint(strings.TrimSuffix(t.Server, "/")+"/bot"+t.Token+"/"+method, "", tlsConfig)
	_, afterBotID, _ := strings.Cut(t.Token, ":")
	endpoint.secrets.Add(t.Token, afterBotID)
	return endpoint
}

type telegramRequest struct {
	Chat    string `json:"chat_id"`
	Text    string `json:"text"`
	Preview struct {
		Disabled bool `json:"is_disabled"`
	} `json:"link_preview_options"`
	Keyboard *telegramKeyboard `json:"reply_markup,omitempty"`
}

type telegramMessage struct {
	ID int64 `json:"message_id"`
}

type telegramAnswer[Result telegramMessage | []telegramUpdate] struct {
	OK          bool   `json:"ok"`
	Description string `json:"description"`
	Result      Result `json:"result"`
	Parameters  struct {
		RetryAfter int32 `json:"retry_after"`
		MovedTo    int64 `json:"migrate_to_chat_id"`
	} `json:"parameters"`
}

// aboutTheChat finds the refusals that another text would get too. Telegram gives them as 400, like a bad text.
var aboutTheChat = regexp.MustCompile(`(?i)chat|rights|forbidden|peer|topic`)

// Send gives no parse_mode, so that no text is taken for markup.
func (t *telegram) Send(ctx context.Context, m *digest.Message) (Receipt, error) {
	request := telegramRequest{Chat: cmp.Or(t.movedTo, t.chat), Text: m.Text(), Keyboard: keyboard(m.Buttons)}
	request.Preview.Disabled = true
	body, _ := json.Marshal(request) // strings always encode
	r, failure := t.call(ctx, http.MethodPost, jsonHeader(), body)
	if failure != nil {
		return Receipt{}, failure
	}
	var answer telegramAnswer[telegramMessage]
	_ = json.Unmarshal(r.body, &answer) // what is no JSON is not OK
	switch {
	case answer.Parameters.MovedTo != 0 && t.movedTo == "":
		t.movedTo = fmt.Sprint(answer.Parameters.MovedTo)
		return t.Send(ctx, m)
	case answer.OK:
		answer.Description = fmt.Sprint("message ", answer.Result.ID)
	case r.status/100 == 2:
		return Receipt{}, notTheService("Telegram")
	}
	r.retryAfter = max(r.retryAfter, time.Duration(answer.Parameters.RetryAfter)*time.Second)
	receipt, err := t.outcome(r, answer.Description)
	if f, failed := errors.AsType[*Failure](err); failed {
		adviseOnTelegram(f, r.status, answer.Description)
	} else if t.movedTo != "" {
		receipt.Problem = "the group has a new id; messages follow it, but set `chat` to " + t.movedTo
	}
	return receipt, err
}

func adviseOnTelegram(f *Failure, status int, description string) {
	switch {
	case status == http.StatusUnauthorized || status == http.StatusNotFound:
		f.Check = "the bot's `token`"
	case status == http.StatusForbidden ||
		status == http.StatusBadRequest && aboutTheChat.MatchString(description):
		f.Check = "`chat`, and that the bot is in that chat and may write there, or was started by its user"
		f.Content = false
	}
}
