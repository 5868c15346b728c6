package store

import (
	"encoding/json"
	"maps"
	"slices"
	"sync"
)

// recipients are those who get notifications. They share one queue: each has its own progress in it,
// and an event leaves the queue once all have passed it.
//
// A recipient's progress and its Addressee stay under the key that it began with, whatever it is called later.
type recipients struct {
	state *stateTable
	queue *eventQueue
	flush func() error
	// changing keeps a recipient that stops from storing its progress again while a reload removes it.
	changing sync.Mutex
}

// Addressee says who a recipient is. Its JSON is part of the store's format.
type Addressee struct {
	Name string `json:"name"`
	// Address is the same for as long as messages go to the same place. It must hold no secret.
	Address string `json:"address"`
	// Devices are those that it is notified of. The store adds the ones that it had until they left the plant.
	Devices []string `json:"devices,omitempty"`
}

// progress is stored. Its JSON is part of the store's format.
type progress struct {
	// Through is the sequence number up to which all is done. Done lists what is done beyond it.
	Through int64           `json:"through"`
	Done    []int64         `json:"done,omitempty"`
	State   json.RawMessage `json:"state,omitempty"`
}

func (p progress) encode() []byte {
	encoded, _ := json.Marshal(p) // State is JSON or empty
	return encoded
}

func (rs *recipients) progressByKey() map[string]progress {
	all := map[string]progress{}
	for key, value := range rs.state.withPrefix(progressPrefix) {
		if p := (progress{}); json.Unmarshal(value, &p) == nil {
			all[key] = p
		}
	}
	return all
}

func (rs *recipients) addressee(key string) Addressee {
	a := Addressee{Name: key}
	_ = json.Unmarshal(rs.state.get(addresseePrefix+key), &a) // without it, the key is the name
	return a
}

func (rs *recipients) set(addressees []Addressee, devices []string) {
	rs.changing.Lock()
	before := map[string]Addressee{}
	for key, p := range rs.progressByKey() {
		rs.queue.table.skipSequences(slices.Max(append(p.Done, p.Through)))
		before[key] = rs.addressee(key)
	}
	start := progress{Through: rs.queue.table.newestSequence()}
	if len(before) == 0 { // what waits was queued by `collector write`, or its progress was damaged
		start.Through = rs.queue.counts().acked
	}
	keys, changes := matchAddressees(addressees, before), stateChanges{}
	for key := range before {
		if !slices.Contains(keys, key) {
			changes[progressPrefix+key], changes[addresseePrefix+key] = nil, nil
		}
	}
	for i, a := range addressees {
		key := keys[i]
		if key == "" {
			key = a.Name
			for rs.state.get(progressPrefix+key) != nil || changes[progressPrefix+key] != nil { // in use, now or until now
				key += "+"
			}
			changes[progressPrefix+key] = start.encode()
		}
		gone := slices.DeleteFunc(before[key].Devices, func(name string) bool { return slices.Contains(devices, name) })
		a.Devices = slices.Concat(a.Devices, gone)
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
	r := &Recipient{all: rs, key: name, taken: map[int64]bool{}}
	for key := range rs.progressByKey() {
		if rs.addressee(key).Name == name {
			r.key = key
		}
	}
	return r
}

// saveProgress returns once the disk has it, or has failed.
func (rs *recipients) saveProgress(key string, p progress) {
	rs.changing.Lock()
	if rs.state.get(progressPrefix+key) != nil { // or a reload has removed it meanwhile
		rs.state.set(progressPrefix+key, p.encode())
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
	for _, p := range rs.progressByKey() {
		through = min(through, p.Through)
	}
	if rs.queue.Len() > 0 {
		rs.queue.advance(through)
	}
}
