package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"modbus-collector/collector"
)

// progress keeps one line up to date on a terminal, and prints one every few seconds elsewhere.
type progress struct {
	out      io.Writer
	terminal bool
	last     time.Time
}

func newProgress(out io.Writer) *progress {
	file, isFile := out.(*os.File)
	return &progress{out: out, terminal: isFile && term.IsTerminal(int(file.Fd()))}
}

const progressWidth = 78

func (p *progress) show(s collector.ScanProgress) {
	how := settingOf(s.Baud, s.Parity)
	if scheme, _, _ := strings.Cut(s.URL, "://"); scheme != "rtu" {
		how = " as " + scheme + "://"
	}
	text := fmt.Sprintf("trying address %d%s: %d of %d, at most %s left",
		s.Address, how, s.Done+1, s.Total, s.Left.Round(time.Second))
	if p.terminal {
		fmt.Fprintf(p.out, "%-*s\r", progressWidth, text)
	} else if time.Since(p.last) > 5*time.Second {
		p.last = time.Now()
		fmt.Fprintln(p.out, text)
	}
}

func (p *progress) say(text string) {
	if p.terminal {
		text = fmt.Sprintf("%-*s", progressWidth, text)
	}
	fmt.Fprintln(p.out, printable(text))
}
