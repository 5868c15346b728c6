package main

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/internal/simulator"
)

type simulateFlags struct {
	replay    string
	listen    string
	devices   []string
	parity    string
	noise     float64
	anyParity bool
	line      simulator.LineOptions
	device    simulator.Options
}

func newSimulateCommand() *cobra.Command {
	var f simulateFlags
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Serve simulated devices to any Modbus master",
		Long: `Serve simulated devices on a pseudo-terminal, RTU over TCP or Modbus TCP, until Ctrl-C.

The devices answer as slowly as real ones, refuse what real ones refuse, and the
burners run through their cycle. A collector config for them goes to stdout.
On a pty, they stay silent at a wrong baud rate or parity, as on a wire.
At the end, the simulator lists the rules of the manuals that a master broke.

With --replay, the devices answer what those of a capture did, at the same times. If the capture
is not ours, --device MAP:ADDRESS names the map of a device that cannot be recognised.

Families: ` + strings.Join(simulatedFamilies(), ", ") + ".",
		Example: `  collector simulate > sim.yaml         # then, elsewhere: collector read -c sim.yaml
  collector simulate --listen pty:/tmp/boilers --device lmv5:1 --device lmv26:2
  collector simulate --listen tcp://127.0.0.1:5020 --speed 10 --first-lockout 30s
  collector simulate --replay site.pcapng > replay.yaml
  collector simulate --noise 0.05       # spoil one exchange in twenty`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return usageErrorf("simulate takes no arguments, but got %q: name devices with --device", args[0])
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", "pty",
		"`where` to serve: pty, pty:PATH (a symlink to it), rtuovertcp://HOST:PORT or tcp://HOST:PORT")
	flags.StringSliceVar(&f.devices, "device", []string{"lmv5:1", "lmv3:2", "lmv6:3", "tr440:4", "nvav-m2:5"},
		"a device as `FAMILY:ADDRESS`; repeat for more")
	flags.StringVar(&f.replay, "replay", "", "play the devices of this capture `FILE`, ours or tcpdump's")
	flags.IntVar(&f.line.Baud, "baud", 19200, "the line's baud rate")
	flags.StringVar(&f.parity, "parity", "even", "the line's parity: none, even or odd")
	flags.BoolVar(&f.anyParity, "any-parity", false, "answer at any parity, for a master whose parity a pty does not show")
	flags.BoolVar(&f.line.Instant, "instant", false, "answer at once, and count no timing rules")
	flags.Uint64Var(&f.device.Seed, "seed", 1, "the same seed gives the same plant")
	flags.Float64Var(&f.device.Speed, "speed", 1, "how much faster than life the burners cycle")
	flags.BoolVar(&f.device.USUnits, "us-units", false, "set the LMV5 and the TR440 to US units")
	flags.DurationVar(&f.device.FirstLockout, "first-lockout", 0,
		"lock every burner out after this time (default: at random)")
	flags.DurationVar(&f.device.MeanTimeBetweenLockouts, "lockout-every", 30*time.Minute,
		"mean time between a burner's lockouts; 0 is never")
	flags.DurationVar(&f.device.LockoutDuration, "lockout-lasts", 45*time.Second, "time until a lockout is reset")
	flags.DurationVar(&f.device.MeanTimeBetweenFaults, "fault-every", 20*time.Minute,
		"mean time between faults that are no lockout; 0 is never")
	flags.Float64Var(&f.noise, "noise", 0, "`share` of exchanges to drop, delay, double or damage, from 0 to 1")
	_ = cmd.RegisterFlagCompletionFunc("device",
		cobra.FixedCompletions(simulatedFamilies(), cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace))
	return cmd
}

func simulatedFamilies() (names []string) {
	for _, family := range simulator.Families() {
		names = append(names, string(family))
	}
	return names
}

