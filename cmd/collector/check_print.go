package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"modbus-collector/internal/app/config"
)

// printMerged also prints a config that has mistakes, since the merged result helps to find them.
func printMerged(cmd *cobra.Command, file *configFlag) error {
	text, err := config.Print(file.paths)
	if err != nil {
		return err
	}
	_, printErr := fmt.Fprint(cmd.OutOrStdout(), text)
	c, err := file.load(config.Whole)
	if err != nil {
		return err
	}
	printWarnings(cmd.ErrOrStderr(), warningsOf(c))
	return cmp.Or(c.FieldConflicts.Err(), printErr)
}
