package store

import (
	"encoding/json"
	"maps"
	"slices"
	"sync"

	"modbus-collector/internal/problem"
)

// The keys of a recipient's cursor and of its Addressee begin with these.
const (
	recipientPrefix = cursorPrefix + "notify/"
	addresseePrefix = "addressee/"
)

// recipients are those who get notifications. Each has a cursor in the queue Notify,
// and the queue's own cursor follows the slowest of them.
//
// A recipient's cursor and its Addressee stay under the key that it began with, whatever it is called later.
type recipients struct {
	state *stateTable
	queue *eventQueue
	flush func() error
	// snapshot returns the problems, and the sequence number of the last event that they include.
	snapshot func() (*problem.List, int64)
	// changing keeps a recipient that stops from storing its cursor again while a reload removes it.
	changing sync.Mutex
}

// Addressee says who a recipient is. Its JSON is part of the store's format.
type Addressee struct {
	Name string `json:"name"`
	// Address is the same for as long as messages go to the same place. It must hold no secret.
	Address string `json:"address"`
}

func (s *Store) problemsAndSequence() (*problem.List, int64) {
	s.committing.Lock()
	defer s.committing.Unlock()
	return s.Problems(), s.events.newestSequence()
}

// doneByKey returns what is stored as done for each recipient.
func (rs *recipients) doneByKey() map[string]sequenceSet {
	all := map[string]sequenceSet{}
	for key, stored := range rs.state.withPrefix(recipientPrefix) {
		all[key] = decodePosition(stored).Done
	}
	return all
}

func (rs *recipients) addressee(key string) Addressee {
	a := Addressee{Name: key}
	_ = json.Unmarshal(rs.state.get(addresseePrefix+key), &a) // without it, the key is the name
	return a
}

func (rs *recipients) set(addressees []Addressee) {
	rs.changing.Lock()
	before := map[string]Addressee{}
	for key, done := range rs.doneByKey() {
		rs.queue.table.ensureSequenceAbove(done.highest())
		before[key] = rs.addressee(key)
	}
	// If there was no recipient, what waits was queued by `collector write`, or its cursor was damaged.
	var start position
	if len(before) > 0 {
		start.Done = start.Done.with(1, rs.queue.table.newestSequence())
	}
	keys := matchAddressees(addressees, before)
	changes := stateChanges{}
	for key := range before {
		if !slices.Contains(keys, key) {
			changes[recipientPrefix+key] = nil
			changes[addresseePrefix+key] = nil
		}
	}
	for i, a := range addressees {
		key := keys[i]
		if key == "" {
			key = a.Name
			for rs.state.get(recipientPrefix+key) != nil || changes[recipientPrefix+key] != nil { // in use, now or until now
				key += "+"
			}
			changes[recipientPrefix+key] = start.encode()
		}
		changes[addresseePrefix+key], _ = json.Marshal(a) // texts always encode
	}
	rs.state.setAll(changes)
	rs.changing.Unlock()
	rs.releaseEvents()
}

// matchAddressees returns, for each of now, the key of the earlier one that it continues, or "".
// The address counts before the name, since a default name depends on the place in the config.
func matchAddressees(now []Addressee, before map[string]Addressee) []string {
	keys, free := make([]string, len(now)), slices.Sorted(maps.Keys(before))
	for _, same := range []func(a, b Addressee) bool{
		func(a, b Addressee) bool { return a.Address == b.Address && a.Name == b.Name },
		func(a, b Addressee) bool { return a.Address == b.Address },
		func(a, b Addressee) bool { return a.Name == b.Name },
		func(Addressee, Addressee) bool { return true },
	} {
		for i, a := range now {
			if j := slices.IndexFunc(free, func(key string) bool { return same(a, before[key]) }); keys[i] == "" && j >= 0 {
				keys[i] = free[j]
				free = slices.Delete(free, j, j+1)
			}
		}
	}
	return keys
}

func (rs *recipients) named(name string) *Recipient {
	c := cursor{table: rs.queue.table, state: rs.state, key: recipientPrefix + name, bit: rs.queue.bit}
	for key := range rs.state.withPrefix(recipientPrefix) {
		if rs.addressee(key).Name == name {
			c.key = recipientPrefix + key
		}
	}
	return &Recipient{cursor: c, all: rs}
}

// save returns once the disk has the cursor, or has failed.
func (rs *recipients) save(c *cursor) {
	rs.changing.Lock()
	if rs.state.get(c.key) != nil { // or a reload has removed it meanwhile
		c.save()
	}
	rs.changing.Unlock()
	rs.releaseEvents()
	_ = rs.flush() // the store reports a failure itself, and tries again
}

// releaseEvents takes out of the queue what no recipient waits for.
func (rs *recipients) releaseEvents() {
	table := rs.queue.table
	table.db.Lock()
	defer table.db.Unlock()
	through := table.newestSequence()
	for _, done := range rs.doneByKey() {
		through = min(through, done.through())
	}
	if rs.queue.Len() > 0 {
		rs.queue.advance(through)
	}
}
