package access

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"modbus-collector/sinks"
)

const (
	// sessionLife counts from the last use, which is stored once in renewEvery to spare the card.
	sessionLife = 90 * 24 * time.Hour
	renewEvery  = 24 * time.Hour
	// mostSessions is for each role, so that viewers cannot push an operator out.
	mostSessions = 100
	sessionsNote = "web/sessions"
)

// session is one signed-in browser. Its JSON is part of the stored format.
type session struct {
	// Key is made of the cookie's token and the role's password. So a copy of the store signs nobody in,
	// and a new password ends the sessions of the old one.
	Key  []byte    `json:"key"`
	Role role      `json:"role"`
	Name string    `json:"name,omitempty"`
	Used time.Time `json:"used"`
}

// sessions holds who is signed in, the least recently used first.
type sessions struct {
	passwords map[role]string
	notes     sinks.Notes // nil keeps them in memory only

	mu  sync.Mutex
	all []session
}

func loadSessions(passwords map[role]string, notes sinks.Notes) *sessions {
	s := &sessions{passwords: passwords, notes: notes}
	if notes != nil && json.Unmarshal(notes.Note(sessionsNote), &s.all) != nil {
		s.all = nil // people sign in again
	}
	return s
}

func (s *sessions) key(token string, r role) []byte {
	mac := hmac.New(sha256.New, []byte(token))
	fmt.Fprint(mac, r, ":", s.passwords[r])
	return mac.Sum(nil)
}

// begin returns the token for the cookie.
func (s *sessions) begin(r role, name string, now time.Time) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all = slices.DeleteFunc(s.all, func(old session) bool { return now.Sub(old.Used) > sessionLife })
	hasRole := func(other session) bool { return other.Role == r }
	count := 0
	for _, other := range s.all {
		if hasRole(other) {
			count++
		}
	}
	if count >= mostSessions {
		oldest := slices.IndexFunc(s.all, hasRole)
		s.all = slices.Delete(s.all, oldest, oldest+1)
	}
	token := rand.Text()
	s.all = append(s.all, session{Key: s.key(token, r), Role: r, Name: name, Used: now})
	s.save()
	return token
}

// use returns a token's session, whose role is noRole if there is none.
func (s *sessions) use(token string, now time.Time) session {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := s.index(token)
	if i < 0 || now.Sub(s.all[i].Used) > sessionLife {
		return session{}
	}
	found := s.all[i]
	// A machine can start with its clock years behind. That time must not be stored as the last use.
	if now.Sub(found.Used) < renewEvery {
		return found
	}
	found.Used = now
	s.all = append(slices.Delete(s.all, i, i+1), found)
	s.save()
	return found
}

func (s *sessions) end(token string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := s.index(token); i >= 0 {
		s.all = slices.Delete(s.all, i, i+1)
		s.save()
	}
}

func (s *sessions) index(token string) int {
	keys := map[role][]byte{viewerRole: s.key(token, viewerRole), operatorRole: s.key(token, operatorRole)}
	return slices.IndexFunc(s.all, func(stored session) bool {
		return keys[stored.Role] != nil && hmac.Equal(stored.Key, keys[stored.Role])
	})
}

func (s *sessions) save() {
	if data, err := json.Marshal(s.all); err == nil && s.notes != nil {
		s.notes.SetNote(sessionsNote, data)
	}
}
