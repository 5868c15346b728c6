package store

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
)

const usedBatches, usedEvents = 24, 80

// usedFile returns a store's file with several pages of each table.
func usedFile(t *testing.T) []byte {
	r := open(t, t.TempDir())
	r.fill(1, usedBatches)
	must(t, r.commit("lockout", 1, usedEvents))
	for n := range 6 {
		r.SaveTrend("boiler", epoch.Add(time.Duration(n)*time.Hour), batch(900+n))
	}
	r.close()
	content, err := os.ReadFile(r.db.path())
	must(t, err)
	return content
}

func folderWith(t *testing.T, file []byte) string {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "collector.db"), file, 0o600))
	return dir
}

func (r *rig) setAside() []string {
	paths, _ := filepath.Glob(filepath.Join(r.db.dir, "damaged-*.db"))
	return paths
}

// drain delivers all as a sink would, fails on anything false, and then wants the store to work.
func (r *rig) drain() (batches, events int) {
	r.t.Helper()
	for some := r.outbox.Oldest(3 * batchSize); len(some) > 0; some = r.outbox.Oldest(3 * batchSize) {
		for _, b := range some {
			batches++
			if !bytes.Equal(b.Body, batch(int(b.ID))) || b.Samples != batchSamples || batches > 2*usedBatches {
				r.t.Fatalf("batch number %d has the id %d, %d samples and the body %.20q", batches, b.ID, b.Samples, b.Body)
			}
		}
		r.outbox.Remove(some[0].ID, some[len(some)-1].ID)
	}
	for some := r.Queue(MQTT).Pending(7); len(some) > 0; some = r.Queue(MQTT).Pending(7) {
		for _, e := range some {
			events++
			if !reflect.DeepEqual(e.Event, event(int(e.Sequence), "lockout")) || events > 2*usedEvents {
				r.t.Fatalf("event number %d is %+v", events, e)
			}
		}
		r.Queue(MQTT).Ack(some[len(some)-1].Sequence)
	}
	for _, block := range r.Trends("boiler", epoch) {
		if n, _ := strconv.Atoi(string(block[5:10])); !bytes.Equal(block, batch(n)) {
			r.t.Fatalf("a trend is %.20q", block)
		}
	}
	if state := string(r.Load("boiler")); state != "" && state != fmt.Sprint("state ", usedEvents) {
		r.t.Fatalf("the state is %q", state)
	}

	must(r.t, r.commit("lockout", 1000, 1000))
	equal(r.t, "a new event", r.pending(MQTT, 9), "e1000")
	id := r.outbox.Append(batch(1000), batchSamples)
	if got := r.outbox.Oldest(math.MaxInt); len(got) != 1 || got[0].ID != id {
		r.t.Fatalf("after a new batch with the id %d, there are %d", id, len(got))
	}
	samples, _, _ := r.outbox.Backlog()
	equal(r.t, "samples and events waiting", fmt.Sprint(samples, r.Queue(MQTT).Len()), "10 1")
	equal(r.t, "problem", r.Problem(), "")
	return batches, events
}

func TestDamagedFileIsSetAside(t *testing.T) {
	used := usedFile(t)
	with := func(at int, value byte) []byte {
		return append(append(bytes.Clone(used[:at]), value), used[at+1:]...)
	}
	for name, file := range map[string][]byte{
		"rubbish": bytes.Repeat([]byte("rubbish "), 1000), "zeros": make([]byte, len(used)), "cut short": used[:len(used)/2+100],
		"an absurd version": with(60, 0x80), "no version": with(63, 0),
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, folderWith(t, file))
			r.drain()
			equal(t, "files set aside", len(r.setAside()), 1)
			equal(t, "reports", r.log.Count("the store was damaged"), 1)
			equal(t, "reports at the next start", r.reopen().log.Count("damaged"), 0)
		})
	}
}

