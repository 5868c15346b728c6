package web

import (
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// desk keeps problems and notes as the service and its store do, but in memory.
type desk struct {
	plant   *fixedPlant
	archive *incidentArchive
	sink    *Sink

	mu       sync.Mutex
	board    problem.Board
	notes    map[string][]byte
	lastID   int
	requests []problem.Request
}

// newDesk has boiler1 locked out, with the problem LOCKOUT, and boiler2 firing.
func newDesk(t *testing.T) *desk {
	d := &desk{plant: &fixedPlant{}, archive: &incidentArchive{}, board: problem.Board{}, notes: map[string][]byte{}}
	locked, firing := d.plant.add("boiler1", builtIn(t, "lmv5")), d.plant.add("boiler2", builtIn(t, "lmv5"))
	d.plant.set(locked, time.Now(), good(locked, "lockout", 1), good(locked, "phase", 0))
	d.plant.set(firing, time.Now(), good(firing, "lockout", 0), good(firing, "phase", 60), good(firing, "output", 63.4))
	d.record(lockoutOfBoiler1("LOCKOUT"))
	return d
}

func lockoutOfBoiler1(id string) collector.Event {
	return collector.Event{
		Device: "boiler1", Kind: "lockout", ID: id, Code: new(int64(33)), CodeText: "0x21", Text: "safety loop open",
	}
}

// open starts the page anew, as a restart or a reload does.
func (d *desk) open(config Config, listener net.Listener) *Sink {
	config.Site, config.Problems, config.Operator, config.Notes = "north", d, d, d
	health := func() []sinks.Health { return nil }
	d.sink = New(config, listener, d.plant, d.archive, health, slog.New(slog.DiscardHandler))
	return d.sink
}

func (d *desk) page(config Config) http.Handler {
	return d.open(config, idleListener{ip: net.IPv4(127, 0, 0, 1)}).handler()
}

func (d *desk) record(e collector.Event) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.lastID++
	e.Time = time.Now()
	if e.ID == "" {
		e.ID = fmt.Sprint("E", d.lastID)
	}
	d.board.Record(&e)
	d.archive.add(e)
	if d.sink != nil {
		d.sink.Event(e)
	}
}

func (d *desk) Problems() *problem.List {
	d.mu.Lock()
	defer d.mu.Unlock()
	var devices []problem.Device
	for _, device := range d.plant.devices {
		devices = append(devices, problem.Device{ID: device.Name, Name: device.Name, Map: device.Map})
	}
	return d.board.List(devices)
}

func (d *desk) Operate(r problem.Request) ([]collector.Event, error) {
	events, err := d.Problems().Decide(r, problem.Facts{Now: time.Now()})
	for _, e := range events {
		d.record(e)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.requests = append(d.requests, r)
	return events, err
}

func (d *desk) Note(key string) []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.notes[key]
}

func (d *desk) SetNote(key string, value []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.notes[key] = value
}

// visitor sends requests as the page does, and keeps its cookie.
type visitor struct {
	page   http.Handler
	cookie *http.Cookie
}

// send returns the status and the text of the answer. Headers come as names and values.
func (v *visitor) send(method, path, body string, headers ...string) (int, string) {
	request := httptest.NewRequest(method, "http://localhost"+path, strings.NewReader(body))
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-Requested-With", "fetch")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	if v.cookie != nil {
		request.AddCookie(v.cookie)
	}
	answer := httptest.NewRecorder()
	v.page.ServeHTTP(answer, request)
	for _, cookie := range answer.Result().Cookies() {
		v.cookie = cookie
	}
	return answer.Code, strings.TrimSpace(answer.Body.String())
}

func (v *visitor) status(method, path, body string, headers ...string) int {
	status, _ := v.send(method, path, body, headers...)
	return status
}

// rights tries to view and to write a note.
func (v *visitor) rights(headers ...string) string {
	return fmt.Sprint("view ", v.status("GET", "/api/plant", "", headers...),
		", change ", v.status("POST", "/api/note", `{"device": "boiler2", "text": "x"}`, headers...))
}

func signedIn(t *testing.T, page http.Handler, form string) *visitor {
	t.Helper()
	v := &visitor{page: page}
	if status, text := v.send("POST", "/session", form); status != http.StatusNoContent {
		t.Fatalf("signing in with %s: %d %s", form, status, text)
	}
	return v
}

const (
	asViewer   = `{"password": "look"}`
	asOperator = `{"password": "act", "name": "Anna"}`
	nothing    = "view 401, change 401"
	viewOnly   = "view 200, change 403"
	everything = "view 200, change 200"
)

var bothPasswords = Config{Password: "look", OperatorPassword: "act"}

