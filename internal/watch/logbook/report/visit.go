package report

import (
	"fmt"

	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/problem"
)

const (
	// fewStarts are too few to judge a share or a mean by.
	fewStarts = 20
	// shortRun is a mean time fired for each start, in minutes.
	shortRun = 5
)

func reasonsToVisit(d *Device, open []problem.Problem) []string {
	reasons := []string{}
	for _, p := range open {
		what := eventtext.Subject(&p.Event)
		if cause := eventtext.Cause(&p.Event); cause != "" && cause != what {
			what += " (" + cause + ")"
		}
		reasons = append(reasons, phrase.Join(" ", "Open now: "+what+".", eventtext.Advice(p.Event.Check)))
	}
	if d.Burner == nil {
		return reasons
	}
	reasons = append(reasons, repeatedCauses(d.LockoutList)...)
	if seen := d.Starts - d.StartsUnseen; d.StartsAborted >= 3 && seen > 0 && d.StartsAborted*10 >= seen {
		reasons = append(reasons, fmt.Sprintf("%d of %d starts were aborted.", d.StartsAborted, max(seen, d.StartsAborted)))
	}
	// Hours that were not seen are only known to an hour, so the mean needs most starts seen.
	if d.Starts >= fewStarts && d.StartsUnseen*10 < d.Starts && d.HoursFired > 0 {
		if minutes := 60 * d.HoursFired / float64(d.Starts); minutes < shortRun {
			reasons = append(reasons, fmt.Sprintf("It fired for only %.1f min for each start.", minutes))
		}
	}
	return reasons
}

func repeatedCauses(lockouts []Lockout) (reasons []string) {
	counts := map[string]int{}
	for _, l := range lockouts {
		counts[l.CodeText]++
	}
	for _, l := range lockouts {
		if count := counts[l.CodeText]; count >= 2 {
			reasons = append(reasons, fmt.Sprintf("%d lockouts with the same cause (%s).", count, l.Cause))
			delete(counts, l.CodeText)
		}
	}
	if len(reasons) == 0 && len(lockouts) >= 3 {
		reasons = append(reasons, fmt.Sprintf("%d lockouts with different causes.", len(lockouts)))
	}
	return reasons
}
