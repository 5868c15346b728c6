package traffic

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/capture"
)

// Replay is a capture whose buses and devices have names and maps.
type Replay struct {
	Buses []capture.Traffic
	// Unknown has a sentence for each unit that answered, and whose map is not known.
	Unknown []string
}

// ErrBadDevice marks a mistake in the devices that OpenReplay was given.
var ErrBadDevice = errors.New("--device")

// OpenReplay reads a capture. One of ours names its devices. In another, a unit gets the map that devices gives it
// as MAP:ADDRESS, or else the built-in map that its captured words identify.
func OpenReplay(path string, devices []string) (*Replay, error) {
	given, err := parseDevices(devices)
	if err != nil {
		return nil, err
	}
	buses, err := capture.ReadFile(path)
	if err != nil {
		return nil, err
	}
	r := &Replay{Buses: buses}
	used := map[int]bool{}
	for i := range buses {
		if buses[i].Bus.Name != "" {
			findFiles(&buses[i].Bus, filepath.Dir(path))
		} else if err := r.identify(i, given, used); err != nil {
			return nil, err
		}
	}
	for address := range given {
		if !used[address] {
			return nil, fmt.Errorf("%w: in %s, no device that lacks a map answers at address %d", ErrBadDevice, path, address)
		}
	}
	return r, nil
}

func parseDevices(devices []string) (map[int]*devicemaps.Map, error) {
	maps := map[int]*devicemaps.Map{}
	for _, text := range devices {
		colon := strings.LastIndexByte(text, ':')
		address, err := strconv.Atoi(text[colon+1:])
		if colon < 1 || err != nil {
			return nil, fmt.Errorf("%w %q: write MAP:ADDRESS, such as lmv5:1 or ./meter.yaml:2", ErrBadDevice, text)
		}
		maps[address], err = devicemaps.Load(text[:colon], ".")
		if err != nil {
			return nil, fmt.Errorf("%w %q: %w", ErrBadDevice, text, err)
		}
	}
	return maps, nil
}

// findFiles looks for a user's maps and fault texts beside the capture, since that may be from another machine.
func findFiles(bus *capture.Bus, dir string) {
	find := func(path string) string {
		if !strings.ContainsAny(path, `/\`) {
			return path
		}
		name := path[strings.LastIndexAny(path, `/\`)+1:]
		for _, place := range []string{filepath.Join(dir, "maps", name), filepath.Join(dir, name), path} {
			if _, err := os.Stat(place); err == nil {
				return absolute(place)
			}
		}
		return "./" + name
	}
	for i := range bus.Devices {
		d := &bus.Devices[i]
		d.Map = find(d.Map)
		d.FaultTexts.File = find(d.FaultTexts.File)
	}
}

func (r *Replay) identify(i int, given map[int]*devicemaps.Map, used map[int]bool) (err error) {
	t := &r.Buses[i]
	t.Bus.Name = fmt.Sprint("bus", i+1)
	words := t.LastWords()
	for _, address := range unitsIn(words) {
		used[address] = true
		m := given[address]
		if m == nil {
			m, err = builtInFor(address, words)
		}
		if err != nil {
			return err
		} else if m == nil {
			r.Unknown = append(r.Unknown, fmt.Sprintf("The capture does not say what answers at address %d of %s. "+
				"Name its map with --device MAP:%[1]d.", address, t.Bus.URL))
			continue
		}
		name := fmt.Sprint("device", address)
		if len(r.Buses) > 1 {
			name = t.Bus.Name + "-" + name
		}
		_, decided := fits(m, address, words)
		t.Bus.Devices = append(t.Bus.Devices, capture.Device{
			Name: name, Map: mapKey(m), Address: address, TrustMap: !decided && len(m.Identify) > 0,
			SameTables: m.Limits.SameTables,
		})
	}
	return nil
}

func unitsIn(words map[capture.Register]capture.Word) (units []int) {
	for register := range words {
		units = append(units, register.Unit)
	}
	slices.Sort(units)
	return slices.Compact(units)
}

// builtInFor returns nil unless exactly one map fits.
func builtInFor(address int, words map[capture.Register]capture.Word) (found *devicemaps.Map, _ error) {
	for _, name := range devicemaps.Names() {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			return nil, err
		}
		if holds, _ := fits(m, address, words); holds && found != nil {
			return nil, nil
		} else if holds {
			found = m
		}
	}
	return found, nil
}

// Config returns a collector config for the buses, each at its URL. It has a data_dir of its own, so that what is
// replayed stays out of a real site's store.
func (r *Replay) Config(urls []string) string {
	file := struct {
		Site    string        `yaml:"site"`
		DataDir string        `yaml:"data_dir"`
		Units   string        `yaml:"units,omitempty"`
		Buses   []capture.Bus `yaml:"buses"`
	}{Site: "replay", DataDir: "replay-data"}
	for i, t := range r.Buses {
		bus := t.Bus
		file.Units = cmp.Or(bus.Units, file.Units)
		bus.Units = ""
		bus.URL = urls[i]
		bus.ListenOnly = IsOverheard(bus, urls[i])
		if len(bus.Devices) > 0 {
			file.Buses = append(file.Buses, bus)
		}
	}
	var text strings.Builder
	for _, sentence := range r.Unknown {
		text.WriteString("# " + sentence + "\n")
	}
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	_ = encoder.Encode(file) // these types always encode
	_ = encoder.Close()
	return text.String()
}

// IsOverheard reports whether a bus is replayed to a listener. Elsewhere its devices wait to be asked, since a pty does
// not show when a listener has come, and Modbus TCP has no listeners.
func IsOverheard(bus capture.Bus, url string) bool {
	return bus.ListenOnly && strings.HasPrefix(url, "rtuovertcp:")
}
