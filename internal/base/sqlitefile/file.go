// Package sqlitefile reads the rows of an SQLite file from its pages, without SQLite and without writing.
//
// SQLite refuses a file that is cut short or has lost its header, and one bad page hides all that lies below it.
// This package needs neither header nor schema. So it cannot say which table a row is from, and it may return
// garbled rows: the caller needs a checksum in each. The format is at https://www.sqlite.org/fileformat.html.
package sqlitefile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// pageSizes are those that the store has ever used.
var pageSizes = []int{1024, 4096}

const (
	headerSize = 100
	// These are offsets in the header.
	writeVersionAt, firstTrunkAt, userVersionAt = 18, 32, 60
)

// File is a database file together with its write-ahead log.
//
// Closing any handle of a file drops the locks that this process has on it, so do not open one that SQLite has open.
type File struct {
	db       *os.File
	size     int64
	log      writeAheadLog
	pageSize int
	pages    uint32
}

// Open opens a file for reading.
func Open(path string) (*File, error) {
	db, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &File{db: db}
	info, err := db.Stat()
	if err == nil {
		f.size = info.Size()
		f.log, err = openLog(path + "-wal")
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.Join(err, db.Close())
	}
	f.pageSize = f.log.pageSize
	if len(f.log.frames) == 0 {
		f.pageSize = f.likeliestPageSize()
	}
	f.pages = f.lastPage()
	return f, nil
}

// lastPage returns the highest page that the file or the log has. SQLite logs a wild page number or size if it has
// followed a garbled pointer, and a scan up to that would take hours.
func (f *File) lastPage() uint32 {
	const farthestBeyondTheFile = 1 << 17
	inFile := uint32((f.size + int64(f.pageSize) - 1) / int64(f.pageSize))
	last := inFile
	for number := range f.log.frames {
		if number <= inFile+farthestBeyondTheFile {
			last = max(last, number)
		}
	}
	return last
}

// Close closes the file and its log.
func (f *File) Close() {
	_ = f.db.Close() // nothing was written
	f.log.close()
}

// UserVersion returns what the header has for PRAGMA user_version, which may be garbage.
func (f *File) UserVersion() int { return int(binary.BigEndian.Uint32(f.page(1)[userVersionAt:])) }

// HiddenDamage describes damage that SQLite would pass over in silence, or returns nil.
func (f *File) HiddenDamage() error {
	switch {
	case f.log.lostCommits:
		return errors.New("its write-ahead log is garbled before the last commit")
	case f.size < headerSize && len(f.log.frames) > 0:
		return errors.New("it is empty, but its write-ahead log is not")
	case len(f.log.frames) == 0 && f.size%int64(pageSizes[0]) != 0:
		return fmt.Errorf("it is cut short at %d bytes", f.size)
	case f.page(1)[writeVersionAt] > 2:
		return errors.New("its header is garbled")
	}
	return nil
}

// likeliestPageSize is the one with which the most pages can be read. A sample is enough to tell.
func (f *File) likeliestPageSize() int {
	const enough = 64
	best, most := pageSizes[0], 0
	for _, size := range pageSizes {
		f.pageSize = size
		readable := 0
		for number := uint32(1); int64(number-1)*int64(size) < f.size && readable < enough; number++ {
			if cells, whole := treePageOf(number, f.page(number)).cells(); whole && len(cells) > 0 {
				readable++
			}
		}
		if readable == enough {
			return size
		}
		if readable > most {
			best, most = size, readable
		}
	}
	return best
}

// page returns the newest version of a page, with zeros for what cannot be read.
func (f *File) page(number uint32) []byte {
	if frames := f.log.frames[number]; len(frames) > 0 {
		return f.read(f.log.file, frames[len(frames)-1].offset)
	}
	return f.read(f.db, int64(number-1)*int64(f.pageSize))
}

// olderPage returns the last intact version of a page whose newest version is garbled in the log, or nil.
func (f *File) olderPage(number uint32) []byte {
	frames := f.log.frames[number]
	if len(frames) == 0 || frames[len(frames)-1].intact {
		return nil
	}
	for i := len(frames) - 2; i >= 0; i-- {
		if frames[i].intact {
			return f.read(f.log.file, frames[i].offset)
		}
	}
	return f.read(f.db, int64(number-1)*int64(f.pageSize))
}

func (f *File) read(file *os.File, offset int64) []byte {
	page := make([]byte, f.pageSize)
	_, _ = file.ReadAt(page, offset)
	return page
}

// freePages marks the pages that hold only deleted rows. The freelist and the pointer maps both tell,
// so either may be lost.
func (f *File) freePages() []bool {
	free := make([]bool, f.pages+1)
	trunk := binary.BigEndian.Uint32(f.page(1)[firstTrunkAt:])
	for f.has(trunk) && !free[trunk] {
		page := f.page(trunk)
		count := binary.BigEndian.Uint32(page[4:])
		if page[0] != 0 || count > uint32(f.pageSize/4-2) { // a tree's page, or garbage
			break
		}
		free[trunk] = true
		for i := range count {
			if leaf := binary.BigEndian.Uint32(page[8+4*i:]); f.has(leaf) {
				free[leaf] = true
			}
		}
		trunk = binary.BigEndian.Uint32(page)
	}
	const freeEntry, entrySize = "\x02\x00\x00\x00\x00", 5
	entries := uint32(f.pageSize / entrySize)
	for pointerMap := uint32(2); f.has(pointerMap); pointerMap += entries + 1 {
		page := f.page(pointerMap)
		for i := uint32(0); i < entries && f.has(pointerMap+1+i); i++ {
			if string(page[entrySize*i:][:entrySize]) == freeEntry {
				free[pointerMap+1+i] = true
			}
		}
	}
	return free
}

func (f *File) has(page uint32) bool { return page >= 1 && page <= f.pages }
