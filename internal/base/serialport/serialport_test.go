package serialport

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// system makes files from entries such as "dev/ttyS0", "sys/x=content" and "dev/link>target".
func system(t *testing.T, entries ...string) System {
	root := t.TempDir()
	for _, entry := range entries {
		name, target, isLink := strings.Cut(entry, ">")
		name, content, _ := strings.Cut(name, "=")
		path := filepath.Join(root, name)
		err := os.MkdirAll(filepath.Dir(path), 0o700)
		if err == nil && isLink {
			err = os.Symlink(target, path)
		} else if err == nil {
			err = os.WriteFile(path, []byte(content+"\n"), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return System(root)
}

var (
	pc      = []string{"dev/tty", "dev/tty1", "dev/null", "dev/ttyS0", "sys/class/tty/ttyS0/type=4", "dev/ttyS1", "sys/class/tty/ttyS1/type=0"}
	console = []string{"sys/class/tty/console/active=tty1 ttyS0"}
	ftdi    = []string{"dev/ttyUSB0", "dev/serial/by-id/usb-FTDI_A1>../../ttyUSB0", "dev/serial/by-path/usb-0:1>../../ttyUSB0"}
	second  = []string{"dev/ttyACM0", "dev/serial/by-id/usb-Other_B2>../../ttyACM0"}
	twin    = []string{"dev/ttyUSB1", "dev/serial/by-path/usb-0:2>../../ttyUSB1"}
)

func TestListAndLone(t *testing.T) {
	for name, c := range map[string]struct {
		files       []string
		paths, lone string
	}{
		"a built-in port":           {pc, "ttyS0", "ttyS0"},
		"only the console":          {slices.Concat(pc, console), "ttyS0", ""},
		"an adapter":                {slices.Concat(pc, ftdi), "serial/by-id/usb-FTDI_A1 ttyS0", "serial/by-id/usb-FTDI_A1"},
		"an adapter without udev":   {ftdi[:1], "ttyUSB0", "ttyUSB0"},
		"two adapters":              {slices.Concat(ftdi, second), "serial/by-id/usb-Other_B2 serial/by-id/usb-FTDI_A1", ""},
		"two with no serial number": {slices.Concat(ftdi, twin), "serial/by-path/usb-0:1 serial/by-path/usb-0:2", ""},
	} {
		s := system(t, c.files...)
		ports, err := s.List()
		var paths []string
		for _, p := range ports {
			paths = append(paths, strings.TrimPrefix(p.Path, s.path("dev")+"/"))
		}
		lone, _ := Lone(ports)
		if err != nil || strings.Join(paths, " ") != c.paths || strings.TrimPrefix(lone.Path, s.path("dev")+"/") != c.lone {
			t.Errorf("%s: %q, of which %q is tried; %v", name, paths, lone.Path, err)
		}
	}
}

func TestAPathThatTheUserChoseStays(t *testing.T) {
	s := system(t, append(ftdi, "dev/boilers>ttyUSB0")...)
	for _, path := range []string{s.path("dev/boilers"), s.path("dev/serial/by-path/usb-0:1"), s.path("dev/ttyUSB7"), "COM3"} {
		if got := s.StablePath(path); got != path {
			t.Errorf("%s became %s", path, got)
		}
	}
	if names := s.Names(s.path("dev/boilers")); len(names) != 4 {
		t.Errorf("its names are %q", names)
	}
}

func TestKindsOfPortByName(t *testing.T) {
	for name, want := range map[string]struct{ usb, uart bool }{
		"ttyUSB0": {usb: true}, "ttyACM12": {usb: true}, "ttyXRUSB1": {usb: true}, "ttyCH341USB0": {usb: true},
		"ttyS0": {uart: true}, "ttyAMA10": {uart: true}, "ttymxc2": {uart: true},
		"tty": {}, "tty1": {}, "ttyUSB": {}, "ttyS": {}, "ttyCHUSB0": {}, "ttyCH341USB": {}, "ttyUSB0a": {},
	} {
		if isUSB(name) != want.usb || isUART(name) != want.uart {
			t.Errorf("%s: USB is %t, and UART %t", name, isUSB(name), isUART(name))
		}
	}
}