func (f *simulateFlags) run(cmd *cobra.Command) error {
	if cmd.Flags().Changed("replay") {
		return f.runReplay(cmd)
	}
	line, err := f.buildLine()
	if err != nil {
		return err
	}
	endpoint, err := f.open(line, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	defer endpoint.Close()
	if _, err := io.WriteString(cmd.OutOrStdout(), f.config(endpoint.URL(), line.Devices())); err != nil {
		return err
	}
	hints := cmd.ErrOrStderr()
	fmt.Fprintf(hints, "Simulating %s on %s at %d baud, parity %s.\n", strings.Join(f.devices, ", "), endpoint.URL(),
		f.line.Baud, f.line.Parity)
	fmt.Fprintln(hints, "Save the config from stdout as sim.yaml, then try: collector read -c sim.yaml\nStop with Ctrl-C.")

	<-cmd.Context().Done()
	endpoint.Close()
	violations := line.Violations()
	if len(violations) == 0 {
		fmt.Fprintln(hints, "No rule was broken.")
		return nil
	}
	fmt.Fprintln(hints, "Rules broken:")
	for _, violation := range violations {
		fmt.Fprintf(hints, "  %s\n", violation)
	}
	return nil
}

func (f *simulateFlags) buildLine() (*simulator.Line, error) {
	f.line.Parity = simulator.Parity(strings.ToLower(f.parity))
	switch {
	case !slices.Contains([]simulator.Parity{
		simulator.NoParity, simulator.EvenParity, simulator.OddParity,
	}, f.line.Parity):
		return nil, usageErrorf("--parity %q: use none, even or odd", f.parity)
	case f.line.Baud < 1200 || f.line.Baud > 115200:
		return nil, usageErrorf("--baud %d: use 1200 to 115200", f.line.Baud)
	case !(f.device.Speed >= 0.01 && f.device.Speed <= 1000):
		return nil, usageErrorf("--speed %v: use 0.01 to 1000", f.device.Speed)
	case !(f.noise >= 0 && f.noise <= 1):
		return nil, usageErrorf("--noise %v: use a share from 0 to 1, such as 0.05", f.noise)
	case min(f.device.FirstLockout, f.device.MeanTimeBetweenLockouts, f.device.MeanTimeBetweenFaults) < 0:
		return nil, usageErrorf("--first-lockout, --lockout-every and --fault-every cannot be negative")
	case f.device.LockoutDuration <= 0:
		return nil, usageErrorf("--lockout-lasts %s: use a time above 0", f.device.LockoutDuration)
	case len(f.devices) == 0:
		return nil, usageErrorf("--device is empty: name a device, such as lmv5:1")
	}
	f.device.History, f.device.SafetyPhase, f.device.SlowDataLag = 3, time.Second, 25*time.Second

	var devices []*simulator.Device
	for _, text := range f.devices {
		family, number, _ := strings.Cut(strings.ToLower(text), ":")
		address, err := strconv.Atoi(number)
		if err != nil {
			return nil, usageErrorf("--device %q: write FAMILY:ADDRESS, such as lmv5:1", text)
		}
		if slices.ContainsFunc(devices, func(d *simulator.Device) bool { return d.Address() == address }) {
			return nil, usageErrorf("--device %q: address %d is taken", text, address)
		}
		device, err := simulator.NewDevice(simulator.Family(family), address, f.device)
		if err != nil {
			return nil, usageErrorf("--device %q: %v", text, err)
		}
		devices = append(devices, device)
	}
	line := simulator.NewLine(f.line, devices...)
	if f.noise > 0 {
		line.SetFault(simulator.RandomFaults(f.device.Seed, f.noise, 5*time.Second))
	}
	return line, nil
}

func (f *simulateFlags) open(line *simulator.Line, hints io.Writer) (*simulator.Endpoint, error) {
	scheme, address, err := parseListen(f.listen)
	switch {
	case err != nil:
		return nil, err
	case scheme == "pty":
		return line.ListenPTY(simulator.PTYOptions{
			Link: address, MatchBaud: true, MatchParity: !f.anyParity, Mismatch: reportEachSettingOnce(hints),
		})
	case scheme == "tcp":
		return line.ListenTCP(address)
	}
	return line.ListenRTUOverTCP(address)
}

// parseListen returns HOST:PORT as the address, or for a pty the path of its link, if it has one.
func parseListen(where string) (scheme, address string, _ error) {
	scheme, rest, _ := strings.Cut(where, ":")
	scheme = strings.ToLower(scheme)
	if scheme == "pty" {
		return scheme, rest, nil
	} else if scheme != "tcp" && scheme != "rtuovertcp" {
		return "", "", usageErrorf("--listen %q: use pty, pty:PATH, rtuovertcp://HOST:PORT or tcp://HOST:PORT", where)
	}
	host, port, err := net.SplitHostPort(strings.TrimPrefix(rest, "//"))
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		return "", "", usageErrorf("--listen %q: give a host and a port, such as %s://127.0.0.1:5020", where, scheme)
	}
	return scheme, net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}

func reportEachSettingOnce(hints io.Writer) func(int, simulator.Parity) {
	last := ""
	return func(baud int, parity simulator.Parity) {
		if setting := settingOf(baud, string(parity)); setting != last {
			fmt.Fprintf(hints, "A master sends%s, which the devices cannot understand.\n", setting)
			last = setting
		}
	}
}

// config is a collector config for the simulated line. Its options are the units that these devices do not tell.
func (f *simulateFlags) config(url string, devices []*simulator.Device) string {
	var text strings.Builder
	fmt.Fprintf(&text, "site: simulated\nbuses:\n  - name: simulator\n    url: %q\n    baud: %d\n    parity: "+
		"%s\n    devices:\n", url, f.line.Baud, f.line.Parity)
	for _, device := range devices {
		name, options := "boiler", ""
		switch device.Family() {
		case simulator.LMV3, simulator.LMV378:
			options = ", options: {fuel0_unit: m3}"
		case simulator.LMV26, simulator.LMV36:
			options = ", options: {fuel0_unit: m3, fuel1_unit: L}"
		case simulator.TR440:
			name = "transformer"
		case simulator.NVAVM2:
			name, options = "air", ", options: {flow_unit: m3/h}"
		case simulator.Generic:
			fmt.Fprintf(&text, "      # - {name: generic%d, map: ./your-map.yaml, address: %[1]d}\n", device.Address())
			continue
		}
		fmt.Fprintf(&text, "      - {name: %s%d, map: %s, address: %[2]d%[4]s}\n", name, device.Address(), device.Family(),
			options)
	}
	return text.String()
}
