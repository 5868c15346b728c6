package store

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
)

// storedBodies returns the JSON of each event of a store, by its id.
func (r *rig) storedBodies() map[string]string {
	bodies := map[string]string{}
	for _, e := range r.Events("", nil, time.Time{}, 10_000) {
		body, err := json.Marshal(e)
		must(r.t, err)
		bodies[e.ID] = string(body)
	}
	return bodies
}

// harm returns a damaged copy of a file, and the span that it has spoilt.
type harm func(file []byte, at int) (damaged []byte, from, to int)

func cut(file []byte, at int) ([]byte, int, int) { return file[:at], at, len(file) }

func overwrite(size int, fill func(at int) byte) harm {
	return func(file []byte, at int) ([]byte, int, int) {
		damaged, end := bytes.Clone(file), min(at+size, len(file))
		for i := at; i < end; i++ {
			damaged[i] = fill(i)
		}
		return damaged, at, end
	}
}

func zeros(int) byte    { return 0 }
func ones(int) byte     { return 0xFF }
func noise(at int) byte { return byte(rand.NewPCG(uint64(at), 0).Uint64()) }

var harms = map[string]harm{
	"cut": cut, "a sector of zeros": overwrite(512, zeros), "4 KiB of ones": overwrite(4096, ones),
	"100 bytes of noise": overwrite(100, noise), "2 KiB of noise": overwrite(2048, noise),
}

// offsetsIn returns places in a file: its start, its last KiB, and others on and off the starts of pages.
// OFFSETS=1000 tries more.
func offsetsIn(file []byte) []int {
	count := 6
	if n, err := strconv.Atoi(os.Getenv("OFFSETS")); err == nil {
		count = n
	}
	offsets := []int{0, len(file) - 1024}
	random := rand.New(rand.NewPCG(uint64(len(file)), 0))
	for range count / 2 {
		offsets = append(offsets, random.IntN(len(file)), random.IntN(len(file))/pageSize*pageSize)
	}
	return offsets
}

// The rows that must be kept are found by a search for their bytes, which knows nothing of SQLite's format.
func TestEachRowThatIsLeftInAFileIsKept(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	const columnsSize = 96 // more than a row has before and after its body
	files := map[string][]byte{"format 3": usedFile(t)}
	for _, format := range []string{"1", "2"} {
		file, err := os.ReadFile("testdata/format-" + format + ".db")
		must(t, err)
		files["format "+format] = file
	}
	for format, file := range files {
		whole := open(t, folderWith(t, file))
		bodies := whole.storedBodies()
		states := whole.state.withPrefix(devicePrefix)
		for name, harm := range harms {
			t.Run(format+" "+name, func(t *testing.T) {
				checked := 0
				for _, at := range offsetsIn(file) {
					damaged, from, to := harm(file, at)
					isLeft := func(body []byte) bool { // a body that is split over pages is not found, and not asked for
						first, last := bytes.Index(file, body), bytes.LastIndex(file, body)
						return first >= 0 && (last+len(body)+columnsSize <= from || first-columnsSize >= to)
					}
					r := open(t, folderWith(t, damaged))
					kept := r.storedBodies()
					for id, body := range bodies {
						if isLeft([]byte(body)) {
							checked++
							equal(t, fmt.Sprint("at ", at, ", event ", id), kept[id], body)
						}
					}
					for id, body := range kept {
						equal(t, fmt.Sprint("at ", at, ", kept event ", id), body, bodies[id])
					}
					for key, state := range states {
						if isLeft(state) && len(state) < 150 {
							equal(t, fmt.Sprint("at ", at, ", the state of ", key), string(r.Load(key)), string(state))
						}
					}
					must(t, r.commit("lockout", 1000, 1000))
					r.close()
				}
				if checked == 0 {
					t.Error("no damage left an event")
				}
			})
		}
	}
}

// After a power cut, all that is new is in the write-ahead log.
func TestCommitsBehindDamageInTheLogAreKept(t *testing.T) {
	const lockouts = 12
	r := open(t, t.TempDir())
	for n := 1; n <= lockouts; n++ {
		must(t, r.commit("lockout", n, n))
	}
	file, err := os.ReadFile(r.db.path())
	must(t, err)
	log, err := os.ReadFile(r.db.path() + "-wal")
	must(t, err)
	lastCommits := bytes.Index(log, fmt.Appendf(nil, `"e%d"`, lockouts-2))
	check := func(what string, file, log []byte, least int) {
		dir := folderWith(t, file)
		must(t, os.WriteFile(filepath.Join(dir, databaseFile+"-wal"), log, 0o600))
		again := open(t, dir)
		if kept := len(again.storedBodies()); kept < least || string(again.Load("boiler")) != "state 12" {
			t.Errorf("%s: %d lockouts and %q are kept, want %d and the last state", what, kept, again.Load("boiler"), least)
		}
		again.close()
	}
	check("an empty file", nil, log, lockouts)
	check("a file of zeros", make([]byte, len(file)), log, lockouts)
	for name, harm := range harms {
		for _, at := range offsetsIn(log[:lastCommits-4096]) {
			if name != "cut" {
				// One hit can take the only two versions of a page that have a row.
				damaged, _, _ := harm(log, at)
				check(fmt.Sprint(name, " at ", at), file, damaged, lockouts-1)
			}
		}
	}
}

func TestSalvageBringsNoDeletedRowBack(t *testing.T) {
	r := open(t, t.TempDir())
	for n := range 200 {
		r.SetNote(fmt.Sprint("gone", n), batch(n)[:100])
	}
	must(t, r.commit("lockout", 1, 1))
	for n := range 200 {
		r.SetNote(fmt.Sprint("gone", n), nil)
	}
	r.close()
	file, err := os.ReadFile(r.db.path())
	must(t, err)
	if !bytes.Contains(file, []byte(notePrefix+"gone")) {
		t.Fatal("the file has no deleted rows")
	}
	for _, page := range []int{0, 1} { // the header has the freelist, and the second page is a pointer map
		damaged, _, _ := overwrite(pageSize, zeros)(append(bytes.Clone(file), 0), page*pageSize)
		again := open(t, folderWith(t, damaged))
		got := fmt.Sprint(len(again.setAside()), len(again.state.withPrefix(notePrefix)), len(again.storedBodies()))
		equal(t, "files set aside, notes and events", got, "1 0 1")
	}
}

func TestLongRowsAreSalvagedWhole(t *testing.T) {
	r := open(t, t.TempDir())
	var want []string
	for n := range 40 {
		e := event(n, "lockout")
		e.Text = strings.Repeat("x", 97*n)
		want = append(want, e.Text)
		must(t, <-r.Commit(fmt.Sprint("device", n), []byte("-"+e.Text), []collector.Event{e}))
	}
	r.close()
	file, err := os.ReadFile(r.db.path())
	must(t, err)
	clear(file[:pageSize])
	r = open(t, folderWith(t, file))
	var texts, states []string
	for n := range want {
		e, _ := r.Event(fmt.Sprint("e", n))
		texts = append(texts, e.Text)
		states = append(states, strings.TrimPrefix(string(r.Load(fmt.Sprint("device", n))), "-"))
	}
	equal(t, "all events and all states are whole", slices.Equal(texts, want) && slices.Equal(states, want), true)
}

func TestAPowerCutWhileAFileIsReplacedLosesNothing(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, nextFile), usedFile(t), 0o600))
	equal(t, "events", len(open(t, dir).storedBodies()), usedEvents)
}
