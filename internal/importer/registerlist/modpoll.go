package registerlist

import (
	"slices"
	"strconv"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

// isModpoll recognises modpoll's file, which has no header but rows of three kinds: device, poll and ref.
func isModpoll(rows []csvfile.Row) bool {
	return slices.ContainsFunc(rows, func(row csvfile.Row) bool {
		return strings.EqualFold(row.Cell(0), "poll") && tableOf(row.Cell(1)) != ""
	})
}

func fromModpoll(rows []csvfile.Row) (entries []entry) {
	// The first half is the order of bytes, and the second that of words.
	orders := map[string]string{"BE_BE": "abcd", "BE_LE": "cdab", "LE_BE": "badc", "LE_LE": "dcba"}
	block := entry{section: &section{hasTypes: true}}
	for _, row := range rows {
		switch kind := strings.ToLower(row.Cell(0)); {
		case kind == "device":
			block.cells[deviceColumn] = row.Cell(1)
		case kind == "poll":
			block.cells[tableColumn], block.cells[orderColumn] = row.Cell(1), orders[strings.ToUpper(row.Cell(4))]
		case kind == "ref":
			e := block
			e.line = row.Line
			for i, c := range []column{nameColumn, addressColumn, typeColumn, accessColumn, unitColumn, scaleColumn} {
				e.cells[c] = row.Cell(i + 1)
			}
			if characters, err := strconv.Atoi(strings.TrimPrefix(e.cells[typeColumn], "string")); err == nil {
				e.cells[typeColumn], e.cells[lengthColumn] = "string", strconv.Itoa(characters/2)+" words"
			}
			if isDigits(row.Cell(7)) || len(row.Inner) > 0 {
				e.fault = "it has a decimal comma without quotes, or a quote that is not closed"
			} else if table := tableOf(e.cells[tableColumn]); table == "coil" || table == "discrete" {
				e.fault = "modpoll reads coils and discrete inputs in groups of 8; add a point for each bit that you need"
			}
			entries = append(entries, e)
		case !strings.HasPrefix(kind, "#"):
			entries = append(entries, entry{section: block.section, line: row.Line, fault: "it is no device, poll or ref row"})
		}
	}
	return entries
}
