package checkup

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/base/finding"
	"modbus-collector/internal/importer/misread"
)

// portFailure and silence are the two errors of a snapshot that say more than their text.
type portFailure interface {
	error
	PortFailed()
}

type silence interface {
	error
	Unwrap() error
	LikelyCauses() []string
}

// busProbe reads every device once, through the running collector if that has the line.
func busProbe(dataDir string, bus collector.Bus) probe {
	return func(ctx context.Context) []Result {
		if err := service.ShareLine(ctx, dataDir, &bus); err != nil {
			return unusablePort(bus, finding.Fails(err.Error(), ""))
		}
		quiet := slog.New(slog.DiscardHandler)
		readAgain := func(d *collector.Device) collector.Snapshot {
			alone := bus
			alone.Devices = []*collector.Device{d}
			return alone.Read(ctx, quiet)[0]
		}
		snapshots := bus.Read(ctx, quiet)
		results := []Result{{"port " + bus.Name, judgePort(bus, snapshots)}}
		for _, snapshot := range snapshots {
			if failure, failed := errors.AsType[portFailure](snapshot.Err); failed {
				return unusablePort(bus, finding.Fails(failure.Error(), portAdvice(bus)))
			}
			mapAdvice := ""
			if snapshot.Err == nil && !bus.ListenOnly {
				mapAdvice = misread.Advice(snapshot, readAgain)
			}
			results = append(results, Result{"device " + snapshot.Device.Name, judgeDevice(bus, snapshot, mapAdvice)})
		}
		return results
	}
}

func unusablePort(bus collector.Bus, why finding.Finding) []Result {
	results := []Result{{"port " + bus.Name, why}}
	for _, d := range bus.Devices {
		results = append(results, Result{"device " + d.Name, finding.Fails("not tried", "its port, above")})
	}
	return results
}

func isSerial(bus collector.Bus) bool { return strings.HasPrefix(bus.URL, "rtu://") }

func portAdvice(bus collector.Bus) string {
	if isSerial(bus) {
		return "the adapter, and the bus's `url`"
	}
	return "the gateway's power, address and port"
}

func judgePort(bus collector.Bus, snapshots []collector.Snapshot) finding.Finding {
	line := bus.URL
	if isSerial(bus) {
		line += fmt.Sprintf(" at %d baud, parity %s", bus.Baud, bus.Parity)
	}
	if bus.Relay != nil {
		line += ", through the running collector"
	}
	if len(snapshots) > 0 && !slices.ContainsFunc(snapshots, func(s collector.Snapshot) bool { return s.Err == nil }) {
		return finding.Fails(line+": no device gives values", "the causes below")
	}
	return finding.Works(line)
}

// judgeDevice takes a device to fit its map if at least half of the points that were asked for make sense.
func judgeDevice(bus collector.Bus, snapshot collector.Snapshot, mapAdvice string) finding.Finding {
	d := snapshot.Device
	if silent, ok := errors.AsType[silence](snapshot.Err); ok {
		return finding.Fails(fmt.Sprintf("%v from address %d", silent.Unwrap(), d.Address),
			strings.Join(silent.LikelyCauses(), "; "))
	} else if snapshot.Err != nil {
		return finding.Fails(snapshot.Err.Error(), "the device's power and cable")
	}
	var asked, good, senseless int
	for _, v := range snapshot.Values {
		// Another master need not ask for every point.
		if !v.Point.Polled() || bus.ListenOnly && v.Quality == devicemaps.Stale {
			continue
		}
		asked++
		switch v.Quality {
		case devicemaps.Good:
			good++
		case devicemaps.Invalid, devicemaps.Unsupported, devicemaps.Stale:
			senseless++
		}
	}
	count := fmt.Sprintf("%d of %d points have a value", good, asked)
	misfit := fmt.Sprintf("address %d answers, but does not fit the map %s: %s", d.Address, d.Map.Name, count)
	switch {
	case mapAdvice != "":
		return finding.Fails(misfit, mapAdvice)
	case good == 0 || 2*senseless > asked:
		return finding.Fails(misfit, "`map` and `address`; `collector scan` says what the device is")
	case !bus.ListenOnly && !isIdentified(snapshot):
		return finding.Fails(fmt.Sprintf("address %d answers, but does not identify itself as %s", d.Address, d.Map.Name),
			"`map` and `address`; `collector scan` says what the device is; if it has just started, try again; "+
				"if the map is right, set `trust_map: true`")
	}
	return finding.Works(fmt.Sprintf("address %d answers and fits the map %s: %s", d.Address, d.Map.Name, count))
}

// isIdentified reports whether one of the map's `identify` rules holds, or none can be asked for.
// Another kind of device often has zeros there, which contradict nothing and leave most points plausible.
func isIdentified(snapshot collector.Snapshot) bool {
	d := snapshot.Device
	if d.TrustMap || len(d.Map.Identify) == 0 {
		return true
	}
	samples := map[*devicemaps.Point]decode.Sample{}
	for _, v := range snapshot.Values {
		samples[v.Point] = v.Sample
	}
	isExcluded := func(p *devicemaps.Point) bool { return slices.Contains(d.Exclude, p.Name) }
	decoder := decode.New(nil, d.Options)
	return slices.ContainsFunc(d.Map.Identify, func(rule devicemaps.Condition) bool {
		holds, _ := decoder.Holds(rule, func(p *devicemaps.Point) decode.Sample { return samples[p] })
		return holds || slices.ContainsFunc(rule.Points(), isExcluded)
	})
}
