package config

import (
	"strings"
	"testing"
	"time"
)

func TestASiteHasATitleAndAZone(t *testing.T) {
	const buses = "\nbuses: [{url: \"tcp://127.0.0.1:502\", devices: [{name: b, map: lmv5, address: 1}]}]"
	c, err := Parse("c.yaml", []byte("title: Schule Süd\ntimezone: Europe/Berlin"+buses))
	if err != nil {
		t.Fatal(err)
	}
	summer := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	if got := c.Title + summer.In(c.Zone).Format(" 15:04 MST"); got != "Schule Süd 14:00 CEST" {
		t.Errorf("got %q", got)
	}
	_, err = Parse("c.yaml", []byte("timezone: Berlin"+buses))
	if err == nil || !strings.Contains(err.Error(), `c.yaml:1`) || !strings.Contains(err.Error(), `"Berlin" is not known`) {
		t.Errorf("an unknown zone gave %v", err)
	}
}
