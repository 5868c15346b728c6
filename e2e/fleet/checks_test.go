//go:build fleet && linux

package fleet

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
)

const (
	// The LMV2/3's manual calls code 2 "no flame at the end of safety time".
	lockoutCode, lockoutWords = 2, "flame"
	// unsavedFor is what docs/reference/victoriametrics.md says that a node's crash can lose.
	unsavedFor = 15 * time.Second
)

// record is a sample or an event, as the collector prints and publishes it.
type record struct {
	Time, Expires                   time.Time
	Point, Quality, Event, ID, Site string
	Value                           json.RawMessage
}

func (f *fleet) parse(text string) (r record) {
	must(f.t, json.Unmarshal([]byte(text), &r))
	return r
}

// countsAreRight fails the test at once if a site has more lockouts than its burner had.
func (f *fleet) countsAreRight(where string, bySite map[string]int) bool {
	complete := true
	for _, s := range f.sites {
		if bySite[s.name] > len(s.burner.Lockouts()) {
			f.t.Fatalf("%s counts %d lockouts of %s, want %d", where, bySite[s.name], s.name, len(s.burner.Lockouts()))
		}
		complete = complete && bySite[s.name] == f.lockouts
	}
	return complete
}

func (f *fleet) awaitLockoutsOnMQTT() {
	arrived, repeats := 0, 0
	await(f.t, "all lockouts to be on MQTT", func() bool {
		seen, bySite := map[string]bool{}, map[string]int{}
		repeats = 0
		for _, m := range f.subscriber.Messages() {
			if !strings.Contains(m.Payload, `"event":"lockout"`) {
				continue
			}
			e := f.parse(m.Payload)
			if seen[e.ID] {
				repeats++
			} else {
				bySite[e.Site]++
			}
			seen[e.ID] = true
		}
		arrived = len(seen)
		return f.countsAreRight("MQTT", bySite)
	})
	f.t.Logf("        %d of %d lockouts, and %d repeats with the same id", arrived, f.lockouts*len(f.sites), repeats)
}

// awaitLockoutsInDatabases counts series, as the query in the docs does.
func (f *fleet) awaitLockoutsInDatabases() {
	for i, node := range f.databases {
		where := fmt.Sprint("database node ", i)
		await(f.t, "all lockouts to be on "+where, func() bool {
			ids, bySite := map[string]map[string]string{}, map[string]int{}
			for _, m := range node.Export(f.t, `collector_event_info{kind="lockout"}`) {
				if !strings.Contains(m.Labels["text"], lockoutWords) {
					f.t.Fatalf("%s has a lockout without its text: %v", where, m.Labels)
				}
				if first, repeated := ids[m.Labels["id"]]; !repeated {
					bySite[m.Labels["site"]]++
				} else if diff := cmp.Diff(first, m.Labels); diff != "" {
					f.t.Fatalf("%s has one lockout as two series:\n%s", where, diff)
				}
				ids[m.Labels["id"]] = m.Labels
			}
			return f.countsAreRight(where, bySite)
		})
	}
}

func (f *fleet) checkOutOfStep(server string, restored time.Time, linkOf func(*site) *link) {
	var returns []time.Duration
	for _, s := range f.sites {
		returns = append(returns, linkOf(s).returnedAt().Sub(restored))
	}
	slices.Sort(returns)
	busiest := func(window time.Duration) (most int) {
		for first, at := range returns {
			end, _ := slices.BinarySearch(returns, at+window)
			most = max(most, end-first)
		}
		return most
	}
	f.t.Logf("the sites returned to %s from %.1f to %.1f s after the outage, at most %d in one second",
		server, returns[0].Seconds(), returns[len(returns)-1].Seconds(), busiest(time.Second))
	// A few sites meet in one second by chance.
	most := len(returns)/2 + 2
	if busiest(100*time.Millisecond) > most || len(returns) >= 50 && busiest(time.Second) > most {
		f.t.Errorf("the sites returned to %s in step: %v", server, returns)
	}
}

// checkSignsOfLife takes a site that died with its broker node, so that no will was sent.
func (f *fleet) checkSignsOfLife(dead *site, died time.Time) {
	last := f.lastMessages()
	expiry := func(s *site) time.Time { return f.parse(last["modbus/"+s.name+"/alive"].Payload).Expires }
	f.t.Logf("the site that died with its node reads %q, and its sign of life expires %.0f s after its death",
		last["modbus/"+dead.name+"/status"].Payload, expiry(dead).Sub(died).Seconds())
	if limit := died.Add(91 * time.Second); expiry(dead).After(limit) {
		f.t.Errorf("the dead site's sign of life lasts until %s, want %s at most", expiry(dead), limit)
	}
	for _, s := range f.sites {
		if expiry(s).Before(time.Now()) {
			f.t.Errorf("%s runs, but its sign of life expired at %s", s.name, expiry(s))
		}
	}
}

type sampleKey struct {
	point string
	milli int64
}

// printedSamples returns the numbers and bits that a collector has read before a time.
func (f *fleet) printedSamples(s *site, before time.Time) map[sampleKey]bool {
	samples := map[sampleKey]bool{}
	for line := range strings.Lines(s.Stdout()) {
		if r := f.parse(line); r.Quality == "good" && r.Value[0] != '"' && r.Time.Before(before) {
			samples[sampleKey{r.Point, r.Time.UnixMilli()}] = true
		}
	}
	return samples
}

// checkSamples wants each sample on each node, but for those that the crashed node had not saved.
func (f *fleet) checkSamples(crashed, ended time.Time) {
	printed, total := map[*site]map[sampleKey]bool{}, 0
	for _, s := range f.sites {
		printed[s] = f.printedSamples(s, ended.Add(-2*time.Second)) // a stop may leave its last batch in the outbox
		total += len(printed[s])
		if len(printed[s]) == 0 {
			f.t.Errorf("%s has printed no sample", s.name)
		}
	}
	for i, node := range f.databases {
		lost, oldest := 0, crashed
		await(f.t, fmt.Sprint("the samples to be on database node ", i), func() bool {
			lost = 0
			oldest = crashed
			for _, s := range f.sites {
				missing := maps.Clone(printed[s])
				for _, m := range node.Export(f.t, fmt.Sprintf(`{__name__=~"burner_.*",site=%q}`, s.name)) {
					for _, at := range m.Timestamps {
						delete(missing, sampleKey{strings.TrimPrefix(m.Labels["__name__"], "burner_"), at})
					}
				}
				for sample := range missing {
					at := time.UnixMilli(sample.milli)
					if i != 0 || at.After(crashed) || crashed.Sub(at) > unsavedFor {
						f.t.Logf("node %d still lacks %s of %s from %+.1f s after the crash",
							i, sample.point, s.name, at.Sub(crashed).Seconds())
						return false
					}
					lost++
					if at.Before(oldest) {
						oldest = at
					}
				}
			}
			return true
		})
		f.t.Logf("node %d lacks %d of %d samples, from the last %.1f s before the crash",
			i, lost, total, crashed.Sub(oldest).Seconds())
	}
}
