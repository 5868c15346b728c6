package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
)

func newMapsCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "maps [NAME]",
		Short:   "List the built-in maps, or the points of one map",
		Long:    "Lists the built-in maps. Given a map's name or a map file, it checks that map and lists its points.",
		Example: "  collector maps\n  collector maps lmv5\n  collector maps ./meter.yaml",
		Args:    cobra.MaximumNArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
			return devicemaps.Names(), cobra.ShellCompDirectiveDefault
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return printMaps(cmd.OutOrStdout())
			}
			m, err := devicemaps.Load(args[0], ".")
			if _, inFile := errors.AsType[yamlfile.Problems](err); inFile {
				return err
			} else if err != nil {
				return usageErrorf("%q: %v", args[0], err)
			}
			printWarnings(cmd.ErrOrStderr(), slices.Concat(m.Warnings, unconfirmedIn(m, m.Points)))
			return printPoints(cmd.OutOrStdout(), m)
		},
	}
}

func builtinMaps() (all []*devicemaps.Map, err error) {
	for _, name := range devicemaps.Names() {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			return nil, err
		}
		all = append(all, m)
	}
	return all, nil
}

func printMaps(out io.Writer) error {
	all, err := builtinMaps()
	if err != nil {
		return err
	}
	t := newTable(out, "MAP", "DEVICE", "MEASUREMENT", "POINTS")
	for _, m := range all {
		t.row(m.Name, textCell(m.Vendor, m.Model), m.Measurement, fmt.Sprint(len(m.Points)))
	}
	return t.Flush()
}

func printPoints(out io.Writer, m *devicemaps.Map) error {
	fmt.Fprintf(out, "%s: %s\n", m.Name, printable(textCell(m.Vendor, m.Model)))
	for _, option := range m.Options {
		fmt.Fprintln(out, printable(fmt.Sprintf("Option %s (%s): %s", option.Name, strings.Join(option.Values, ", "),
			option.Note)))
	}
	fmt.Fprintln(out)
	t := newTable(out, "POINT", "ADDRESS", "TYPE", "UNIT", "TIER", "ACCESS", "MEANING")
	for _, p := range m.Points {
		tier, access := p.Tier.String(), "r"
		if !p.Polled() {
			tier = "-"
		}
		if p.Command != nil {
			access = "command"
		} else if p.Writable {
			access = "rw"
		}
		if p.EEPROM {
			access += ", EEPROM"
		}
		if p.LocalOnly {
			access += ", only `collector write`"
		}
		meaning := p.Title
		if p.Computed != nil {
			meaning += " = " + p.Computed.Text
		}
		t.row(p.Name, addressOf(p), p.Type.String(), textCell(p.Unit), tier, access, meaning)
	}
	return t.Flush()
}
