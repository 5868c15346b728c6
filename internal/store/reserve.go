package store

import "os"

const reserveSize = 4 << 20

// reserve is the path of a file that only takes up room, to be given up on a full disk: even deleting needs some.
type reserve string

// take completes the reserve, or leaves it as it was.
func (r reserve) take() bool {
	before, complete := r.grow()
	if !complete && before == 0 {
		r.release()
	} else if !complete {
		_ = os.Truncate(string(r), before)
	}
	return complete
}

// grow takes as much of the reserve as the disk has room for.
func (r reserve) grow() (before int64, complete bool) {
	if info, err := os.Stat(string(r)); err == nil {
		before = info.Size()
	}
	file, err := os.OpenFile(string(r), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o640)
	if err != nil {
		return before, false
	}
	block := make([]byte, 64<<10)
	for size := before; size < reserveSize && err == nil; size += int64(len(block)) {
		_, err = file.Write(block)
	}
	return before, file.Close() == nil && err == nil
}

func (r reserve) release() bool { return os.Remove(string(r)) == nil }