func TestDamagedPageLosesOnlyWhatIsOnIt(t *testing.T) {
	used := usedFile(t)
	pageOf := func(text []byte) int { return bytes.LastIndex(used, text) / pageSize }
	// A row's head is on a leaf with those of others, and the rest of a long body on pages of its own.
	const batchHead = "\x0abatch"                                                                             // its count of samples, and its body
	trendEnd := binary.BigEndian.AppendUint64(nil, uint64(epoch.Add(5*time.Hour+10*time.Minute).UnixMilli())) // 6 bytes
	leaf := pageOf([]byte(batchHead + "00010"))
	for name, c := range map[string]struct{ page, batches, events int }{
		"batches": {leaf, usedBatches - bytes.Count(used[leaf*pageSize:][:pageSize], []byte(batchHead)), usedEvents},
		"events":  {pageOf([]byte(`"e50"`)), usedBatches, usedEvents - 40},
		"trends":  {pageOf(append(trendEnd[2:], "batch00905"...)), usedBatches, usedEvents},
	} {
		t.Run(name, func(t *testing.T) {
			file := bytes.Clone(used)
			clear(file[c.page*pageSize:][:pageSize])
			r := open(t, folderWith(t, file))
			equal(t, "state", string(r.Load("boiler")), "state 80")
			if batches, events := r.drain(); batches < c.batches || events < c.events {
				t.Errorf("%d batches and %d events were saved, want at least %d and %d", batches, events, c.batches, c.events)
			}
			equal(t, "files set aside", len(r.setAside()), 1)
		})
	}
}

func TestDamagedRowIsSetAsideAlone(t *testing.T) {
	for _, c := range []struct {
		change          string
		batches, events int
	}{
		{"UPDATE batches SET body = replace(body, 'h', 'x') WHERE id = 3", 1, 0},
		{"UPDATE batches SET id = 999 WHERE id = 3", 1, 0},
		{"UPDATE events SET body = replace(body, 'e7', 'e8') WHERE sequence = 7", 0, 1},
		{"UPDATE events SET sequence = 999 WHERE sequence = 7", 0, 1},
		{"UPDATE state SET body = 'state 81' WHERE key = 'device/boiler'", 0, 0},
		{"UPDATE state SET key = 'device/boiler2' WHERE key = 'device/boiler'", 0, 0},
		{"UPDATE trend_blocks SET body = replace(body, 'h', 'x') WHERE rowid = 2", 0, 0},
	} {
		t.Run(c.change, func(t *testing.T) {
			r := open(t, folderWith(t, usedFile(t)))
			r.exec(c.change)
			r = r.reopen()
			batches, events := r.drain()
			equal(t, "batches and events lost", fmt.Sprint(usedBatches-batches, usedEvents-events), fmt.Sprint(c.batches, c.events))
			r.checkBacklog(1, c.batches)
			equal(t, "another device's state", string(r.Load("boiler2")), "")
			equal(t, "reports", r.log.Count("a stored row is damaged"), 1)
			rows, _ := os.ReadFile(filepath.Join(r.db.dir, "damaged-rows.txt"))
			equal(t, "rows and files set aside", fmt.Sprint(bytes.Count(rows, []byte("\n")), len(r.setAside())), "1 0")
		})
	}
}

// The flips go where the structure is: a page's first bytes, and the heads of its rows.
func TestNoFlippedBitStopsTheStoreOrGivesAFalseRow(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	used := usedFile(t)
	var places []int
	for at := range used {
		rowStart := bytes.HasPrefix(used[at:], []byte("batch")) && !bytes.HasSuffix(used[:at], used[at:at+10]) || bytes.HasPrefix(used[at:], []byte("boilerlockout"))
		for back := 1; rowStart && back <= 16; back++ {
			places = append(places, at-back)
		}
		if at%pageSize < 24 || at%pageSize >= pageSize-16 || at < 120 {
			places = append(places, at)
		}
	}
	flips := 80
	if n, err := strconv.Atoi(os.Getenv("FLIPS")); err == nil {
		flips = n
	}
	for seed := range uint64(flips) {
		random := rand.New(rand.NewPCG(seed, 0))
		at, bit := places[random.IntN(len(places))], random.IntN(8)
		if at == 63 { // a newer format, for all that can be known
			continue
		}
		t.Run(fmt.Sprint(at, ".", bit), func(t *testing.T) {
			file := bytes.Clone(used)
			file[at] ^= 1 << bit
			open(t, folderWith(t, file)).drain()
		})
	}
}

func TestRepeatedDamageDoesNotFillTheDisk(t *testing.T) {
	r := open(t, t.TempDir())
	for n := range 6 {
		r.close()
		must(t, os.WriteFile(r.db.path(), batch(n), 0o600))
		time.Sleep(2 * time.Millisecond) // the names have milliseconds
		r = open(t, r.db.dir)
	}
	var kept string
	for _, path := range r.setAside() {
		content, _ := os.ReadFile(path)
		kept += string(content[9])
	}
	equal(t, "the first and the newest", kept, "045")
}
