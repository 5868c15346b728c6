package retry

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestPausesDoubleAndYieldToRetryAfter(t *testing.T) {
	b := Backoff{First: time.Second, Longest: 5 * time.Second}
	expect := func(retryAfter time.Duration, least, most float64) {
		t.Helper()
		if pause := b.Next(retryAfter).Seconds(); pause < least || pause > most {
			t.Errorf("a pause of %v s, want %v to %v", pause, least, most)
		}
	}
	expect(0, 0.5, 1)
	expect(0, 1, 2)
	expect(time.Minute, 60, 65)
	expect(0, 2.5, 5)
	expect(0, 2.5, 5)
	b.Reset()
	expect(0, 0.5, 1)
}

func TestSitesThatGetOneRetryAfterReturnAtDifferentTimes(t *testing.T) {
	seconds := map[time.Duration]bool{}
	for range 100 {
		b := Backoff{First: time.Second, Longest: 15 * time.Second}
		seconds[b.Next(time.Minute).Truncate(time.Second)] = true
	}
	if len(seconds) < 5 {
		t.Errorf("100 sites return within %d different seconds, want about 15", len(seconds))
	}
}

func TestJitterTakesAtMostHalf(t *testing.T) {
	b := Backoff{First: time.Second, Longest: time.Second}
	seen := map[time.Duration]bool{}
	for range 100 {
		pause := b.Next(0)
		seen[pause] = true
		if pause < time.Second/2 || pause > time.Second {
			t.Fatalf("a pause of %s, want 0.5 to 1 s", pause)
		}
	}
	if len(seen) == 1 {
		t.Error("all pauses are the same")
	}
}

func TestAnOutageIsLoggedOnceForEachAdvice(t *testing.T) {
	var log strings.Builder
	withoutTime := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}
	h := NewHealth(slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{ReplaceAttr: withoutTime})),
		Wording{Level: slog.LevelWarn, Failing: "down", Recovered: "up"})
	h.Show("waiting")
	h.Worked()
	for range 2 {
		h.Failed(errors.New("timeout"), "network")
		h.Failed(errors.New("401"), "token")
		h.WarnOnce("slow")
	}
	if problem, check := h.Problem(); problem != "401" || check != "token" {
		t.Errorf("the problem is %q, %q, want the last one", problem, check)
	}
	h.Worked()
	h.Worked()
	h.Failed(errors.New("timeout"), "network")
	want := `level=WARN msg=down error=timeout check=network
level=WARN msg=down error=401 check=token
level=WARN msg=slow
level=INFO msg=up
level=WARN msg=down error=timeout check=network
`
	if diff := cmp.Diff(want, log.String()); diff != "" {
		t.Errorf("the log (-want +got):\n%s", diff)
	}
}
