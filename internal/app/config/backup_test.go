package config

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestBackup(t *testing.T) {
	const buses = "buses: [{url: 'tcp://127.0.0.1:502', devices: [{name: b, map: lmv5, address: 1}]}]\n"
	dir := t.TempDir()
	for text, keep := range map[string]int{"backup: {to: usb}": 7, "backup: usb": 7, "backup: {to: usb, keep: 2}": 2} {
		c, err := load(t, dir, buses+text, Whole)
		if want := (Backup{filepath.Join(dir, "usb"), keep}); err != nil || *c.Backup != want {
			t.Errorf("%s: got %v, want %+v", text, err, want)
		}
	}
	for text, want := range map[string]string{
		"backup: {to: ./data/}": "data_dir itself", "backup: {keep: 2}": "to", "backup: {to: usb, keep: 0}": "keep",
	} {
		if _, err := load(t, dir, buses+text, Whole); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want a mistake with %q", text, err, want)
		}
	}
}
