package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"modbus-collector/internal/app/traffic"
	"modbus-collector/internal/capture"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/simulator/replay"
)

func (f *simulateFlags) runReplay(cmd *cobra.Command) error {
	opened, err := f.openReplay(cmd.Flags())
	if err != nil {
		return err
	}
	var urls []string
	var length time.Duration
	for i, t := range opened.Buses {
		where := usualPlace(t.Bus)
		if cmd.Flags().Changed("listen") {
			where = f.listen
		}
		player := replay.New(t)
		endpoint, err := openPlayer(player, t.Bus, where, i)
		if err != nil {
			return err
		}
		defer endpoint.Close()
		urls = append(urls, endpoint.URL())
		length = max(length, player.Length())
	}
	if _, err := io.WriteString(cmd.OutOrStdout(), opened.Config(urls)); err != nil {
		return err
	}
	hints := cmd.ErrOrStderr()
	printWarnings(hints, opened.Unknown)
	fmt.Fprintf(hints, "Replaying %s on %s.\nIt plays once, for %s from the first request. "+
		"Then the devices keep their last values.\n",
		printable(f.replay), strings.Join(urls, ", "), length.Round(time.Second))
	fmt.Fprintln(hints, "Save the config from stdout as replay.yaml, then try: collector run -c replay.yaml --json\n"+
		"Stop with Ctrl-C.")
	<-cmd.Context().Done()
	return nil
}

func (f *simulateFlags) openReplay(flags *pflag.FlagSet) (_ *traffic.Replay, err error) {
	flags.Visit(func(flag *pflag.Flag) {
		if flag.Name != "replay" && flag.Name != "listen" && flag.Name != "device" {
			err = usageErrorf("--%s does not go with --replay, which plays the capture as it is", flag.Name)
		}
	})
	if err != nil {
		return nil, err
	}
	var devices []string
	if flags.Changed("device") {
		devices = f.devices
	}
	opened, err := traffic.OpenReplay(f.replay, devices)
	if errors.Is(err, traffic.ErrBadDevice) {
		return nil, usageError{err}
	}
	return opened, err
}

// usualPlace is the kind of line that the bus was, as far as that can be had.
func usualPlace(bus capture.Bus) string {
	switch {
	case bus.IsModbusTCP():
		return "tcp://127.0.0.1:0"
	case strings.HasPrefix(bus.URL, "rtu:") && !bus.ListenOnly && runtime.GOOS != "windows":
		return "pty"
	}
	return "rtuovertcp://127.0.0.1:0"
}

// openPlayer gives the nth bus the nth port or path from where.
func openPlayer(player *replay.Player, bus capture.Bus, where string, n int) (*simulator.Endpoint, error) {
	scheme, address, err := parseListen(where)
	if err != nil {
		return nil, err
	}
	if scheme == "pty" {
		if address != "" && n > 0 {
			address += fmt.Sprint("-", n+1)
		}
		return simulator.ServePTY(address, player.ServeRTU)
	}
	host, port, _ := net.SplitHostPort(address)
	if first, _ := strconv.Atoi(port); first != 0 {
		address = net.JoinHostPort(host, strconv.Itoa(first+n))
	}
	serve := player.ServeRTU
	if scheme == "tcp" {
		serve = player.ServeTCP
	} else if traffic.IsOverheard(bus, scheme+"://"+address) {
		serve = player.ServeListener
	}
	return simulator.ServeNetwork(scheme, address, serve)
}