func TestWhoMayViewAndWhoMayChange(t *testing.T) {
	basic := func(name, password string) string {
		request := &http.Request{Header: http.Header{}}
		request.SetBasicAuth(name, password)
		return request.Header.Get("Authorization")
	}
	const byName = `{"name": "Anna", "operator": true}`
	for name, c := range map[string]struct {
		config                    Config
		form, authorization, want string
	}{
		"no passwords, on loopback":     {Config{}, byName, "", viewOnly},
		"only a password to view":       {Config{Password: "look"}, `{"password": "look", "name": "Anna"}`, "", viewOnly},
		"only the operator's, unsigned": {Config{OperatorPassword: "act"}, byName, "", viewOnly},
		"only the operator's":           {Config{OperatorPassword: "act"}, asOperator, "", everything},
		"a proxy's own login":           {Config{OperatorPassword: "act"}, "", basic("Anna", "other"), viewOnly},
		"nothing given":                 {bothPasswords, "", "", nothing},
		"an empty password":             {bothPasswords, `{"password": "", "name": "Anna"}`, "", nothing},
		"viewer":                        {bothPasswords, asViewer, "", viewOnly},
		"viewer as Basic":               {bothPasswords, "", basic("Anna", "look"), viewOnly},
		"viewer as bearer":              {bothPasswords, "", "Bearer look", viewOnly},
		"operator":                      {bothPasswords, asOperator, "", everything},
		"operator as Basic":             {bothPasswords, "", basic("Anna", "act"), everything},
		"operator without a name":       {bothPasswords, "", "Bearer act", viewOnly},
		"one password for both":         {Config{Password: "act", OperatorPassword: "act"}, asOperator, "", viewOnly},
		"demo":                          {Config{Demo: true}, byName, "", everything},
		"demo with a password":          {Config{Demo: true, Password: "look"}, byName, "", nothing},
		"demo with the operator's":      {Config{Demo: true, OperatorPassword: "act"}, byName, "", viewOnly},
	} {
		v := &visitor{page: newDesk(t).page(c.config)}
		v.send("POST", "/session", c.form)
		equal(t, name, v.rights("Authorization", c.authorization), c.want)
	}
}

func TestTheFormIsToldWhatIsWrong(t *testing.T) {
	v := &visitor{page: newDesk(t).page(bothPasswords)}
	const giveName = "422 Give your name, in up to 60 characters."
	for form, want := range map[string]string{
		`{"password": "Look"}`:                                           "401 The password is wrong.",
		`{"password": "act", "name": " \u202e"}`:                         giveName,
		`{"password": "act", "name": "` + strings.Repeat("x", 61) + `"}`: giveName,
		`{"password": "look", "operator": true}`: "403 This password is only for viewing. " +
			"Changes need the operator password.",
	} {
		status, text := v.send("POST", "/session", form)
		equal(t, form, fmt.Sprint(status, " ", text), want)
		equal(t, "a cookie after "+form, v.cookie, nil)
	}
}

func TestASessionOutlastsARestartAndEndsForGoodReasons(t *testing.T) {
	for name, c := range map[string]struct {
		after Config
		pause time.Duration
		want  string
	}{
		"a restart":                 {bothPasswords, 0, everything},
		"89 days without use":       {bothPasswords, 89 * 24 * time.Hour, everything},
		"91 days without use":       {bothPasswords, 91 * 24 * time.Hour, nothing},
		"a new password to view":    {Config{Password: "new", OperatorPassword: "act"}, 0, everything},
		"a new operator password":   {Config{Password: "look", OperatorPassword: "new"}, 0, nothing},
		"no more operator password": {Config{Password: "look"}, 0, nothing},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := newDesk(t)
			v := signedIn(t, d.page(bothPasswords), asOperator)
			for range 2 { // the first use must renew it
				time.Sleep(c.pause)
				v.page = d.page(c.after)
				equal(t, name, v.rights(), c.want)
			}
		})
	}
}

func TestADemosOperatorIsNoneInARealPlant(t *testing.T) {
	d := newDesk(t)
	v := signedIn(t, d.page(Config{Demo: true}), `{"name": "Anna", "operator": true}`)
	v.page = d.page(Config{Password: "look"})
	equal(t, "rights", v.rights(), nothing)
}

func TestSigningOutEndsEveryCopyOfTheCookie(t *testing.T) {
	d := newDesk(t)
	v := signedIn(t, d.page(bothPasswords), asOperator)
	other, copied := signedIn(t, v.page, asOperator), *v
	equal(t, "the token in the store", strings.Contains(string(d.Note("web/sessions")), v.cookie.Value), false)
	v.send("DELETE", "/session", "")
	equal(t, "the cookie's life", v.cookie.MaxAge, -1)
	equal(t, "a copy", copied.rights(), nothing)
	copied.page = d.page(bothPasswords)
	equal(t, "a copy after a restart", copied.rights(), nothing)
	equal(t, "another phone", other.rights(), everything)
}

