package influx

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"
)

const (
	// rejectedSize is that of the file of refused lines; the one before it is kept too.
	rejectedSize = 8 << 20
	// rejectQuiet is how long a refusal must have stopped before it is logged again.
	rejectQuiet = time.Hour
)

// InfluxDB looks for quotes even in a comment, and an odd one would hide the lines after it.
var commentText = strings.NewReplacer(`"`, "'", `\`, "")

// rejectedFile keeps refused lines in a form that can be posted again, each group under its reason.
type rejectedFile struct {
	path string
	log  *slog.Logger

	mu          sync.Mutex
	lastComment string
	// lastRefused is by field, and under "" for whole lines.
	lastRefused map[string]time.Time
}

func (f *rejectedFile) add(refused []refusal) {
	if len(refused) == 0 {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.report(refused, f.write(refused))
}

func (f *rejectedFile) write(refused []refusal) error {
	if info, err := os.Stat(f.path); err != nil {
		f.lastComment = ""
	} else if info.Size() > rejectedSize {
		_ = os.Rename(f.path, f.path+".old")
		f.lastComment = ""
	}
	var text []byte
	for _, r := range refused {
		if comment := commentText.Replace(r.why.Error()); comment != f.lastComment {
			text, f.lastComment = fmt.Appendf(text, "# %s\n", comment), comment
		}
		text = append(text, r.lines...)
	}
	file, err := os.OpenFile(f.path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o640)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Close())
}

func (f *rejectedFile) report(refused []refusal, writeErr error) {
	if f.lastRefused == nil {
		f.lastRefused = map[string]time.Time{}
	}
	for _, r := range refused {
		name := r.field.String()
		known := time.Since(f.lastRefused[name]) <= rejectQuiet
		f.lastRefused[name] = time.Now()
		switch {
		case known:
		case name == "":
			f.log.Error("InfluxDB refuses some lines for good; they are set aside, and the others go on",
				"error", errors.Join(r.why, writeErr), "set_aside", f.path,
				"check", "the retention period, and the clock")
		default:
			f.log.Error("InfluxDB refuses a field; its values are set aside, and the other fields go on",
				"field", name, "error", errors.Join(r.why, writeErr), "set_aside", f.path,
				"check", r.field.advice())
		}
	}
}
