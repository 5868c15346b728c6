package support

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/traffic"
	"modbus-collector/internal/capture"
)

const howToConfirm = `
POINTS TO CONFIRM

The maps only assume what is said of these points. At each device, read the true value and write it after
"Display shows", with the time. Values that change, such as a flow, are best compared while the burner holds its output.
`

// Listing is a table of the files.
func Listing(files []File) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, f := range files {
		fmt.Fprintf(table, "  %s\t%s\n", f.Name, f.About)
	}
	_ = table.Flush()
	return text.String()
}

func (b *Bundle) frontPage(files []File) string {
	var page strings.Builder
	fmt.Fprintf(&page, "Modbus Collector: support file of the site %s\nMade on %s.\n", b.Config.Site,
		b.Time.In(b.Config.Zone).Format("2006-01-02 15:04:05 MST"))
	if b.Health.Version == "" {
		page.WriteString("No service was running, so the devices were read for this file.\n")
	} else {
		fmt.Fprintf(&page, "The service was running, in version %s.\n", b.Health.Version)
	}
	page.WriteString("\nFILES\n\n" + Listing(files))
	for _, missing := range b.Missing {
		page.WriteString("\nMissing: " + missing + "\n")
	}
	page.WriteString(howToConfirm)
	for _, bus := range b.Config.Buses {
		var words map[capture.Register]capture.Word
		if i := slices.IndexFunc(b.Traffic, func(t capture.Traffic) bool { return t.Bus.Name == bus.Name }); i >= 0 {
			words = b.Traffic[i].LastWords()
		}
		for _, d := range bus.Devices {
			page.WriteString(b.assumedOf(d, traffic.Values(d, words)))
		}
	}
	return page.String()
}

func (b *Bundle) assumedOf(d *collector.Device, values map[*devicemaps.Point]traffic.Value) string {
	var text strings.Builder
	fmt.Fprintf(&text, "\n== %s: map %s, address %d ==\n", d.Name, d.Map.Name, d.Address)
	assumed := slices.DeleteFunc(d.Points(), func(p *devicemaps.Point) bool { return p.Unconfirmed == "" })
	if len(assumed) == 0 {
		text.WriteString("\nIts map assumes nothing of its points.\n")
	}
	for _, p := range assumed {
		fmt.Fprintf(&text, "\n%s (%s), %s %d\n", p.Name, p.Title, p.Table, p.Address)
		row := func(label, value string) { fmt.Fprintf(&text, "  %-15s%s\n", label+":", value) }
		row("Assumed", p.Unconfirmed)
		if v, read := values[p]; read {
			row("Raw words", b.wordsText(v))
			row("We make it", v.In(b.Config.Units).String())
		} else {
			row("Raw words", "none: the device did not give them")
		}
		row("Where to look", cmp.Or(p.OnDisplay, d.Map.OnDisplay, "The map does not say. See the device's manual."))
		row("Display shows", "____________________")
	}
	return text.String()
}

func (b *Bundle) wordsText(v traffic.Value) string {
	var words []string
	for _, word := range v.Words {
		words = append(words, fmt.Sprintf("0x%04X (%d)", word, word))
	}
	when := "before the capture began"
	if !v.Time.IsZero() {
		when = "at " + v.Time.In(b.Config.Zone).Format(time.TimeOnly)
	}
	return strings.Join(words, " ") + ", read " + when
}
