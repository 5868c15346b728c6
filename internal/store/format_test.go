package store

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// What testdata/format-1.db holds. Neither the file nor these may ever change.
const (
	format1Lockout = `{"time":"2026-12-20T06:01:07.400Z","device":"boiler1","event":"lockout","id":"OOPDBP3FZ6DAGEWJ","code":33,"code_text":"0x21",` +
		`"text":"safety loop open","diagnostic":2,"diagnostic_text":"0x02","class":0,"phase":60,"phase_text":"operation","fuel":0,"fuel_text":"gas",` +
		`"output":63.4,"output_stage":2,"startup_count":81234,"hours_run":20500,"phases":[{"time":"2026-12-20T06:00:00.120Z","phase":60,"text":"operation"}],` +
		`"recovered":true,"record":"lockout","device_time":"2026-12-20T07:01:05"}`
	format1Write = `{"time":"2026-12-20T06:02:00.310Z","device":"boiler2","event":"write","id":"K5T2QJ7MZX3BWA4N","point":"remote_output","value":"45.5","result":"done","source":"mqtt"}`
	format1Lines = "burner,device=boiler1,map=lmv5,site=north phase=60i,output=63.4 1797746400120\n"
)

func TestFormat1OpensWhole(t *testing.T) {
	file, err := os.ReadFile("testdata/format-1.db")
	must(t, err)
	r := open(t, folderWith(t, file))
	equal(t, "state and note", fmt.Sprintf("%s %s", r.Load("boiler1"), r.Note("sink")), "a device's state a sink's note")
	queued := func(q Queue) (texts []string) {
		for _, e := range r.Queue(q).Pending(9) {
			text, _ := json.Marshal(e.Event)
			texts = append(texts, string(text))
		}
		return texts
	}
	equal(t, "InfluxDB's queue", fmt.Sprint(queued(InfluxDB)), fmt.Sprint([]string{format1Lockout, format1Write}))
	equal(t, "MQTT's queue", fmt.Sprint(queued(MQTT)), fmt.Sprint([]string{format1Write}))
	equal(t, "the log of lockouts", len(r.Events("boiler1", []string{"lockout"}, time.Time{}, 9)), 1)
	equal(t, "trends", fmt.Sprintf("%s", r.Trends("boiler1", time.Date(2026, 12, 20, 6, 0, 0, 0, time.UTC))), "[a block of a trend]")
	batches := r.outbox.Oldest(math.MaxInt)
	if len(batches) != 1 || batches[0].Samples != 2 {
		t.Fatalf("batches: %v", batches)
	}
	unzipped, err := gzip.NewReader(bytes.NewReader(batches[0].Body))
	must(t, err)
	lines, err := io.ReadAll(unzipped)
	must(t, err)
	equal(t, "the batch", string(lines), format1Lines)
	must(t, r.commit("fault", 1, 1))
	equal(t, "with a new event", r.pending(MQTT, 9), "K5T2QJ7MZX3BWA4N e1")
	equal(t, "log lines, and those of the migration", fmt.Sprint(r.log.Count("\n"), r.log.Count("migrated")), "1 1")
}

func TestEachEarlierFormatHasAFile(t *testing.T) {
	files, _ := filepath.Glob("testdata/format-*.db")
	equal(t, "files in testdata", len(files), len(migrations)-1)
}

func TestNewerFormatIsRefusedAndLeftAlone(t *testing.T) {
	r := open(t, t.TempDir())
	r.exec(fmt.Sprintf("DROP TABLE batches; PRAGMA user_version = %d", len(migrations)+1))
	r.close()
	before, err := os.ReadFile(r.db.path())
	must(t, err)
	for range 2 { // the first must not keep the lock
		if _, err := Open(r.db.dir, slog.Default(), nil); err == nil || !strings.Contains(err.Error(), "use the newer collector") || !strings.Contains(err.Error(), r.db.path()) {
			t.Fatalf("got %v", err)
		}
	}
	if after, _ := os.ReadFile(r.db.path()); !bytes.Equal(before, after) || r.setAside() != nil {
		t.Error("the file was changed or moved")
	}
}
