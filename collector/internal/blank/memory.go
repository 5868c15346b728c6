package blank

import (
	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

// content is what a word or a reply holds. A reply that is all zeros or all ones is called uniform.
type content uint8

const (
	unknown content = iota
	zeros
	ones
	data
)

func contentOfWord(table devicemaps.Table, word uint16) content {
	switch {
	case word == 0:
		return zeros
	case word == 0xFFFF, table.IsBits():
		return ones
	}
	return data
}

func contentOf(table devicemaps.Table, words []uint16) content {
	for _, word := range words {
		if word != words[0] {
			return data
		}
	}
	return contentOfWord(table, words[0])
}

const pageSize = 64

type pageKey struct {
	table  devicemaps.Table
	number int
}

// memory holds the content of each word as it was last believed. It has pages, so that a reply costs few lookups.
type memory map[pageKey]*[pageSize]content

func (m *memory) put(e plan.Extent, words []uint16) {
	if *m == nil {
		*m = memory{}
	}
	var page *[pageSize]content
	for i, word := range words {
		address := e.Address + i
		if i == 0 || address%pageSize == 0 {
			page = m.page(pageKey{e.Table, address / pageSize})
		}
		page[address%pageSize] = contentOfWord(e.Table, word)
	}
}

func (m memory) page(key pageKey) *[pageSize]content {
	if m[key] == nil {
		m[key] = new([pageSize]content)
	}
	return m[key]
}

func (m memory) at(table devicemaps.Table, address int) content {
	if page := m[pageKey{table, address / pageSize}]; page != nil && address >= 0 {
		return page[address%pageSize]
	}
	return unknown
}

// differing counts the words of an extent that are not known to hold fill.
func (m memory) differing(e plan.Extent, fill content) (count int) {
	for address := e.Address; address < e.End(); address++ {
		if m.at(e.Table, address) != fill {
			count++
		}
	}
	return count
}

// hasDataOutside reports whether a word outside an extent is known to hold neither 0 nor 0xFFFF.
func (m memory) hasDataOutside(e plan.Extent) bool {
	for key, page := range m {
		for i, c := range page {
			if c == data && (key.table != e.Table || !e.Has(key.number*pageSize+i)) {
				return true
			}
		}
	}
	return false
}
