package sqlitefile

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"os"
	"slices"
)

const logHeaderSize, frameHeaderSize = 32, 24

// writeAheadLog has the pages that were committed after the last checkpoint. Only a crash leaves one.
type writeAheadLog struct {
	file     *os.File
	pageSize int
	// frames has the versions of each page, the oldest first.
	frames map[uint32][]frame
	// lostCommits says that SQLite would stop at a garbled frame, and drop commits that follow it.
	lostCommits bool
}

// frame is one version of a page.
type frame struct {
	page, pagesAfterCommit uint32
	// salt is the same in all frames since the last checkpoint.
	salt   uint64
	offset int64
	intact bool
}

func openLog(path string) (log writeAheadLog, err error) {
	log.file, err = os.Open(path)
	if err != nil {
		return log, err
	}
	var header [logHeaderSize]byte
	_, _ = log.file.ReadAt(header[:], 0) // a short one is a garbled one
	salt := binary.BigEndian.Uint64(header[16:])
	log.pageSize = int(binary.BigEndian.Uint32(header[8:]))
	if slices.Contains(pageSizes, log.pageSize) && isChecksum(header[24:], nil, header[:24]) {
		log.keepCommitted(log.readFrames(header[24:]), salt, true)
		return log, nil
	}
	for _, size := range pageSizes {
		log.pageSize = size
		frames := log.readFrames(header[24:])
		if i := slices.IndexFunc(frames, func(f frame) bool { return f.intact }); i >= 0 {
			log.keepCommitted(frames, frames[i].salt, false)
			break
		}
	}
	return log, nil
}

// readFrames checks each frame against the checksum that is stored in the one before, so one bad frame spoils two.
func (l *writeAheadLog) readFrames(previous []byte) (frames []frame) {
	reader := bufio.NewReader(io.NewSectionReader(l.file, logHeaderSize, math.MaxInt64/2))
	data := make([]byte, frameHeaderSize+l.pageSize)
	for offset := int64(logHeaderSize + frameHeaderSize); ; offset += int64(len(data)) {
		if _, err := io.ReadFull(reader, data); err != nil {
			return frames
		}
		f := frame{
			page: binary.BigEndian.Uint32(data), pagesAfterCommit: binary.BigEndian.Uint32(data[4:]),
			salt: binary.BigEndian.Uint64(data[8:]), offset: offset,
		}
		f.intact = f.page != 0 && isChecksum(data[16:24], previous, data[:8], data[frameHeaderSize:])
		frames = append(frames, f)
		previous = slices.Clone(data[16:24])
	}
}

// keepCommitted goes past a bad frame only if two commits follow it. One may be a write that a power cut has torn.
func (l *writeAheadLog) keepCommitted(frames []frame, salt uint64, headerIntact bool) {
	var beforeDamage, all, commitsAfterDamage int
	damaged := !headerIntact
	for i, f := range frames {
		damaged = damaged || !f.intact || f.salt != salt
		if f.salt != salt || f.pagesAfterCommit == 0 {
			continue
		}
		all = i + 1
		if damaged {
			commitsAfterDamage++
		} else {
			beforeDamage = all
		}
	}
	l.lostCommits = commitsAfterDamage >= 2
	if !l.lostCommits {
		all = beforeDamage
	}
	l.frames = map[uint32][]frame{}
	for _, f := range frames[:all] {
		if f.salt == salt {
			l.frames[f.page] = append(l.frames[f.page], f)
		}
	}
}

// isChecksum reports whether sum is SQLite's checksum of the parts, continued from an earlier one.
// SQLite sums in the byte order of the machine that wrote the log, and every machine that we run on is little-endian.
func isChecksum(sum, earlier []byte, parts ...[]byte) bool {
	var a, b uint32
	if earlier != nil {
		a, b = binary.BigEndian.Uint32(earlier), binary.BigEndian.Uint32(earlier[4:])
	}
	for _, part := range parts {
		for ; len(part) >= 8; part = part[8:] {
			a += binary.LittleEndian.Uint32(part) + b
			b += binary.LittleEndian.Uint32(part[4:]) + a
		}
	}
	return a == binary.BigEndian.Uint32(sum) && b == binary.BigEndian.Uint32(sum[4:])
}

func (l *writeAheadLog) close() {
	if l.file != nil {
		_ = l.file.Close() // nothing was written
	}
}
