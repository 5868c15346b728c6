package config

import (
	"os"
	"path/filepath"
	"testing"
)

func TestFaultTextsBelongToTheirDeviceAlone(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "t.csv"), []byte("21;;\xd6\xe5\xef\xfc\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := load(t, dir, `buses:
  - url: rtu:///dev/ttyUSB0
    devices:
      - {name: a, map: lmv5, address: 1, fault_texts: {file: t.csv, encoding: windows-1251}}
      - {name: b, map: lmv5, address: 2}
      - {name: c, map: lmv5, address: 3, fault_texts: t.csv}
`, Whole)
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{"a": "Цепь", "b": "safety loop open", "c": "Öåïü"} {
		if d, _ := c.Device(name); d.Map.Explain(0x21, nil, nil).Text != want {
			t.Errorf("%s: %+v", name, d.Map.Explain(0x21, nil, nil))
		}
	}
	if len(c.Warnings) != 1 {
		t.Errorf("the guessed encoding should be the one warning: %q", c.Warnings)
	}
}
