package main

import (
	"bufio"
	"bytes"
	"fmt"
	"hash/maphash"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"time"

	"github.com/klauspost/compress/gzip"
)

// fleetMeasurement is the name under which both programs write the fleet's values.
const fleetMeasurement = "meter"

// receiver acts as InfluxDB, and counts the fleet's values.
type receiver struct {
	*httptest.Server
	down atomic.Bool
	// news counts the values of each line that has not come before, whatever its time.
	news atomic.Int64
	mu   sync.Mutex
	seen map[uint64]bool
	// ackAfter is how long a write takes, in nanoseconds.
	ackAfter atomic.Int64
}

func newReceiver(down bool) *receiver {
	r := &receiver{seen: map[uint64]bool{}}
	r.down.Store(down)
	r.Server = httptest.NewServer(r)
	return r
}

// config is the collector's section for this receiver.
func (r *receiver) config() string {
	return fmt.Sprintf("influxdb: {url: %q, token: bench, org: bench, bucket: bench}\n", r.URL)
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	if r.down.Load() {
		_, _ = io.Copy(io.Discard, request.Body)
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	if request.Method != http.MethodPost { // a ping
		w.WriteHeader(http.StatusNoContent)
		return
	}
	if err := r.count(request.Body); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	time.Sleep(time.Duration(r.ackAfter.Load()))
	w.WriteHeader(http.StatusNoContent)
}

var lineSeed = maphash.MakeSeed()

func (r *receiver) count(gzipped io.Reader) error {
	body, err := gzip.NewReader(gzipped)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	lines := bufio.NewScanner(body)
	for lines.Scan() {
		series, rest, _ := bytes.Cut(lines.Bytes(), []byte(" "))
		if !bytes.HasPrefix(series, []byte(fleetMeasurement+",")) {
			continue
		}
		fields, _, _ := bytes.Cut(rest, []byte(" "))
		sum, values := maphash.Bytes(lineSeed, series), int64(0)
		for field := range bytes.SplitSeq(fields, []byte(",")) { // in any order
			sum, values = sum+maphash.Bytes(lineSeed, field), values+1
		}
		if !r.seen[sum] {
			r.seen[sum] = true
			r.news.Add(values)
		}
	}
	return lines.Err()
}
