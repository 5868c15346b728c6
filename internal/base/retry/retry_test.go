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
	var got []float64
	for _, retryAfter := range []time.Duration{0, 0, time.Minute, 0, 0} {
		got = append(got, b.Next(retryAfter).Seconds())
	}
	b.Reset()
	got = append(got, b.Next(0).Seconds())
	if diff := cmp.Diff([]float64{1, 2, 60, 5, 5, 1}, got); diff != "" {
		t.Errorf("pauses in seconds (-want +got):\n%s", diff)
	}
}

func TestJitterTakesAtMostHalf(t *testing.T) {
	b := Backoff{First: time.Second, Longest: time.Second, Jitter: true}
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
