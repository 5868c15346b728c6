package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"modbus-collector/internal/app/checkup"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/base/finding"
	"modbus-collector/internal/base/phrase"
)

var levelWords = map[finding.Level]string{finding.OK: "ok", finding.Warning: "warn", finding.Failure: "FAIL"}

// checkConnections prints a line for each thing as soon as it is known, and returns an error if any has failed.
func checkConnections(ctx context.Context, out io.Writer, c *config.Config) error {
	tried, failed := 0, 0
	for result := range checkup.Run(ctx, c) {
		tried++
		if result.Level == finding.Failure {
			failed++
		}
		text := strings.ReplaceAll(result.Text+phrase.Labelled("; check: ", result.Check), "\n", " ")
		fmt.Fprintf(out, "%-4s  %s: %s\n", levelWords[result.Level], result.Thing, printable(text))
	}
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted")
	case failed > 0:
		return fmt.Errorf("%d of %d checks failed", failed, tried)
	}
	return nil
}
