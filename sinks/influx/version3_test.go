package influx

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"time"
)

// version3 stands in for InfluxDB 3 Core, after influxdb3_server/src/http.rs, influxdb3_types/src/{http,write}.rs
// and influxdb3_write/src/write_buffer/validator.rs. It acknowledges at the next whole second, when its log is flushed.
// It knows no escapes in lines but `\ `, and no spaces or commas in texts.
type version3 struct {
	mostColumns int

	mu sync.Mutex
	// tables holds the type of each column.
	tables map[string]map[string]string
}

func newVersion3() *version3 {
	return &version3{mostColumns: 500, tables: map[string]map[string]string{}}
}

func (v *version3) setTable(name string, columns map[string]string) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.tables[name] = columns
}

type lineError struct {
	Message  string `json:"error_message"`
	Number   int    `json:"line_number"`
	Original string `json:"original_line"`
}

var lineParts = regexp.MustCompile(`^(\w+)((?:,\w+=(?:\\ |[^ ,])+)*) (\S+) \d+$`)

// problem returns the first one of a line, and adds its columns up to that.
func (v *version3) problem(line string) string {
	v.mu.Lock()
	defer v.mu.Unlock()
	parts := lineParts.FindStringSubmatch(line)
	if parts == nil {
		return "Could not parse entire line"
	}
	if v.tables[parts[1]] == nil {
		v.tables[parts[1]] = map[string]string{}
	}
	table, tags := v.tables[parts[1]], strings.Count(parts[2], ",")
	for i, pair := range strings.Split(strings.TrimPrefix(parts[2]+","+parts[3], ","), ",") {
		name, value, _ := strings.Cut(pair, "=")
		got := "field::float"
		switch {
		case i < tags:
			got = "tag"
		case strings.HasPrefix(value, `"`):
			got = "field::string"
		case strings.HasSuffix(value, "i"):
			got = "field::integer"
		}
		switch want, exists := table[name]; {
		case exists && want != got:
			return fmt.Sprintf("invalid column type for column '%s', expected iox::column_type::%s, got iox::column_type::%s", name, want, got)
		case !exists && len(table)+1 >= v.mostColumns: // and time
			return fmt.Sprintf("Update to schema would exceed number of columns per table limit of %d columns", v.mostColumns)
		}
		table[name] = got
	}
	return ""
}

func (v *version3) answer(w http.ResponseWriter, r *http.Request, lines []string) (stored []string) {
	query := r.URL.Query()
	own := r.URL.Path == "/api/v3/write_lp"
	if own && (query.Get("db") == "" || query.Get("precision") != "millisecond" || query.Get("no_sync") == "true") {
		return refuse(400, "not what the stand-in expects")(w, r, lines)
	}
	var problems []lineError
	status := http.StatusBadRequest
	for i, line := range lines {
		problem := v.problem(line)
		if problem == "" {
			stored = append(stored, line)
			continue
		}
		problems = append(problems, lineError{problem, i + 1, line[:20]})
		if strings.HasPrefix(problem, "Update to schema") {
			status = http.StatusUnprocessableEntity
		}
	}
	if problems != nil && r.URL.Path == "/api/v2/write" {
		return refuse(400, `{"code":"invalid","message":"write buffer error: parsing for line protocol failed"}`)(w, r, lines)
	}
	if problems != nil && (!own || query.Get("accept_partial") == "false") {
		first, _ := json.Marshal(problems[0])
		return refuse(400, `{"error":"line protocol parsing error","data":`+string(first)+`}`)(w, r, lines)
	}
	time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second)))
	if problems != nil {
		all, _ := json.Marshal(problems)
		refuse(status, `{"error":"partial write of line protocol occurred","data":`+string(all)+`}`)(w, r, lines)
	}
	return stored
}

func (s *server) setVersion(version string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.version = version
}

// firstWith returns when a line with all these texts first arrived, or zero.
func (s *server) firstWith(texts ...string) (first time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
lines:
	for line, at := range s.stored {
		for _, text := range texts {
			if !strings.Contains(line, text) {
				continue lines
			}
		}
		if first.IsZero() || at.Before(first) {
			first = at
		}
	}
	return first
}
