// Package serialport lists this computer's serial ports without opening them, and finds their stable paths.
package serialport

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"go.bug.st/serial"
)

// Port is a serial port.
type Port struct {
	// Device is the system's name, as in /dev/ttyUSB0. Path is the name to put in a config.
	Device, Path string
	USB          bool
	// Console says that the system prints its messages there, so it is no Modbus line.
	Console bool
}

// System is the folder that holds dev/ and sys/.
type System string

// Local is this computer.
const Local System = "/"

// isUSB matches ttyUSB0, ttyACM0, ttyXRUSB0 and ttyCH341USB0.
func isUSB(name string) bool {
	driver := driverOf(name)
	chip, isCH := strings.CutSuffix(driver, "USB")
	return slices.Contains([]string{"ttyUSB", "ttyACM", "ttyXRUSB"}, driver) || isCH && driverOf(chip) == "ttyCH"
}

func isUART(name string) bool {
	return slices.Contains([]string{
		"ttyS", "ttyAMA", "ttySC", "ttyMAX", "ttymxc", "ttyO", "ttyTHS", "ttyLP", "ttySTM", "ttyAML",
	}, driverOf(name))
}

// driverOf returns a device's name without its number, or "" if it has none.
func driverOf(name string) string {
	if driver := strings.TrimRight(name, "0123456789"); driver != name {
		return driver
	}
	return ""
}

// List returns the ports, USB adapters first.
func (s System) List() ([]Port, error) {
	if runtime.GOOS != "linux" && s == Local {
		return listByLibrary()
	}
	entries, err := os.ReadDir(s.path("dev"))
	var adapters, builtIn []Port
	for _, entry := range entries {
		name := entry.Name()
		port := Port{Device: s.path("dev", name), Path: s.path("dev", name), USB: isUSB(name)}
		port.Console = slices.Contains(strings.Fields(s.read("sys/class/tty/console/active")), name)
		if port.USB {
			port.Path = s.StablePath(port.Device)
			adapters = append(adapters, port)
		} else if isUART(name) && s.read("sys/class/tty", name, "type") != "0" { // 0 is a name with no hardware
			builtIn = append(builtIn, port)
		}
	}
	return append(adapters, builtIn...), err
}

// listByLibrary is not for Linux, where the library opens ports and leaves out those that are in use.
func listByLibrary() (ports []Port, err error) {
	names, err := serial.GetPortsList()
	for _, name := range names {
		// macOS lists each port as tty. and as cu., and has some for Bluetooth and debugging.
		if usb := strings.HasPrefix(name, "/dev/cu.") && strings.Contains(strings.ToLower(name), "usb"); usb ||
			runtime.GOOS != "darwin" {
			ports = append(ports, Port{Device: name, Path: name, USB: usb})
		}
	}
	return ports, err
}

// Lone returns the only port that can be a Modbus line. A USB adapter goes before built-in ports, which are mostly
// unused.
func Lone(ports []Port) (Port, bool) {
	ports = slices.DeleteFunc(slices.Clone(ports), func(p Port) bool { return p.Console })
	if slices.ContainsFunc(ports, func(p Port) bool { return p.USB }) {
		ports = slices.DeleteFunc(ports, func(p Port) bool { return !p.USB })
	}
	if len(ports) != 1 {
		return Port{}, false
	}
	return ports[0], true
}

// StablePath returns a name of a USB adapter that outlasts replugging. Any other path is returned as it is.
func (s System) StablePath(path string) string {
	if filepath.Dir(path) != s.path("dev") || !isUSB(filepath.Base(path)) {
		return path
	}
	byID, bySocket := s.links("by-id", path), s.links("by-path", path)
	if s.adaptersShareAnID() {
		byID, bySocket = bySocket, byID
	}
	return slices.Concat(byID, bySocket, []string{path})[0]
}

// adaptersShareAnID detects adapters with no serial number. Their one link by id points to whichever came last.
func (s System) adaptersShareAnID() bool {
	entries, _ := os.ReadDir(s.path("dev"))
	return slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		return isUSB(entry.Name()) && s.links("by-id", s.path("dev", entry.Name())) == nil
	})
}

// Names returns a port's path, and the other names that the system has for it.
func (s System) Names(path string) []string {
	names := slices.Concat([]string{path, resolve(path)}, s.links("by-id", path), s.links("by-path", path))
	slices.Sort(names)
	return slices.Compact(names)
}

// Same reports whether two paths lead to one port.
func Same(a, b string) bool { return resolve(a) == resolve(b) }

func (s System) links(folder, path string) (links []string) {
	entries, _ := os.ReadDir(s.path("dev/serial", folder))
	for _, entry := range entries {
		if link := s.path("dev/serial", folder, entry.Name()); Same(link, path) {
			links = append(links, link)
		}
	}
	return links
}

func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

func (s System) path(parts ...string) string {
	return filepath.Join(string(s), filepath.Join(parts...))
}

func (s System) read(parts ...string) string {
	content, _ := os.ReadFile(s.path(parts...))
	return strings.TrimSpace(string(content))
}
