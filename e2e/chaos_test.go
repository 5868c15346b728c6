package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"
)

const (
	shortChaos = 40 * time.Second
	chaosStep  = time.Second
	// recovery allows for a rebooted LMV5, whose counters and histories are blank for a while.
	recovery = 4 * time.Minute
)

// TestChaos runs two plants into one InfluxDB and one broker, and does harm to all of it in an order drawn from a seed.
// One collector is killed again and again, and the other lives through it all. SOAK=30m makes it long, and SEED=N picks
// the seed.
func TestChaos(t *testing.T) {
	t.Parallel()
	length, seed, soak := chaosSettings(t)
	t.Logf("SEED=%d, for %s", seed, length)
	influx, influxConfig := startInflux(t)
	broker := startGatedBroker(t, chaosTopics()...)
	sinks := influxConfig + fmt.Sprintf("mqtt: {url: %q, home_assistant: true}\nhttp: {listen: \"127.0.0.1:0\"}\n", broker.url)
	steady, killed := newPlant(t, "steady", seed, sinks), newPlant(t, "killed", seed+1000, sinks)
	plants := []*plant{steady, killed}
	for _, p := range plants {
		p.awaitFirstContact()
	}

	harms := []harm{
		{"InfluxDB outage", "influxdb", 8, influx.Stop, influx.Start},
		{"broker outage", "broker", 8, broker.stop, broker.start},
		{"kill -9", "process", 4, killed.kill, killed.launch},
		{"kill -9", "process", 1, killed.kill, killed.launch},
	}
	for _, p := range plants {
		p.noisy.Store(true)
		harms = append(harms, p.harms()...)
	}
	var resident []float64
	steps := int(length / chaosStep)
	done := wreak(rand.New(rand.NewPCG(seed, 1)), harms, steps, func() {
		time.Sleep(chaosStep)
		for _, p := range plants {
			p.resetSeenLockouts()
		}
		if soak {
			resident = append(resident, residentMiB(t, steady.process.Process.Pid))
		}
	})
	t.Logf("harm done: %v", done)

	for _, p := range plants {
		p.noisy.Store(false)
	}
	for _, p := range plants {
		p.awaitRecovery(influx, broker.Subscriber)
	}
	for _, p := range plants {
		p.stop()
		p.check(influx, broker.Subscriber)
	}
	if soak {
		checkFlat(t, resident)
	}
}

func chaosSettings(t *testing.T) (length time.Duration, seed uint64, soak bool) {
	length, seed = shortChaos, 1
	var err error
	if text := os.Getenv("SOAK"); text != "" {
		length, err = time.ParseDuration(text)
		if err != nil || length < shortChaos {
			t.Fatalf("SOAK=%s: give a duration of %s or more, such as 30m", text, shortChaos)
		}
		seed, soak = rand.Uint64N(1_000_000), true
	}
	if text := os.Getenv("SEED"); text != "" {
		seed, err = strconv.ParseUint(text, 10, 64)
		if err != nil {
			t.Fatalf("SEED=%s: give a whole number", text)
		}
	}
	return length, seed, soak
}

// harm lasts for up to so many steps. Two with the same victim do not overlap.
type harm struct {
	kind, victim string
	steps        int
	begin, end   func()
}

// wreak deals out the harms in rounds of a short run's length, and counts them by kind. Reboots come in every
// fourth: each hides an LMV5's history for half a minute, and it keeps only nine records.
func wreak(random *rand.Rand, harms []harm, steps int, pause func()) map[string]int {
	const round, busy = int(shortChaos / chaosStep), int(shortChaos/chaosStep) * 3 / 4
	type pending struct {
		harm
		step int
	}
	var waiting, active []pending
	done := map[string]int{}
	for step := 0; step < steps || len(waiting)+len(active) > 0; step++ {
		if step%round == 0 && step+busy <= steps {
			for _, h := range harms {
				if h.kind != "reboot" || step%(4*round) == 0 {
					waiting = append(waiting, pending{h, step + random.IntN(busy)})
				}
			}
		}
		active = slices.DeleteFunc(active, func(p pending) bool {
			if p.step <= step {
				p.end()
			}
			return p.step <= step
		})
		waiting = slices.DeleteFunc(waiting, func(p pending) bool {
			if p.step > step || slices.ContainsFunc(active, func(other pending) bool { return other.victim == p.victim }) {
				return false
			}
			p.begin()
			done[p.kind]++
			active = append(active, pending{p.harm, step + 1 + random.IntN(p.steps)})
			return true
		})
		pause()
	}
	return done
}

func residentMiB(t *testing.T, pid int) float64 {
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	if err != nil {
		t.Fatalf("a soak reads memory from Linux's /proc: %v", err)
	}
	var size, pages float64
	_, err = fmt.Sscan(string(statm), &size, &pages)
	must(t, err)
	return pages * float64(os.Getpagesize()) / (1 << 20)
}

// checkFlat compares the last quarter of the run with the second; the first is for warming up.
func checkFlat(t *testing.T, resident []float64) {
	median := func(part, parts int) float64 {
		sorted := slices.Sorted(slices.Values(resident[part*len(resident)/parts : (part+1)*len(resident)/parts]))
		return sorted[len(sorted)/2]
	}
	const parts = 16
	for part := range parts {
		t.Logf("resident memory up to %8s: %.1f MiB", time.Duration((part+1)*len(resident)/parts)*chaosStep, median(part, parts))
	}
	early, late := median(1, 4), median(3, 4)
	t.Logf("second quarter %.1f MiB, last quarter %.1f MiB, peak %.1f MiB", early, late, slices.Max(resident))
	if late > early*1.1 {
		t.Errorf("resident memory is not flat: it grew from %.1f to %.1f MiB", early, late)
	}
}
