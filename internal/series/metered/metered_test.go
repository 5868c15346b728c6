package metered

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

var (
	phase  = &devicemaps.Point{Index: 0, Name: "phase", Kind: devicemaps.KindInteger, Show: devicemaps.Headline}
	flame  = &devicemaps.Point{Index: 1, Name: "flame", Kind: devicemaps.KindFloat, Show: devicemaps.Headline}
	detail = &devicemaps.Point{Index: 2, Name: "detail", Kind: devicemaps.KindInteger, Counter: true}
	limit  = &devicemaps.Point{Index: 3, Name: "limit", Kind: devicemaps.KindFloat, Setting: true}
)

// sample has no value for a negative number.
func sample(p *devicemaps.Point, number int64) *decode.Sample {
	switch {
	case number < 0:
		return new(decode.Missing(p, devicemaps.Stale))
	case p.Kind == devicemaps.KindFloat:
		return &decode.Sample{Point: p, Float: float64(number), Quality: devicemaps.Good}
	}
	return &decode.Sample{Point: p, Int: number, Quality: devicemaps.Good}
}

func TestWhenAChangeIsPublished(t *testing.T) {
	for name, c := range map[string]struct {
		point    *devicemaps.Point
		from, to int64
		after    time.Duration
	}{
		"a phase":             {phase, 40, 42, 0},
		"a setting":           {limit, 110, 120, 0},
		"a lost value":        {detail, 5, -1, 0},
		"a value that's back": {detail, -1, 5, 0},
		"a flame going out":   {flame, 80, 0, 30 * time.Second},
		"a flame signal":      {flame, 80, 70, 15 * time.Minute},
		"a detail":            {detail, 5, 0, 15 * time.Minute},
	} {
		next, sent := sample(c.point, c.to), sample(c.point, c.from)
		if !MayPublish(next, sent, c.after) || c.after > 0 && MayPublish(next, sent, c.after-time.Second) {
			t.Errorf("%s is not published after exactly %s", name, c.after)
		}
	}
}

func TestWhatTheDatabaseGets(t *testing.T) {
	for name, c := range map[string]struct {
		point *devicemaps.Point
		// values come one a second, and the batch ends after them. want has SECOND=VALUE.
		values []int64
		want   string
	}{
		"each phase, and the newest":  {phase, []int64{12, 12, 38, 40, 40, 42, 42, 42}, "0=12 2=38 3=40 5=42 7=42"},
		"a change is written once":    {phase, []int64{12, 12, 38}, "0=12 2=38"},
		"the newest measurement":      {flame, []int64{80, 81, 82}, "0=80 2=82"},
		"the last before an outage":   {flame, []int64{80, 81, -1, -1}, "0=80 1=81"},
		"the first after an outage":   {flame, []int64{80, -1, 70, 71}, "0=80 2=70 3=71"},
		"a detail waits":              {detail, []int64{1, 2, 3}, "0=1"},
		"a detail after its ten mins": {detail, make([]int64, 601), "0=0 600=0"},
	} {
		thinner := NewThinner(&devicemaps.Map{Points: []*devicemaps.Point{phase, flame, detail, limit}})
		var got []string
		for second, number := range c.values {
			for _, s := range thinner.Pick(nil, []decode.Sample{*sample(c.point, number)}, time.Unix(int64(second), 0)) {
				if s.Good() {
					got = append(got, fmt.Sprint(second, "=", s.Number()))
				}
			}
		}
		for _, v := range append(thinner.Flush(), thinner.Flush()...) {
			got = append(got, fmt.Sprint(v.Time.Unix(), "=", v.Number()))
		}
		if diff := cmp.Diff(c.want, strings.Join(got, " ")); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

// shippedQueries returns the lines of the shipped dashboards and rules that hold a query.
func shippedQueries(t *testing.T) (queries []string) {
	err := filepath.WalkDir("../../../grafana", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || filepath.Ext(path) == ".go" {
			return err
		}
		content, err := os.ReadFile(path)
		for line := range strings.Lines(strings.ReplaceAll(string(content), `\"`, `"`)) {
			if strings.Contains(line, "SELECT ") {
				queries = append(queries, line)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return queries
}

// A panel draws a gap, and a tile shows "no data", after a minute without a value.
func TestEachPointThatGrafanaShowsIsInEveryBatch(t *testing.T) {
	queries, shown := shippedQueries(t), 0
	for _, name := range devicemaps.Names() {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range m.Points {
			for _, query := range queries {
				if !strings.Contains(query, `FROM "`+m.Measurement+`"`) || !strings.Contains(query, `("`+p.Name+`"`) {
					continue
				}
				shown++
				if !InEveryBatch(p) {
					t.Errorf("%s of %s is on a dashboard or in a rule, but not in every batch", p.Name, name)
				}
				break
			}
		}
	}
	if shown < 100 {
		t.Errorf("found only %d points in Grafana's files", shown)
	}
}
