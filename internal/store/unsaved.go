package store

import (
	"slices"
	"sync"
)

// unsavedRows are a table's rows that wait for the next save, the oldest first. It is safe for concurrent use.
type unsavedRows[Row any] struct {
	mu   sync.Mutex
	rows []Row
}

// add reports whether the row is the only one that waits.
func (u *unsavedRows[Row]) add(row Row) (isFirst bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.rows = append(u.rows, row)
	return len(u.rows) == 1
}

// all returns a copy.
func (u *unsavedRows[Row]) all() []Row {
	u.mu.Lock()
	defer u.mu.Unlock()
	return slices.Clone(u.rows)
}

// take hands the rows over to a save.
func (u *unsavedRows[Row]) take() []Row {
	u.mu.Lock()
	defer u.mu.Unlock()
	taken := u.rows
	u.rows = nil
	return taken
}

// putBack keeps rows that could not be written. Of these and the newer ones, the last that fit in so many bytes stay.
func (u *unsavedRows[Row]) putBack(failed []Row, bytes int, bodyOf func(Row) []byte) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.rows = slices.Concat(failed, u.rows)
	for i, row := range slices.Backward(u.rows) {
		bytes -= len(bodyOf(row))
		if bytes < 0 {
			u.rows = append([]Row(nil), u.rows[i+1:]...) // a copy, to free the others
			return
		}
	}
}
