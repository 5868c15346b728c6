package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"modbus-collector/devicemaps"
)

func TestImportPrintsOnlyTheMapOnStdout(t *testing.T) {
	list := filepath.Join(t.TempDir(), "meter.csv")
	if err := os.WriteFile(list, []byte("Address,Name,Type,Step\n30002,Voltage,2,10\n30003,Current,what,1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	var stdout, stderr strings.Builder
	if code := execute(t.Context(), []string{"import", list}, &stdout, &stderr); code != exitUsage || stdout.Len() > 0 || !strings.Contains(stderr.String(), "--base") {
		t.Fatalf("without flags: exit %d\n%s%s", code, &stdout, &stderr)
	}
	if code := execute(t.Context(), []string{"import", list, "--base", "40001", "--column", "Step=divide", "--type", "2=u16"}, &stdout, &stderr); code != 0 || !strings.Contains(stderr.String(), `meter.csv:3: skipped "Current"`) {
		t.Fatalf("with flags: exit %d\n%s", code, &stderr)
	}
	m, err := devicemaps.Parse("meter.yaml", []byte(stdout.String()))
	if err != nil || len(m.Points) != 1 || m.Points[0].Table.String() != "input" || m.Points[0].Address != 1 {
		t.Errorf("%v\n%s", err, &stdout)
	}
}
