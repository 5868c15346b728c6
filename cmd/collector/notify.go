package main

import (
	"errors"
	"fmt"
	"slices"
	"time"
	_ "time/tzdata" // so that TZ sets the zone of messages in an image that has no zone files

	"github.com/spf13/cobra"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/notify/send"
)

func newNotifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "notify -c FILE --test [NAME...]",
		Short: "Send a test message to each destination of notifications",
		Long: `Sends a sample to each entry of the config's "notify", or to those named, and prints what each server answered.
It touches no bus and no store, so a collector may be running. The exit code is 0 only if every server took the message.`,
		Example: "  collector notify -c collector.yaml --test\n  collector notify -c collector.yaml --test on-call",
	}
	file := addConfigFlag(cmd)
	test := cmd.Flags().Bool("test", false, "send the test message")
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		if !*test {
			return usageErrorf("add --test to send a test message; real ones are sent by `collector run`")
		}
		c, err := file.loadAndWarn(config.Whole)
		if err != nil {
			return err
		}
		destinations, err := chooseDestinations(c.Notify, names, file.String())
		if err != nil {
			return err
		}
		return sendSample(cmd, destinations, service.Site(c).Sample(time.Now()))
	}
	return cmd
}

func chooseDestinations(all []config.Notify, names []string, path string) ([]config.Notify, error) {
	if len(all) == 0 {
		return nil, usageErrorf(
			`%s has no destination; add a line such as notify: [{ntfy: "https://ntfy.sh/YOUR-SECRET-TOPIC"}]`, path)
	}
	var known []string
	for _, n := range all {
		known = append(known, n.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, usageErrorf("%s has no destination %q%s", path, name, yamlfile.Suggest(name, known))
		}
	}
	return slices.DeleteFunc(all, func(n config.Notify) bool {
		return len(names) > 0 && !slices.Contains(names, n.Name)
	}), nil
}

func buttonsProblem(err error) string {
	if failure, failed := errors.AsType[*send.Failure](err); failed {
		return "a press of a button would fail: " + failure.Reason + phrase.Labelled("; check ", failure.Check)
	}
	return ""
}

// sendSample sends to all at once, and prints in the config's order.
func sendSample(cmd *cobra.Command, destinations []config.Notify, sample *digest.Message) error {
	type result struct {
		receipt send.Receipt
		err     error
	}
	results := make([]chan result, len(destinations))
	for i, n := range destinations {
		results[i] = make(chan result, 1)
		go func() {
			receipt, err := n.Service.Sender(n.TLS.Config()).Send(cmd.Context(), sample)
			if topic, isNtfy := n.Service.(send.Ntfy); isNtfy && n.Buttons && err == nil {
				receipt.Problem = buttonsProblem(topic.CheckButtons(cmd.Context(), n.TLS.Config()))
			}
			results[i] <- result{receipt, err}
		}()
	}
	troubles := 0
	for i, n := range destinations {
		r := <-results[i]
		outcome := "sent: " + r.receipt.Answer
		if failure, failed := errors.AsType[*send.Failure](r.err); failed {
			outcome = "FAILED: " + failure.Reason
			if failure.Check != "" {
				outcome += "; check " + failure.Check
			}
		} else if r.receipt.Problem != "" {
			outcome += ", but " + r.receipt.Problem
		}
		if r.err != nil || r.receipt.Problem != "" {
			troubles++
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", n.Name, printable(outcome))
	}
	if troubles > 0 {
		return fmt.Errorf("%d of %s had a problem", troubles, counted(len(destinations), "destination", "destinations"))
	}
	return nil
}
