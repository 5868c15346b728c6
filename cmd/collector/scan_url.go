package main

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/base/serialport"
)

// scanURL returns a bus's URL, or HOST:PORT for a gateway whose framing is not known.
func scanURL(out io.Writer, system serialport.System, args []string) (string, error) {
	if len(args) == 0 {
		return lonePortURL(out, system)
	}
	// A serial port that was given without rtu:// must not be looked up as a host.
	serialName := regexp.MustCompile(`^(/|dev/|(?i:com)\d+$|tty[A-Z]+\d+$)`)
	text, prefix := args[0], ""
	if !strings.Contains(text, "://") && !serialName.MatchString(text) {
		prefix = "tcp://"
	}
	url, err := config.BusURL(prefix + text)
	if err != nil {
		return "", usageError{err}
	}
	return strings.TrimPrefix(url, prefix), nil
}

// lonePortURL lists the serial ports, and picks one if there is no choice to make.
func lonePortURL(out io.Writer, system serialport.System) (string, error) {
	ports, err := system.List()
	if err != nil {
		return "", fmt.Errorf("cannot list the serial ports: %w", err)
	}
	if len(ports) > 0 {
		t := newTable(out, "SERIAL PORT", "URL", "KIND")
		for _, port := range ports {
			kind := "built in"
			if port.Console {
				kind = "the system's console; not scanned"
			} else if port.USB {
				kind = "USB adapter"
			}
			t.row(port.Device, "rtu://"+port.Path, kind)
		}
		_ = t.Flush()
	}
	if port, isLone := serialport.Lone(ports); isLone {
		fmt.Fprintln(out, "scanning", printable(port.Device))
		return "rtu://" + port.Path, nil
	} else if slices.ContainsFunc(ports, func(p serialport.Port) bool { return !p.Console }) {
		return "", usageErrorf("there are several serial ports: run `collector scan URL` with one of the URLs above")
	}
	return "", errors.New("found no serial port to scan: plug in the RS-485 adapter, or give a gateway as HOST[:PORT]")
}
