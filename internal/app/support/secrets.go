package support

import (
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"

	"modbus-collector/internal/base/redact"
)

const (
	// Hiding a text shorter than shortestSecret would spoil other words, and show what it is.
	shortestSecret = 4
	// A part of a URL that is shorter than shortestURLPart is a word such as "mqtt". It is hidden only with its path.
	shortestURLPart = 8
)

var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// Secrets is the second guard: no log line or event should hold a secret in the first place, but a server's answer or
// a person's note can. It is safe for concurrent use.
type Secrets struct {
	mu   sync.Mutex
	list redact.List
}

// Add takes the values of a config's secret keys. Of a URL, the server is no secret.
func (s *Secrets) Add(values []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, value := range values {
		value = strings.TrimSpace(value)
		if !strings.Contains(value, "://") {
			_, afterBotID, _ := strings.Cut(value, ":")
			s.list.AddLogin("", value)
			if len(afterBotID) >= shortestURLPart {
				s.list.Add(afterBotID)
			}
			continue
		}
		for address := range strings.FieldsSeq(value) {
			if u, err := url.Parse(address); err != nil {
				s.list.Add(address)
			} else {
				s.list.AddURL(u, shortestURLPart)
				s.list.Add(u.Path, u.RawQuery, u.Fragment)
			}
		}
	}
	s.list = slices.DeleteFunc(s.list, func(text string) bool { return len(text) < shortestSecret })
}

// Hide puts *** in place of each secret.
func (s *Secrets) Hide(text string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.list.Hide(text)
}

// HideInJSON is Hide for the strings of a JSON text, other than its keys.
func (s *Secrets) HideInJSON(text []byte) (hidden []byte) {
	done := 0
	for _, at := range jsonString.FindAllIndex(text, -1) {
		var value string
		isKey := at[1] < len(text) && text[at[1]] == ':'
		if isKey || json.Unmarshal(text[at[0]:at[1]], &value) != nil || isTime.MatchString(value) {
			continue
		}
		quoted, _ := json.Marshal(s.Hide(value)) // a string always encodes
		hidden = append(append(hidden, text[done:at[0]]...), quoted...)
		done = at[1]
	}
	return append(hidden, text[done:]...)
}

// isTime keeps a password such as 2026 from making times unreadable.
var isTime = regexp.MustCompile(`^\d{4}-\d\d-\d\dT[\d:.+Z-]+$`)