func TestTheCookieLastsAndIsKeptFromScripts(t *testing.T) {
	for origin, secure := range map[string]bool{"http://localhost": false, "https://localhost": true} {
		v := &visitor{page: newDesk(t).page(bothPasswords)}
		v.send("POST", "/session", asViewer, "Origin", origin)
		equal(t, origin+": HttpOnly, Lax, Secure, days",
			fmt.Sprint(v.cookie.HttpOnly, v.cookie.SameSite == http.SameSiteLaxMode, v.cookie.Secure, v.cookie.MaxAge/86400),
			fmt.Sprint(true, true, secure, 400))
	}
}

func TestNeitherGuessesNorViewersPushAnOperatorOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		page, start := newDesk(t).page(bothPasswords), time.Now()
		operator, firstViewer := signedIn(t, page, asOperator), signedIn(t, page, asViewer)
		for range 100 {
			signedIn(t, page, asViewer)
		}
		stranger := &visitor{page: page}
		for i := range 5 {
			stranger.send("POST", "/session", fmt.Sprintf(`{"password": "%d"}`, i))
		}
		equal(t, "the operator", operator.rights(), everything)
		equal(t, "the oldest of 101 viewers", firstViewer.rights(), nothing)
		equal(t, "the wait so far", time.Since(start), 0)
		stranger.send("POST", "/session", `{"password": "sixth"}`)
		equal(t, "the wait for a sixth guess", time.Since(start), 2*time.Second)
	})
}

func TestAnotherSiteCannotUseASession(t *testing.T) {
	config := bothPasswords
	config.PublicURL = "https://Plant.example.com:443/north/"
	v := signedIn(t, newDesk(t).page(config), asOperator)
	for _, c := range []struct {
		header, value string
		want          int
	}{
		{"Sec-Fetch-Site", "cross-site", 403}, {"Sec-Fetch-Site", "same-site", 403}, {"Origin", "null", 403},
		{"Origin", "http://localhost:3000", 403}, {"Content-Type", "text/plain", 415},
		{"Content-Type", "application/x-www-form-urlencoded", 415},
		{"Sec-Fetch-Site", "same-origin", 200}, {"Origin", "https://plant.example.com", 200},
	} {
		equal(t, c.header+": "+c.value, v.status("POST", "/api/silence", `{"for": "1h"}`, c.header, c.value), c.want)
	}
	equal(t, "signing out", v.status("DELETE", "/session", "", "Sec-Fetch-Site", "cross-site"), 403)
	equal(t, "signing in", v.status("POST", "/session", asViewer, "Sec-Fetch-Site", "cross-site"), 403)
	equal(t, "a link", v.status("GET", "/api/silence?for=1h", ""), 405)
}

func TestActionsAreDoneInTheOperatorsNameOrRefusedWithAReason(t *testing.T) {
	d := newDesk(t)
	v := signedIn(t, d.page(bothPasswords), asOperator)
	for _, c := range [][3]string{
		{"ack", `{"id": "LOCKOUT", "text": "on my way"}`, `200 {"events":[{`},
		{"ack", `{"id": "LOCKOUT"}`, "409 Anna has acknowledged it already"},
		{"ack", `{"id": "GONE"}`, "404 no open problem"},
		{"silence", `{"devcie": "boiler1", "for": "4h"}`, `400 the request's JSON cannot be used: json: unknown field`},
		{"silence", `{"device": "", "for": "4h"}`, "400 `device` is empty"},
		{"silence", `{"device": null, "for": "4h"}`, "400 `device` is empty"},
		{"end_silence", `{"device": "", "relearn": true}`, "400 `device` is empty"},
		{"silence", `{"device": "boiler1"}`, "400 say how long the silence lasts"},
		{"silence", `{"device": "boiler1", "for": "-4h"}`, "400 a silence must last"},
		{"note", `{"text": "` + strings.Repeat("x", 20_000) + `"}`, "400 the request's JSON cannot be used"},
	} {
		status, text := v.send("POST", "/api/"+c[0], c[1])
		if got := fmt.Sprint(status, " ", text); !strings.HasPrefix(got, c[2]) {
			t.Errorf("%s %.60s:\n got %s\nwant %s", c[0], c[1], got, c[2])
		}
	}
	equal(t, "the first request", d.requests[0],
		problem.Request{Action: problem.Acknowledge, ID: "LOCKOUT", By: "Anna", Source: "page", Text: "on my way"})
	equal(t, "silences", len(d.Problems().Silences), 0)
}
