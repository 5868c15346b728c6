package report

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"

	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/base/safecsv"
)

// Format is a way to write a report.
type Format struct {
	ContentType string
	Write       func(*Report, io.Writer) error
}

// Formats are by their names, which are also the endings of their files.
var Formats = map[string]Format{
	"html": {"text/html; charset=utf-8", (*Report).writeHTML},
	"csv":  {"text/csv; charset=utf-8", (*Report).writeCSV},
	"json": {"application/json", (*Report).writeJSON},
}

// FileName says which site and period the report is for.
func (r *Report) FileName(format string) string {
	return fmt.Sprintf("%s-report-%s-%s.%s", r.Site, r.From, r.To, format)
}

func (r *Report) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

// writeCSV writes one table: a row for each figure, lockout, reason to visit and remark.
func (r *Report) writeCSV(w io.Writer) error {
	sheet := safecsv.NewWriter(w)
	sheet.Row("device", "from", "to", "timezone", "item", "value", "previous", "unit", "time", "text", "by", "note")
	number := func(value *float64) string {
		if value == nil {
			return ""
		}
		return strconv.FormatFloat(*value, 'f', -1, 64)
	}
	for _, d := range r.Devices {
		row := func(cells ...string) {
			sheet.Row(append([]string{d.Device, r.From, r.To, r.TimeZone}, cells...)...)
		}
		for _, figure := range d.Rows() {
			row(figure.Key, number(figure.Value), number(figure.Previous), figure.Unit, "", figure.Label, "", "")
		}
		for _, l := range d.LockoutList {
			row("lockout", "", "", "", l.When(), l.Cause, l.AcknowledgedBy, l.NoteText())
		}
		for _, reason := range d.Visit {
			row("visit", "", "", "", "", reason, "", "")
		}
		for _, remark := range d.Remarks() {
			row("remark", "", "", "", "", remark, "", "")
		}
	}
	sheet.Flush()
	return sheet.Error()
}

// Text returns the main figures as plain text of at most so many bytes. What deserves a visit comes first.
func (r *Report) Text(most int) string {
	var lines []string
	for _, d := range r.Devices {
		for _, reason := range d.Visit {
			lines = append(lines, "Visit "+d.Name()+": "+reason)
		}
	}
	lines = append(lines, "In brackets: "+r.Previous.String()+".")
	for _, d := range r.Devices {
		var figures []string
		for _, row := range d.Rows() {
			if row.IsMain {
				figures = append(figures, fmt.Sprintf("%s %s (%s)", row.Label, row.Text(row.Value), row.Text(row.Previous)))
			}
		}
		lines = append(lines, d.Name()+": "+strings.Join(figures, ", "))
	}
	for _, d := range r.Devices {
		for _, l := range d.LockoutList {
			lines = append(lines, phrase.Join("; ", d.Name()+" locked out "+l.When(), l.Cause,
				phrase.Labelled("taken by ", l.AcknowledgedBy), l.NoteText()))
		}
	}
	const more, longestLine = "The whole report has more.", 500
	var text strings.Builder
	for _, line := range lines {
		line = phrase.OneLine(line, longestLine)
		if text.Len()+len(line)+len(more) >= most {
			return text.String() + more
		}
		text.WriteString(line + "\n")
	}
	return strings.TrimSuffix(text.String(), "\n")
}

//go:embed report.css
var style string

// StyleHash lets a Content-Security-Policy allow the style that the HTML has in it.
func StyleHash() string {
	hash := sha256.Sum256([]byte(styleText()))
	return "'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'"
}

// styleText is the same if Git has checked the file out with CRLF, which a browser reads as LF.
func styleText() string { return strings.ReplaceAll(style, "\r\n", "\n") }
