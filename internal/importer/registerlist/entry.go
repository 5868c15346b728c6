package registerlist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// entry is a row of any kind of list, with its cells as they were written.
type entry struct {
	*section
	line  int
	cells [columnCount]string
	// tableAbove is the table that a title above the row names. titleAbove is the nearest title, which may name none.
	tableAbove, titleAbove string
	// hints come from outside the row: from titles, headings and footnotes.
	hints hints
	// remarks are the row's cells in the columns that are not used.
	remarks []string
	// fault says why the row cannot be used.
	fault string
	// extras are keys of the map that the source states, and that a point can do without.
	extras []field
}

func (e *entry) title() string { return cmp.Or(e.cells[nameColumn], e.cells[descriptionColumn]) }

// section is what holds for all rows under one header.
type section struct {
	addressHeading string
	// hex says that addresses are hexadecimal, even without 0x.
	hex                           bool
	hasTypes, hasTables, ioBroker bool
	// isConfig says that the source is a program's config, whose meaning is fixed. Its texts are no hints.
	isConfig bool
	// scaleMeans is multiply, divide or power if the heading or --column says so. It overrides --scale.
	scaleMeans string
	// scaleIsResolution says that the scales are steps of a value. A float has them without being scaled.
	scaleIsResolution bool
	// lengthPerWord is 1 if the length counts words, 2 if bytes and 16 if bits. It is 0 if the heading does not say.
	lengthPerWord int
}

// withAddresses skips the rows that are no registers.
func withAddresses(entries []entry, r *report) []entry {
	return slices.DeleteFunc(entries, func(e entry) bool {
		_, _, err := parseAddress(e.cells[addressColumn], e.hex)
		if e.fault != "" {
			err = errors.New(e.fault)
		} else if slices.ContainsFunc(e.cells[:], func(cell string) bool { return len(cell) > maxCellSize }) {
			err = fmt.Errorf("it has a cell that is larger than the limit of %d KiB", maxCellSize>>10)
		}
		if err != nil {
			r.skip(e, err)
		}
		return err != nil
	})
}

// ofOneDevice leaves the rows of the device that was chosen. Devices with their own unit IDs must not share a map.
func ofOneDevice(entries []entry, device string, r *report) ([]entry, error) {
	devices, groups := distinct(entries, deviceColumn), distinct(entries, groupColumn)
	switch {
	case device == "" && len(devices) > 1:
		return nil, fmt.Errorf("the list holds several devices, and a map is for one; choose with --device: %s",
			quoted(devices))
	case device == "" && len(groups) > 1:
		r.warnf(0, "the list has %d groups; if they are devices of their own, choose one with --device: %s", len(groups),
			quoted(groups))
	}
	if device == "" {
		return entries, nil
	} else if all := slices.Concat(devices, groups); !slices.Contains(all, device) {
		return nil, fmt.Errorf("the list has no device %.60q; it has %s", device, cmp.Or(quoted(all), "no column of devices"))
	}
	others := 0
	entries = slices.DeleteFunc(entries, func(e entry) bool {
		switch {
		case e.cells[deviceColumn] == device || e.cells[groupColumn] == device:
			return false
		case e.cells[deviceColumn]+e.cells[groupColumn] == "":
			r.skip(e, errors.New(cmp.Or(e.fault, "it names no device")))
		default:
			others++
		}
		return true
	})
	if others > 0 {
		r.warnf(0, "rows of other devices, which were left out: %d", others)
	}
	return entries, nil
}

func distinct(entries []entry, c column) (values []string) {
	seen := map[string]bool{"": true}
	for _, e := range entries {
		if value := e.cells[c]; !seen[value] && e.fault == "" && isAddress(e.cells[addressColumn]) {
			seen[value], values = true, append(values, value)
		}
	}
	return values
}
