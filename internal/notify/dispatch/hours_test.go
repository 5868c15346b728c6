package dispatch

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func TestHoursAsPeopleWriteThem(t *testing.T) {
	for text, gaps := range map[string]string{
		"mon-fri":                     "sat 00:00 to mon 00:00",
		" Saturday, SUN ":             "mon 00:00 to sat 00:00",
		"fri-mon":                     "tue 00:00 to fri 00:00",
		"Mon – Tue 7:00 – 17:30":      "mon 17:30 to tue 07:00, tue 17:30 to mon 07:00",
		"sun 22:00-06:00":             "mon 06:00 to sun 22:00",
		"wed 07:00-07:00":             "thu 07:00 to wed 07:00",
		"mon,wed-thurs 12:00-24:00":   "tue 00:00 to wed 12:00, thu 00:00 to thu 12:00, fri 00:00 to mon 12:00",
		"00:00-24:00":                 "",
		"daily 06:00-06:00":           "",
		"":                            "error",
		"mon 07:00":                   "error",
		"mon 07:60-08:00":             "error",
		"mon 24:00-08:00":             "error",
		"mon-":                        "error",
		",":                           "error",
		"mon 07:00-12:00 13:00-17:00": "error",
		"mon-fri 07:00-17:00 sat":     "error",
	} {
		h, err := ParseHours(text)
		got := strings.Join(h.Gaps(), ", ")
		if err != nil {
			got = "error"
		}
		if got != gaps {
			t.Errorf("%q leaves out %q (%v), want %q", text, got, err, gaps)
		}
	}
}

func TestHoursBeginOnceAroundSummerTime(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"22:00-06:00", "02:30-09:00", "01:00-02:30", "sat,sun"} {
		h := hours(t, text)
		for _, saturday := range []time.Time{time.Date(2027, 3, 27, 12, 0, 0, 0, berlin), time.Date(2027, 10, 30, 12, 0, 0, 0, berlin)} {
			var began time.Time
			for now := saturday.Add(-24 * time.Hour); now.Before(saturday.Add(48 * time.Hour)); now = now.Add(10 * time.Minute) {
				if !h.Contain(now) {
					began = time.Time{}
				} else if began.IsZero() {
					began = now
				}
				if got := h.began(now); !got.Equal(began) {
					t.Fatalf("at %s, %s began at %s, want %s", now, text, got, began)
				}
			}
		}
	}
}
