package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/user"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/collector"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/problem"
)

const operateHelp = `

It sends nothing to a device. If no collector is running, it is stored, and delivered once one runs.
Run it as the collector's user.`

func newAckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ack -c FILE ID|DEVICE",
		Short: "Acknowledge one problem, or all of a device's",
		Long: `Says that you have taken a problem. Reminders stop, and the others who were told learn of it.
The problem stays open until it is over. "collector problems" lists the IDs.` + operateHelp,
		Example: `  collector ack -c collector.yaml boiler1 --by Anna --note "on my way"
  collector ack -c collector.yaml OOPDBP3FZ6DAGEWJ`,
		Args: cobra.ExactArgs(1),
	}
	note := cmd.Flags().String("note", "", "a `TEXT` for the others")
	runsRequest(cmd, func(c *config.Config, args []string) (problem.Request, error) {
		request, err := requestOn(c, args[0])
		request.Action, request.Text = problem.Acknowledge, *note
		return request, err
	})
	return cmd
}

func newSilenceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "silence -c FILE [DEVICE] --for TIME | --end",
		Short: "Send no notifications for a device, or for the site, for a time",
		Long: `Silences a device, or without DEVICE the whole site, as for a service visit. The silence ends by itself.
Events and values go on, and its lockouts count towards no alert. What is still open at its end is told then.` +
			operateHelp,
		Example: `  collector silence -c collector.yaml boiler1 --for 4h --reason "yearly service"
  collector silence -c collector.yaml boiler1 --end --relearn`,
		Args: cobra.MaximumNArgs(1),
	}
	length := cmd.Flags().String("for", "", "how long, as a `TIME` such as 30m, 4h or 2d")
	reason := cmd.Flags().String("reason", "", "why, as a `TEXT`")
	end := cmd.Flags().Bool("end", false, "end the silence now")
	relearn := cmd.Flags().Bool("relearn", false, "with --end: have flame_drift learn the usual flame signal anew")
	cmd.MarkFlagsMutuallyExclusive("for", "end")
	cmd.MarkFlagsOneRequired("for", "end")
	runsRequest(cmd, func(c *config.Config, args []string) (request problem.Request, err error) {
		request = problem.Request{
			Action: problem.EndSilence, Device: strings.Join(args, ""), Text: *reason, Relearn: *relearn,
		}
		switch {
		case len(args) > 0 && !slices.Contains(c.DeviceNames(), args[0]): // also an empty one, which is not the site
			return request, fmt.Errorf("there is no device %.60q%s", args[0], yamlfile.Suggest(args[0], c.DeviceNames()))
		case *end:
			return request, nil
		case *relearn:
			return request, errors.New("--relearn goes with --end, when the work is done")
		}
		request.Action = problem.Silence
		request.For, err = problem.ParseLength(*length)
		return request, err
	})
	return cmd
}

func newNoteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "note -c FILE ID|DEVICE TEXT",
		Short: "Write down what was found and done, on an incident or a device",
		Long: `Adds a note. The next lockout with the same code on the same burner shows the last note on that code.
A note on a burner belongs to its open lockout, or else to its last one if that is under a day old and has no note.
"collector incidents" lists the IDs.` + operateHelp,
		Example: `  collector note -c collector.yaml boiler1 "Ionisation probe was sooted. Cleaned it."`,
		Args:    cobra.MinimumNArgs(2),
	}
	runsRequest(cmd, func(c *config.Config, args []string) (problem.Request, error) {
		request, err := requestOn(c, args[0])
		request.Action, request.Text = problem.Note, strings.Join(args[1:], " ")
		return request, err
	})
	return cmd
}

// requestOn returns a request on a device of the config, or else on an id.
func requestOn(c *config.Config, name string) (problem.Request, error) {
	const idLength = 16
	switch {
	case slices.Contains(c.DeviceNames(), name):
		return problem.Request{Device: name}, nil
	case len(name) != idLength:
		return problem.Request{}, fmt.Errorf("%.60q is neither a device nor an ID%s",
			name, yamlfile.Suggest(name, c.DeviceNames()))
	}
	return problem.Request{ID: name}, nil
}

// runsRequest has a command carry out the request that its arguments make.
func runsRequest(cmd *cobra.Command, makeRequest func(*config.Config, []string) (problem.Request, error)) {
	file := addConfigFlag(cmd)
	by := cmd.Flags().String("by", "", "your `NAME`; the default is your login")
	asJSON := cmd.Flags().Bool("json", false, "print the events as JSON")
	cmd.ValidArgsFunction = file.completeDevice
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := file.load(config.BusesOnly)
		if err != nil {
			return err
		}
		request, err := makeRequest(c, args)
		request.By, request.Source = cmp.Or(*by, login()), service.CommandLine
		if err == nil {
			err = request.Check()
		}
		if err != nil {
			return usageError{err}
		}
		outcome, err := service.Operate(cmd.Context(), c, request, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
		if err != nil {
			return explainStoreError(c.DataDir, err)
		}
		for _, e := range outcome.Events {
			if *asJSON {
				_ = json.NewEncoder(cmd.OutOrStdout()).Encode(e)
			} else {
				fmt.Fprintln(cmd.OutOrStdout(), printable(confirmation(&e, c.Zone)))
			}
		}
		if outcome.Stopped {
			fmt.Fprintln(cmd.ErrOrStderr(), "No collector is running. This is stored, and is delivered once one runs.")
		}
		return nil
	}
}

// login prefers the person behind sudo to the collector's own user.
func login() string {
	name := os.Getenv("SUDO_USER")
	if current, err := user.Current(); err == nil {
		name = cmp.Or(name, current.Username)
	}
	return name
}

func confirmation(e *collector.Event, zone *time.Location) string {
	subject := cmp.Or(e.Device, "The site")
	switch {
	case e.Kind == collector.EventAcknowledged:
		return fmt.Sprintf("%s: %s is acknowledged by %s.", subject, e.Problem, e.By)
	case e.Kind == collector.EventSilenced:
		until := e.Time.Add(time.Duration(e.ForSeconds) * time.Second)
		return fmt.Sprintf("%s is silenced until %s.", subject, until.In(zone).Format("2006-01-02 15:04:05 MST"))
	case e.Relearn:
		return subject + ": flame_drift learns anew. If a silence was set for it, that has ended."
	case e.Kind == collector.EventSilenceEnded:
		return subject + ": the silence has ended."
	case e.Code != nil:
		return fmt.Sprintf("%s: the note is on %s. The next lockout with code %s will show it.",
			subject, e.Problem, e.CodeText)
	case e.Problem != "":
		return fmt.Sprintf("%s: the note is on %s.", subject, e.Problem)
	}
	return subject + ": the note is in the event log."
}
