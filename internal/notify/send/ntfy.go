package send

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strings"
	"unicode"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/notify/digest"
)

type ntfy struct{ *Endpoint }

func (n ntfy) Send(ctx context.Context, m *digest.Message) (Receipt, error) {
	priority, tag := "4", "warning"
	if m.Ended {
		priority, tag = "3", "white_check_mark"
	} else if m.Severity == devicemaps.SeverityCritical {
		priority, tag = "5", "rotating_light"
	}
	header := http.Header{
		"Content-Type": {"text/plain; charset=utf-8"}, "Title": {headerText(m.Title)}, "Priority": {priority}, "Tags": {tag},
	}
	body := m.Body
	if m.Link != "" {
		header.Set("Click", m.Link)
		body += "\n" + m.Link
	}
	r, failure := n.call(ctx, http.MethodPost, header, []byte(body))
	if failure != nil {
		return Receipt{}, failure
	}
	if r.status/100 == 2 && r.isPage() {
		return Receipt{}, notTheService("ntfy")
	}
	var answer struct{ ID, Error string }
	if json.Unmarshal(r.body, &answer) != nil {
		return n.outcome(r, r.excerpt())
	}
	if answer.ID != "" {
		answer.ID = "message " + answer.ID
	}
	return n.outcome(r, cmp.Or(answer.Error, answer.ID))
}

// headerText encodes as RFC 2047 what is not ASCII, and what would be taken for such an encoding.
func headerText(text string) string {
	if !strings.Contains(text, "=?") && !strings.ContainsFunc(text, func(r rune) bool {
		return r < ' ' || r >= unicode.MaxASCII
	}) {
		return text
	}
	return "=?UTF-8?B?" + base64.StdEncoding.EncodeToString([]byte(text)) + "?="
}
