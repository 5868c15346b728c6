package sqlitefile

import (
	"encoding/binary"
	"iter"
	"slices"
)

// Row holds an int64, a string or a []byte for each column. Tables must have neither NULL nor REAL.
type Row []any

// Rows returns the rows of all tables and indexes. A row may come more than once, and in outdated versions.
// The more certain it is that a row is the present one, the earlier it comes.
func (f *File) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		s := scan{file: f, yield: yield, done: f.freePages()}
		hasParent := make([]bool, f.pages+1)
		s.eachPageLeft(func(number uint32) {
			for _, child := range treePageOf(number, f.page(number)).children() {
				if f.has(child) {
					hasParent[child] = true
				}
			}
		})
		s.eachPageLeft(func(number uint32) {
			if hasParent[number] {
				s.readTreePage(number)
			}
		})
		s.eachPageLeft(s.readTreePage) // the roots, and pages that have lost their parent
		s.eachPageLeft(func(number uint32) { s.readCells(strayCells(f.page(number))) })
		for number := uint32(1); f.has(number); number++ {
			if older := f.olderPage(number); older != nil {
				cells, _ := treePageOf(number, older).cells()
				s.readCells(cells)
			}
		}
	}
}

// EarlierRows returns the rows in all versions of the pages in a garbled log. Some were changed or deleted since,
// so they are of use only for a table whose rows never change.
func (f *File) EarlierRows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		if !f.log.lostCommits {
			return
		}
		s := scan{file: f, yield: yield, done: make([]bool, f.pages+1)}
		for number, frames := range f.log.frames {
			for _, frame := range frames {
				cells, _ := treePageOf(number, f.read(f.log.file, frame.offset)).cells()
				s.readCells(cells)
			}
		}
	}
}

// scan is one pass of Rows.
type scan struct {
	file  *File
	yield func(Row) bool
	// done marks the pages that are free, or wholly read.
	done    []bool
	stopped bool
}

func (s *scan) eachPageLeft(visit func(number uint32)) {
	for number := uint32(1); s.file.has(number) && !s.stopped; number++ {
		if !s.done[number] {
			visit(number)
		}
	}
}

func (s *scan) readTreePage(number uint32) {
	cells, whole := treePageOf(number, s.file.page(number)).cells()
	s.done[number] = whole
	s.readCells(cells)
}

func (s *scan) readCells(cells []cell) {
	for _, c := range cells {
		if record := s.record(c); record != nil && !s.stopped {
			s.stopped = !s.yield(values(record, c.rowID))
		}
	}
}

// record returns nil if the chain of overflow pages breaks.
func (s *scan) record(c cell) []byte {
	record, next := slices.Clip(c.local), c.overflow
	for pages := uint32(0); len(record) < c.size; pages++ {
		if !s.file.has(next) || pages > s.file.pages {
			return nil
		}
		page := s.file.page(next)
		following := binary.BigEndian.Uint32(page)
		if following != 0 && !s.file.has(following) { // it is no overflow page, so it may hold rows
			return nil
		}
		s.done[next] = s.done[next] || following != 0
		record = append(record, page[4:]...)
		next = following
	}
	return record[:c.size]
}
