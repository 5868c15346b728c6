package sqlitefile

import "encoding/binary"

// The first byte of a page of a b-tree. A table WITHOUT ROWID is kept as an index.
const indexInterior, tableInterior, indexLeaf, tableLeaf = 2, 5, 10, 13

// treePage is a page, taken as one of a b-tree. Its header begins at start.
type treePage struct {
	data  []byte
	start int
}

func treePageOf(number uint32, data []byte) treePage {
	if number == 1 {
		return treePage{data, headerSize}
	}
	return treePage{data, 0}
}

func (p treePage) kind() byte { return p.data[p.start] }

func (p treePage) isInterior() bool { return p.kind() == indexInterior || p.kind() == tableInterior }

// cellOffsets returns where the header says that the cells are. ok is false if it is no header of a b-tree's page.
func (p treePage) cellOffsets() (offsets []int, ok bool) {
	first := p.start + 8
	if p.isInterior() {
		first += 4
	} else if p.kind() != indexLeaf && p.kind() != tableLeaf {
		return nil, false
	}
	end := first + 2*int(binary.BigEndian.Uint16(p.data[p.start+3:]))
	content := int(binary.BigEndian.Uint16(p.data[p.start+5:]))
	if end > content || content > len(p.data) || end == first && content != len(p.data) {
		return nil, false
	}
	for at := first; at < end; at += 2 {
		offset := int(binary.BigEndian.Uint16(p.data[at:]))
		if offset < content || offset > len(p.data)-4 {
			return nil, false
		}
		offsets = append(offsets, offset)
	}
	return offsets, true
}

func (p treePage) children() (pages []uint32) {
	offsets, ok := p.cellOffsets()
	if !ok || !p.isInterior() {
		return nil
	}
	for _, offset := range append(offsets, p.start+8) {
		pages = append(pages, binary.BigEndian.Uint32(p.data[offset:]))
	}
	return pages
}

// cells returns those that hold a row. whole is false if the page's header or one of the cells is garbled.
func (p treePage) cells() (cells []cell, whole bool) {
	offsets, whole := p.cellOffsets()
	if p.kind() == tableInterior {
		return nil, whole
	}
	for _, offset := range offsets {
		if p.kind() == indexInterior {
			offset += 4
		}
		c, ok := cellAt(p.data, offset, p.kind() == tableLeaf)
		if ok {
			cells = append(cells, c)
		}
		whole = whole && ok
	}
	return cells, whole
}

// strayCells tries every offset of a page, for when its header is lost.
func strayCells(page []byte) (cells []cell) {
	for offset := range page {
		for _, hasRowID := range [...]bool{true, false} {
			if c, ok := cellAt(page, offset, hasRowID); ok {
				cells = append(cells, c)
			}
		}
	}
	return cells
}

// cell is a record of size bytes. It begins with local, and goes on in a chain of pages from overflow.
type cell struct {
	rowID    int64
	size     int
	local    []byte
	overflow uint32
}

// largestRecord is above anything that the store writes. It bounds the memory that garbage can ask for.
const largestRecord = 128 << 20

// cellAt accepts a cell only if the sizes of its record's values add up to the cell's.
func cellAt(page []byte, offset int, hasRowID bool) (c cell, ok bool) {
	size, rest := varint(page[offset:])
	if size < 2 || size > largestRecord {
		return c, false
	}
	c.size = int(size)
	mostLocal, leastLocal := (len(page)-12)*64/255-23, (len(page)-12)*32/255-23
	if hasRowID {
		c.rowID, rest = varint(rest)
		mostLocal = len(page) - 35
	}
	local := c.size
	if local > mostLocal {
		local = leastLocal + (c.size-leastLocal)%(len(page)-4)
		if local > mostLocal {
			local = leastLocal
		}
		if len(rest) < local+4 {
			return c, false
		}
		c.overflow = binary.BigEndian.Uint32(rest[local:])
	}
	if len(rest) < local {
		return c, false
	}
	c.local = rest[:local]
	return c, recordSize(c.local) == size
}

// recordSize returns the size that a record's header gives it, or -1.
func recordSize(record []byte) int64 {
	size, types := splitRecord(record)
	if types == nil {
		return -1
	}
	for len(types) > 0 {
		var serialType int64
		serialType, types = varint(types)
		if serialType < 0 || serialType > 2*largestRecord {
			return -1
		}
		size += valueSize(serialType)
	}
	return size
}

// splitRecord returns the size of a record's header, and the serial types in it. Those are nil for garbage.
func splitRecord(record []byte) (size int64, types []byte) {
	size, rest := varint(record)
	used := int64(len(record) - len(rest))
	if size <= used || size > int64(len(record)) {
		return 0, nil
	}
	return size, record[used:size]
}

func valueSize(serialType int64) int64 {
	if serialType >= 12 {
		return (serialType - 12) / 2
	}
	return [...]int64{0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0}[serialType]
}

// values decodes a record that recordSize has passed. SQLite stores NULL for a column that is the rowid.
func values(record []byte, rowID int64) (row Row) {
	size, types := splitRecord(record)
	data := record[size:]
	for len(types) > 0 {
		var serialType int64
		serialType, types = varint(types)
		value := data[:valueSize(serialType)]
		data = data[len(value):]
		switch {
		case serialType == 0:
			row = append(row, rowID)
		case serialType <= 7:
			number := int64(int8(value[0]))
			for _, b := range value[1:] {
				number = number<<8 | int64(b)
			}
			row = append(row, number)
		case serialType < 12:
			row = append(row, serialType-8)
		case serialType%2 == 0:
			row = append(row, value)
		default:
			row = append(row, string(value))
		}
	}
	return row
}

// varint returns -1 and nothing if the data ends first.
func varint(data []byte) (value int64, rest []byte) {
	for i, b := range data {
		if i == 8 {
			return value<<8 | int64(b), data[9:]
		}
		value = value<<7 | int64(b&0x7F)
		if b < 0x80 {
			return value, data[i+1:]
		}
	}
	return -1, nil
}
