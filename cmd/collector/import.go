package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"modbus-collector/internal/importer/registerlist"
)

func newImportCommand() *cobra.Command {
	var options registerlist.Options
	command := &cobra.Command{
		Use:   "import FILE",
		Short: "Make a map from a vendor's register list",
		Long: `Makes a map from a register list in CSV, TSV or xlsx, or from Home Assistant's modbus config.

The map goes to stdout. The report goes to stderr: what each column was taken for, each
row that was skipped, and each point that is marked as unconfirmed. No point is writable.
If the list does not say how its addresses count, which way its scale works or which
word comes first, or has a column that is not understood and could change the values,
the command stops and names the flag to give.

With --try it also reads the device, and writes nothing to it. It shows each value beside its
raw words, points out the implausible, and names the base or word order that would cure them.

The roles for --column are: ` + registerlist.RoleList() + ".",
		Example: "  collector import meter.xlsx --base 40001 --scale divide --order abcd > meter.yaml\n  collector " +
			"import configuration.yaml > heat-pump.yaml\n" +
			"  collector import meter.csv --base 0 --try tcp://192.168.1.50:502 --address 1 > meter.yaml",
		Args: cobra.ExactArgs(1),
	}
	try := addTryFlags(command)
	command.RunE = func(cmd *cobra.Command, args []string) error {
		if err := try.check(cmd); err != nil {
			return err
		}
		return runImport(cmd, args[0], options, try)
	}
	flags := command.Flags()
	flags.StringVar(&options.Base, "base", "", "how the list's addresses count: 0, 1 or 40001")
	flags.StringVar(&options.Scale, "scale", "",
		"what the scale does to the raw value: multiply, divide, or power (of ten)")
	flags.StringVar(&options.Order, "order", "", "the byte order of values of several words: abcd, cdab, badc or dcba")
	flags.StringVar(&options.Table, "table", "", "the table of rows that name none: holding, input, coil or discrete")
	flags.StringArrayVar(&options.Types, "type", nil,
		"the type of rows that name none, such as u16, or what a type of the list means, as in 2=s16/10; repeatable")
	flags.StringArrayVar(&options.Columns, "column", nil,
		"what a column holds, by its heading or number, as in Weight=multiply, 1=address or Step=ignore; repeatable")
	flags.StringVar(&options.Sheet, "sheet", "", "the name of the sheet, if several hold registers")
	flags.StringVar(&options.Device, "device", "", "the device or group to import, if the list has several")
	flags.StringVar(&options.Encoding, "encoding", "",
		"the code page of a file that is not Unicode (default windows-1252)")
	return command
}

func runImport(cmd *cobra.Command, path string, options registerlist.Options, try *tryFlags) error {
	result, err := registerlist.Read(path, options)
	printImportReport(cmd.ErrOrStderr(), path, result)
	if err != nil {
		if try.bus.URL != "" {
			tryOpenQuestions(cmd, path, options, result.Open, try)
		}
		return usageErrorf("%s: %v", path, err)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Points imported: %d. Rows skipped: %d.\n", result.Points, result.Skipped)
	if try.bus.URL == "" {
		_, err := cmd.OutOrStdout().Write(result.Map)
		return err
	}
	readings, cures, err := try.inspect(cmd, result.Map)
	if err != nil {
		return err
	}
	options.Doubts = doubtsIn(readings)
	result, err = registerlist.Read(path, options)
	if err != nil {
		return err
	}
	if _, err := cmd.OutOrStdout().Write(result.Map); err != nil {
		return err
	}
	return printReadings(cmd.ErrOrStderr(), readings, cures)
}

// tryOpenQuestions shows what the device gives with the usual answers, which helps to find the right ones.
// It prints no map, since those answers are not the user's.
func tryOpenQuestions(cmd *cobra.Command, path string, options registerlist.Options, open []string, try *tryFlags) {
	assumed := ""
	for _, topic := range open {
		switch topic {
		case "base":
			options.Base, assumed = "0", assumed+" --base 0"
		case "order":
			options.Order, assumed = "abcd", assumed+" --order abcd"
		case "scale":
			options.Scale, assumed = "multiply", assumed+" --scale multiply"
		case "table":
			options.Table, assumed = "holding", assumed+" --table holding"
		}
	}
	result, err := registerlist.Read(path, options)
	if err != nil {
		return // other questions come first
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "To help with the questions below, the device is tried with%s:\n", assumed)
	readings, cures, err := try.inspect(cmd, result.Map)
	if err == nil {
		err = printReadings(cmd.ErrOrStderr(), readings, cures)
	}
	if err != nil {
		printWarnings(cmd.ErrOrStderr(), []string{err.Error()})
	}
}

func printImportReport(out io.Writer, path string, result registerlist.Result) {
	say := func(line int, text string) {
		place := path
		if line > 0 {
			place = fmt.Sprintf("%s:%d", path, line)
		}
		fmt.Fprintln(out, printable(place+": "+text))
	}
	for _, header := range result.Headers {
		say(header.Line, `the columns are read as below; --column "HEADING=ROLE" corrects that`)
		t := newTable(out, "  HEADING=ROLE", "FIRST CELLS")
		for _, column := range header.Columns {
			taken := fmt.Sprintf("  %.40s=%s", column.Name, column.Role)
			if column.Role == "" {
				taken = fmt.Sprintf("  %.40s (not used)", column.Name)
			}
			t.row(taken, fmt.Sprintf("%.70s", strings.Join(column.Cells, " | ")))
		}
		_ = t.Flush()
	}
	for _, remark := range result.Remarks {
		say(remark.Line, remark.Text)
	}
}
