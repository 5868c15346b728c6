package influx

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
)

// mostSplits bounds the search for refused lines where the server has stored the others anyway.
const mostSplits = 64

// errSearchRunning says that lines were refused while another delivery is finding out why.
var errSearchRunning = errors.New("a search for refused lines is running")

// refusal is lines that the server does not take. With a field, each line holds only that one.
type refusal struct {
	lines []byte
	why   error
	field fieldKey
}

// fieldFilter delivers all of some lines that the server takes. It remembers the fields
// that were refused, and withholds them, so that the next lines pass at the first try.
type fieldFilter struct {
	sink       *Sink
	retryEvery time.Duration
	// bisecting lets one delivery at a time search by trial.
	bisecting sync.Mutex

	mu      sync.Mutex
	refused refusedFields
	tried   map[fieldKey]time.Time
}

func newFieldFilter(s *Sink, retryEvery time.Duration) *fieldFilter {
	return &fieldFilter{sink: s, retryEvery: retryEvery, refused: refusedFields{}, tried: map[fieldKey]time.Time{}}
}

func (f *fieldFilter) withholds() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.refused) > 0
}

// deliver returns nil once each field of each line is stored or among the refusals.
// answer is the refusal that these lines have already had, or nil.
func (f *fieldFilter) deliver(ctx context.Context, lines []byte, answer error) ([]refusal, error) {
	f.mu.Lock()
	s := &search{fieldFilter: f, ctx: ctx, known: maps.Clone(f.refused)}
	f.mu.Unlock()
	var err error
	if answer == nil {
		err = s.send(lines, false)
	} else {
		err = s.narrow(lines, answer, false)
	}
	if s.began {
		defer f.bisecting.Unlock()
		if err == nil && len(s.refusals) > 0 {
			err = f.sink.canary(ctx)
		}
	}
	if err != nil {
		return nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, key := range s.learned {
		f.refused[key], f.tried[key] = s.known[key], time.Now()
	}
	return s.refusals, nil
}

// retryOne offers the withheld values of one field again, in a request of their own.
// If the server takes them, the field is no longer withheld. It returns the refusals that stand.
func (f *fieldFilter) retryOne(ctx context.Context, refusals []refusal) []refusal {
	f.mu.Lock()
	oldest, longest := -1, f.retryEvery
	for i, r := range refusals {
		if tried, withheld := f.tried[r.field]; withheld && time.Since(tried) >= longest {
			oldest, longest = i, time.Since(tried)
		}
	}
	if oldest < 0 {
		f.mu.Unlock()
		return refusals
	}
	r := refusals[oldest]
	f.tried[r.field] = time.Now()
	f.mu.Unlock()
	if f.sink.client.post(ctx, compress(r.lines)) != nil {
		return refusals
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.refused, r.field)
	delete(f.tried, r.field)
	return slices.Delete(refusals, oldest, oldest+1)
}

// search is one delivery.
type search struct {
	*fieldFilter
	ctx      context.Context
	known    refusedFields
	learned  []fieldKey
	refusals []refusal
	// began says that it holds fieldFilter.bisecting.
	began  bool
	splits int
}

// send posts lines without the fields that are known to be refused. timeAccepted says that the server takes their
// timestamp.
func (s *search) send(lines []byte, timeAccepted bool) error {
	lines = s.known.withhold(lines, &s.refusals)
	if len(lines) == 0 {
		return nil
	}
	answer := s.sink.client.post(s.ctx, compress(lines))
	if !isContentRefused(answer) {
		return answer
	}
	return s.narrow(lines, answer, timeAccepted)
}

// narrow finds what is to blame for a refusal: the fields that the answer names, or else by halving the lines, and then
// one line's fields.
func (s *search) narrow(lines []byte, why error, timeAccepted bool) error {
	if named := namedFields(why, lines); len(named) > 0 {
		for _, key := range named {
			s.markRefused(key, why)
		}
		return s.send(lines, timeAccepted)
	}
	if err := s.beginBisecting(); err != nil {
		return err
	}
	first, second := halveLines(lines)
	s.splits++
	if len(second) == 0 {
		return s.narrowLine(lines, why, timeAccepted)
	}
	if s.splits > mostSplits && strings.Contains(why.Error(), "partial write") {
		s.refusals = append(s.refusals, refusal{lines: lines, why: why})
		return nil
	}
	return s.sendEach(false, first, second)
}

func (s *search) narrowLine(line []byte, why error, timeAccepted bool) error {
	parsed := parseLine(line)
	if !timeAccepted {
		if err := s.sink.canaryAt(s.ctx, lastTime(line)); isContentRefused(err) || len(parsed.fields) == 0 {
			s.refusals = append(s.refusals, refusal{lines: line, why: why})
			return nil
		} else if err != nil {
			return err
		}
		return s.send(line, true)
	}
	if len(parsed.fields) == 1 { // send withholds it from now on
		s.markRefused(parsed.fields[0].key(parsed.series), why)
	}
	middle := len(parsed.fields) / 2
	return s.sendEach(true, parsed.appendWith(nil, parsed.fields[:middle]...),
		parsed.appendWith(nil, parsed.fields[middle:]...))
}

func (s *search) sendEach(timeAccepted bool, first, second []byte) error {
	if err := s.send(first, timeAccepted); err != nil {
		return err
	}
	return s.send(second, timeAccepted)
}

func (s *search) markRefused(key fieldKey, why error) {
	s.known[key], s.learned = why, append(s.learned, key)
}

// beginBisecting posts the first canary. A proxy or a wrong `org` answers 400 to everything, maybe only for
// a moment: a refusal that names no field counts if the server takes a good line before and after it.
func (s *search) beginBisecting() error {
	if s.began {
		return nil
	}
	s.began = s.bisecting.TryLock()
	if !s.began {
		return errSearchRunning
	}
	return s.sink.canary(s.ctx)
}

// halveLines returns an empty second half for a single line.
func halveLines(lines []byte) (first, second []byte) {
	middle := bytes.LastIndexByte(lines[:len(lines)/2], '\n') + 1
	if middle == 0 {
		middle = bytes.IndexByte(lines, '\n') + 1
	}
	if middle == 0 {
		return lines, nil
	}
	return lines[:middle], lines[middle:]
}
