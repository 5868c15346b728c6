package main

import (
	"cmp"
	"fmt"
	"io"
	"time"
)

// row is a line of the table. Cells that do not apply are empty.
type row struct{ work, collector, telegraf, target, result string }

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

func printTable(out io.Writer, rows []row) {
	fmt.Fprintln(out, "| work | collector | Telegraf | target | result |\n|---|---|---|---|---|")
	for _, r := range rows {
		fmt.Fprintf(out, "| %s | %s | %s | %s | %s |\n", r.work, r.collector, cmp.Or(r.telegraf, "-"), cmp.Or(r.target, "-"),
			cmp.Or(r.result, "-"))
	}
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f s", d.Seconds()) }

func mebibytes(bytes float64) string { return fmt.Sprintf("%.1f MiB", bytes/(1<<20)) }

func microseconds(s float64) string { return fmt.Sprintf("%.2f µs", s*1e6) }
