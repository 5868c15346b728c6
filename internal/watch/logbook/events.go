package logbook

import "modbus-collector/collector"

// Watching returns a store for the collector that shows its events to the books, and passes them on to next.
// An event that is announced only once it is on disk would come too late: a new unit's counters may be read by then.
func (k *Keeper) Watching(next collector.Store) collector.Store { return watchingStore{next, k} }

type watchingStore struct {
	collector.Store
	keeper *Keeper
}

func (s watchingStore) Commit(device string, state []byte, events []collector.Event) <-chan error {
	for i := range events {
		if kind := events[i].Kind; kind == collector.EventReplaced || kind == collector.EventLockout {
			s.keeper.event(&events[i])
		}
	}
	return s.Store.Commit(device, state, events)
}

func (k *Keeper) event(e *collector.Event) {
	at := k.clock.Moment()
	k.mu.Lock()
	defer k.mu.Unlock()
	if b := k.books[e.DeviceID]; b != nil {
		b.Event(at, e)
	} else if d := k.devices[e.Device]; d != nil { // the first contact, before any reading
		if b := k.bookOf(e.DeviceID, d); b != nil {
			b.Event(at, e)
		}
	}
}
