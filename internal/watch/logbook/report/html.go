package report

import (
	"fmt"
	"html"
	"io"
	"regexp"
	"strings"

	"modbus-collector/internal/base/phrase"
)

// page is HTML that is being written. html/template would do, but its use of reflection keeps the linker from
// dropping unused methods, and that costs the service megabytes.
type page struct{ strings.Builder }

// add writes markup, in which each %s is a text.
func (p *page) add(markup string, texts ...string) {
	escaped := make([]any, len(texts))
	for i, text := range texts {
		escaped[i] = html.EscapeString(text)
	}
	fmt.Fprintf(p, markup+"\n", escaped...)
}

var datePattern = regexp.MustCompile(`\d{4}-\d\d-\d\d`)

// addDated is add for a text with dates. It marks them, so that a narrow screen does not break them at a dash.
func (p *page) addDated(markup, text string) {
	fmt.Fprintf(p, markup+"\n", datePattern.ReplaceAllString(html.EscapeString(text), "<time>$0</time>"))
}

func (r *Report) writeHTML(w io.Writer) error {
	var p page
	p.add(`<!doctype html><html lang="en"><head><meta charset="utf-8">`)
	p.add(`<meta name="viewport" content="width=device-width, initial-scale=1"><title>%s</title>`, r.Heading())
	p.WriteString("<style>" + styleText() + "</style>")
	p.add(`</head><body><main>`)
	p.addDated(`<h1>%s</h1>`, r.Heading())
	p.add(`<p class="muted">Made %s. Days and times are in %s.</p>`, shortTime(r.Made), r.TimeZone)
	if r.To >= r.Made[:len(r.To)] {
		p.add(`<p class="muted">The period is not over yet, so it is shorter than the one before.</p>`)
	}
	p.addVisits(r)
	for i := range r.Devices {
		p.addDevice(r, &r.Devices[i])
	}
	p.add(`</main></body></html>`)
	_, err := io.WriteString(w, p.String())
	return err
}

func (p *page) addVisits(r *Report) {
	p.add(`<section><h2>What deserves a visit</h2>`)
	var found bool
	for _, d := range r.Devices {
		for _, reason := range d.Visit {
			p.add(`<p class="visit"><b>%s:</b> %s</p>`, d.Name(), reason)
			found = true
		}
	}
	if len(r.Devices) == 0 {
		p.add(`<p>There is no burner, and no device with a counter.</p>`)
	} else if !found {
		p.add(`<p>Nothing in what was observed.</p>`)
	}
	p.add(`</section>`)
}

func (p *page) addDevice(r *Report, d *Device) {
	p.add(`<section><h2>%s <span class="muted">%s</span></h2>`, d.Name(), d.Model)
	p.add(`<table><thead><tr><th scope="col">Figure</th>`)
	p.addDated(`<th scope="col">%s</th>`, fmt.Sprint(r.Period))
	p.addDated(`<th scope="col">%s</th></tr></thead><tbody>`, fmt.Sprint(r.Previous))
	for _, row := range d.Rows() {
		class := "detail"
		if row.IsMain {
			class = "main"
		}
		p.add(`<tr class="%s"><th scope="row">%s</th><td>%s</td><td>%s</td></tr>`,
			class, row.Label, row.Text(row.Value), row.Text(row.Previous))
	}
	p.add(`</tbody></table>`)
	for _, remark := range d.Remarks() {
		p.add(`<p class="muted">%s</p>`, remark)
	}
	if len(d.LockoutList) > 0 {
		p.add(`<h3>Lockouts</h3>`)
	}
	for _, l := range d.LockoutList {
		taken := "Nobody took it"
		if l.AcknowledgedBy != "" {
			taken = "Taken by " + l.AcknowledgedBy
		}
		p.add(`<div class="lockout"><p><b>%s</b> %s</p><p class="muted">%s</p>`, l.When(), phrase.Capital(l.Cause),
			phrase.Join(" · ", phrase.Labelled("In phase ", l.Phase), phrase.Labelled("Reset ", shortTime(l.Reset)), taken))
		for _, note := range l.Notes {
			p.add(`<p class="note">%s: %s</p>`, note.By, note.Text)
		}
		p.add(`</div>`)
	}
	p.add(`</section>`)
}
