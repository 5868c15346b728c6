package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/format/eventtext"
)

// printable keeps text from a device or a file from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// table prints aligned columns.
type table struct{ *tabwriter.Writer }

func newTable(out io.Writer, headings ...string) table {
	t := table{tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)}
	t.row(headings...)
	return t
}

func (t table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = printable(strings.ReplaceAll(cell, "\n", " "))
	}
	fmt.Fprintln(t, strings.Join(cells, "\t"))
}

func printWarnings(out io.Writer, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(out, "warning:", printable(warning))
	}
}

// addressOf writes where a point is, as in "35.8" for a bit or "input 12".
func addressOf(p *devicemaps.Point) string {
	if p.Computed != nil {
		return "computed"
	} else if p.Derived {
		return "derived"
	}
	address := fmt.Sprint(p.Address)
	if p.Addresses != nil {
		address = strings.ReplaceAll(strings.Trim(fmt.Sprint(p.Addresses), "[]"), " ", "+")
	}
	if p.Bit >= 0 {
		address += fmt.Sprint(".", p.Bit)
	} else if p.Bits > 0 {
		address += fmt.Sprintf(" bits %d..%d", p.LowBit, p.LowBit+p.Bits-1)
	}
	if p.Table != devicemaps.Holding {
		address = p.Table.String() + " " + address
	}
	return address
}

// lineOf writes a bus's URL and settings, as in "rtu:///dev/ttyUSB0, 19200 8E1".
func lineOf(bus collector.Bus) string {
	if bus.Baud == 0 {
		return printable(bus.URL)
	}
	return fmt.Sprintf("%s, %d 8%s%d", printable(bus.URL), bus.Baud, strings.ToUpper(bus.Parity[:1]), bus.StopBits)
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.2f s", d.Seconds()) }

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}

// numberCell formats a number for a table, or gives "-".
func numberCell(value *int64, format string) string {
	if value == nil {
		return "-"
	}
	return fmt.Sprintf(format, *value)
}

// textCell joins the parts for a table, or gives "-" if all are empty.
func textCell(parts ...string) string {
	if text := strings.TrimSpace(strings.Join(parts, " ")); text != "" {
		return text
	}
	return "-"
}

// eventTime writes when an event happened, as far as that is known.
func eventTime(e *collector.Event, zone *time.Location) string {
	return eventtext.When(e, e.Time.In(zone).Format("2006-01-02 15:04:05 MST"))
}

// addressRange writes the addresses of a request, as in "10..19".
func addressRange(first, count int) string {
	return devicemaps.Span{From: int64(first), To: int64(first + count - 1)}.String()
}
