package influx

import (
	"bytes"
	"math"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestAnyAcknowledgementUnderOneAndAHalfSecondsSparesTheDisk(t *testing.T) {
	var mu sync.Mutex
	random := rand.New(rand.NewPCG(1, 2))
	delays := map[string]func([]string) time.Duration{
		"uneven": func([]string) time.Duration {
			mu.Lock()
			defer mu.Unlock()
			return time.Duration(random.IntN(1500)) * time.Millisecond
		},
	}
	for _, milliseconds := range []int{100, 650, 800, 1000, 1200, 1499} {
		delay := time.Duration(milliseconds) * time.Millisecond
		delays[delay.String()] = func([]string) time.Duration { return delay }
	}
	for name, delay := range delays {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := standIn(t, version2)
				s.set(slow(delay))
				lines := r.collect(2 * time.Minute)
				time.Sleep(3 * time.Second)
				if appends := r.outbox.appends.Load(); appends > 3 { // those made before the first answer came
					t.Errorf("%d batches went to the disk", appends)
				}
				r.checkFresh(s, 2500*time.Millisecond, lines...)
				r.checkDelivered(s, 0)
			})
		})
	}
}

func TestOnlyAServerThatIsAlwaysLateEndsTheShortBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := standIn(t, version2)
		time.Sleep(offTheBeat)
		appendsWith := func(delay, during time.Duration) int64 {
			before := r.outbox.appends.Load()
			s.set(slow(func([]string) time.Duration { return delay }))
			r.collect(during)
			return r.outbox.appends.Load() - before
		}
		appendsWith(1400*time.Millisecond, 10*time.Second)
		equal(t, "batches on disk for one late answer", appendsWith(3*time.Second, shortestBatch)+appendsWith(1400*time.Millisecond, 20*time.Second), 1)
		appendsWith(3*time.Second, 10*time.Second)
		equal(t, "batches on disk in 20 s of late answers", appendsWith(3*time.Second, 20*time.Second), 20)
	})
}

func TestALongOutageWritesEveryTenSecondsAndEventsAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := standIn(t, version2)
		s.set(refuse(503, ""))
		var inMemory []string
		var appendsInFirstMinute int64
		for began := time.Now(); time.Since(began) < 3*time.Minute; {
			inMemory = append(inMemory, r.collect(250*time.Millisecond)...)
			synctest.Wait()
			var disk bytes.Buffer
			for _, b := range r.store.Outbox().Oldest(math.MaxInt) {
				_, err := expand(&disk, b.Body)
				must(t, err)
			}
			for len(inMemory) > 0 && bytes.Contains(disk.Bytes(), []byte(inMemory[0])) {
				inMemory = inMemory[1:]
			}
			limit := 10 * time.Second
			if time.Since(began) <= time.Minute {
				limit, appendsInFirstMinute = 2*time.Second, r.outbox.appends.Load()
			}
			if len(inMemory) > 0 && time.Since(r.sent[inMemory[0]]) >= limit {
				t.Fatalf("only in memory after %s of the outage: %s", time.Since(began), inMemory[0])
			}
		}
		equal(t, "batches in the next two minutes", r.outbox.appends.Load()-appendsInFirstMinute, 12)
		r.lockout()
		equal(t, "events on disk", r.events.Len(), 1)
		r.collect(3 * time.Second)
		r.stop()
		held, _, _ := r.store.Outbox().Backlog()
		equal(t, "samples on disk after a stop", held, int64(len(r.sent)-1))
	})
}

func TestALargePlantGathersNoMoreInMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := standIn(t, version2)
		s.set(refuse(503, ""))
		time.Sleep(longOutage + 12*time.Second + batchEvery/2)
		before := r.outbox.appends.Load()
		for range outageBatchSize / 50 {
			r.read(goodPoint, 1)
		}
		time.Sleep(batchEvery)
		equal(t, "batches", r.outbox.appends.Load()-before, 1)
	})
}
