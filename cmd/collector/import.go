package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"modbus-collector/internal/importer/registerlist"
)

func newImportCommand() *cobra.Command {
	var options registerlist.Options
	command := &cobra.Command{
		Use:   "import FILE",
		Short: "Make a map from a vendor's register list",
		Long: `Makes a map from a register list in CSV, TSV or xlsx, or from Home Assistant's modbus config.

The map goes to stdout, and each row that was skipped to stderr. No point is writable.
If the list does not say how its addresses count, which way its scale works or which
word comes first, or has a column that is not understood and could change the values,
the command stops and names the flag to give.

The roles for --column are: ` + registerlist.RoleList() + ".",
		Example: "  collector import meter.xlsx --base 40001 --scale divide --order abcd > meter.yaml\n  collector " +
			"import configuration.yaml > heat-pump.yaml",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			result, err := registerlist.Read(args[0], options)
			for _, columns := range result.Columns {
				fmt.Fprintln(cmd.ErrOrStderr(), printable(args[0]+": "+columns))
			}
			for _, remark := range result.Remarks {
				place := args[0]
				if remark.Line > 0 {
					place = fmt.Sprintf("%s:%d", place, remark.Line)
				}
				fmt.Fprintln(cmd.ErrOrStderr(), printable(place+": "+remark.Text))
			}
			if err != nil {
				return usageErrorf("%s: %v", args[0], err)
			}
			if _, err := cmd.OutOrStdout().Write(result.Map); err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Points imported: %d. Rows skipped: %d.\n", result.Points, result.Skipped)
			return nil
		},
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
