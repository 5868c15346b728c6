package web

import (
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/sinks"
)

type trendAnswer struct {
	Start, Step    int64
	Length         int
	Lockouts       []int64
	LockoutDevices []string `json:"lockout_devices"`
	Series         []struct {
		Device, Point    string
		Values, Min, Max []*float64
		LiveOnly         bool `json:"live_only"`
	}
}

// lines writes each series as its name, and each step as min<value<max.
func (a trendAnswer) lines() string {
	var lines []string
	for _, s := range a.Series {
		line := s.Device + "." + s.Point
		for i, value := range s.Values {
			if value == nil {
				line += " -"
			} else {
				line += fmt.Sprintf(" %v<%v<%v", *s.Min[i], *value, *s.Max[i])
			}
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "; ")
}

// twoBurners has read two minutes, which end now.
func twoBurners(t *testing.T) *Sink {
	plant, archive := &fixedPlant{}, &memoryArchive{}
	a, b := plant.add("a", builtIn(t, "lmv5")), plant.add("b", builtIn(t, "lmv3"))
	s := newTestSink(plant, archive, decode.Metric)
	feed(s, a, time.Now(), good(a, "air_position", 10), good(a, "startup_count", 1234587))
	feed(s, a, time.Now().Add(time.Second), good(a, "air_position", 90), good(a, "startup_count", 1234588))
	archive.add(collector.Event{Time: time.Now(), Device: "a", Kind: "lockout"})
	time.Sleep(time.Minute)
	feed(s, a, time.Now(), good(a, "air_position", 20))
	feed(s, b, time.Now(), good(b, "air_position", 5))
	archive.add(collector.Event{Time: time.Now(), Device: "b", Kind: "lockout"})
	return s
}

func TestAnyPointsOfSeveralDevicesAreCompared(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := twoBurners(t)
		const path = "/api/trend?device=a&point=air_position&point=startup_count&point=b.air_position&point=a.air_position"
		answer := fetchJSON[trendAnswer](t, s, path+"&minutes=2")
		equal(t, "the lines", answer.lines(), "a.air_position 10<50<90 20<20<20; "+
			"a.startup_count 1.234587e+06<1.234588e+06<1.234588e+06 1.234588e+06<1.234588e+06<1.234588e+06; b.air_position - 5<5<5")
		equal(t, "whose lockouts", fmt.Sprint(answer.LockoutDevices), "[a b]")

		answer = fetchJSON[trendAnswer](t, s, "/api/trend?device=a&point=b.air_position&point=air_position&from=946684800&to=2000-01-01T00:00:59Z")
		equal(t, "a zoom", answer.lines(), "b.air_position -; a.air_position 10<50<90")
		equal(t, "the lockouts in it", fmt.Sprint(answer.Lockouts), "[946684800]")
	})
}

func TestTheStepFollowsTheRangeAndTheWidth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := twoBurners(t)
		ago := func(d time.Duration) int64 { return time.Now().Add(-d).Unix() }
		for query, want := range map[string]string{
			"":                          "10080 of 60",
			"minutes=11520":             "11520 of 60",
			"minutes=11582":             "194 of 3600",
			"minutes=576000":            "9601 of 3600",
			"from=0":                    "9601 of 3600",
			"minutes=576000&width=1000": "801 of 43200",
			"minutes=1440&width=500":    "289 of 300",
			"live=1":                    "600 of 1",
			fmt.Sprintf("live=1&from=%d&to=%d", ago(time.Minute), ago(time.Second)): "60 of 1",
			fmt.Sprintf("from=%d&to=%d", ago(240*time.Hour), ago(238*time.Hour)):    "3 of 3600",
			fmt.Sprintf("from=%d.5&to=%d", ago(time.Minute), ago(-time.Hour)):       "2 of 60",
			"from=2030-01-01": "0 of 60",
		} {
			answer := fetchJSON[trendAnswer](t, s, "/api/trend?device=a&point=output&"+query)
			equal(t, query, fmt.Sprint(answer.Length, " of ", answer.Step), want)
		}
	})
}

func TestATrendRequestThatIsWrongSaysWhy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := twoBurners(t)
		for query, want := range map[string]string{
			"point=x":                           `404 a has no point "x"`,
			"point=c.output":                    `404 there is no device "c"`,
			"point=burner_id":                   `400 burner_id of a has no trend: it is no number`,
			strings.Repeat("point=output&", 25): `400 name at most 24 points, not 25`,
			"from=20&to=10":                     `400 from must not be later than to`,
			"to=NaN":                            `400 to must be Unix seconds, or a time as in 2026-01-31 or 2026-01-31T14:30, not "NaN"`,
		} {
			answer := ask(s, http.MethodGet, "localhost", "/trend.csv?device=a&"+query)
			equal(t, query, fmt.Sprint(answer.Code, " ", strings.TrimSpace(answer.Body.String())), want)
		}
	})
}

func TestATrendFileOfNamedPointsSaysItsDeviceAndTimeZone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := twoBurners(t)
		s.config.Zone = time.FixedZone("the site's", 5*3600)
		local := func(minute int) string { return fmt.Sprintf("2000-01-01 05:%02d:00,UTC+05:00\n", minute) }
		file := func(query string) string {
			text := string(fetch(t, s, "/trend.csv?device=a&point=air_position"+query))
			return strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r", "")
		}
		equal(t, "one device", file(""),
			"time,air_position (°),air_position min (°),air_position max (°),device,local_time,time_zone\n"+
				"2000-01-01T00:00:00.000Z,50,10,90,a,"+local(0)+"2000-01-01T00:01:00.000Z,20,20,20,a,"+local(1))
		equal(t, "two devices, zoomed in live", file("&point=b.air_position&live=1&from=2000-01-01T05:01"),
			"time,a.air_position (°),b.air_position (°),device,local_time,time_zone\n2000-01-01T00:01:00.000Z,20,5,a b,"+local(1))
	})
}

func TestAConstantHasATrendThoughItIsReadOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant := &fixedPlant{}
		d := plant.add("m", parsed(t, "{name: m, points: [{name: a, address: 0}, {name: size, address: 1, tier: constant}]}"))
		s := newTestSink(plant, &memoryArchive{}, decode.Metric)
		plant.set(d, time.Now(), good(d, "size", 7))
		feed(s, d, time.Now(), good(d, "size", 7))
		for range 30 {
			time.Sleep(time.Minute)
			feed(s, d, time.Now(), good(d, "a", 1))
		}
		equal(t, "minutes", seriesAt(t, s, "/api/trend?device=m&point=size&minutes=2", "size"), "[7,7]")
		equal(t, "seconds", seriesAt(t, s, "/api/trend?device=m&point=size&live", "size"), "["+strings.Repeat("7,", 599)+"7]")

		// A reload may have left it out, or changed what it means.
		plant.devices = []*collector.Device{{Name: "m", Map: d.Map}}
		s.DevicesChanged()
		time.Sleep(time.Minute)
		feed(s, plant.devices[0], time.Now(), good(d, "a", 1))
		equal(t, "after a reload", seriesAt(t, s, "/api/trend?device=m&point=size&minutes=2", "size"), "[7,null]")
	})
}

// plantWithIDs is a plant whose devices have ids, by name.
type plantWithIDs struct {
	*fixedPlant
	ids map[string]string
}

func (p plantWithIDs) DeviceID(name string) string { return p.ids[name] }

func TestTrendsStayWithTheirDevicesWhenNamesAreSwapped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant, m := plantWithIDs{&fixedPlant{}, map[string]string{"a": "a", "b": "b"}}, builtIn(t, "lmv5")
		a, b := plant.add("a", m), plant.add("b", m)
		s := New(Config{}, idleListener{}, plant, &memoryArchive{}, func() []sinks.Health { return nil }, slog.New(slog.DiscardHandler))
		feed(s, a, time.Now(), good(a, "output", 1))
		feed(s, b, time.Now(), good(b, "output", 10))
		time.Sleep(time.Minute)
		plant.ids["a"], plant.ids["b"] = "b", "a"
		feed(s, b, time.Now(), good(b, "output", 2))
		feed(s, a, time.Now(), good(a, "output", 20))
		equal(t, "b, which was a", trendOf(t, s, "b", "output", 2), "[1,2]")
		equal(t, "a, which was b", trendOf(t, s, "a", "output", 2), "[10,20]")
		equal(t, "the live trend of b", liveOf(t, s, "b", "output"), strings.Repeat("1,", 60)+"2")
	})
}

func TestALargeSiteStoresItsProminentPointsAndShowsTheOthersLive(t *testing.T) {
	m := parsed(t, `{name: m, points: [{name: top, address: 0, show: headline}, {name: main, address: 1, show: main},
		{name: rest, address: 2}, {name: more, address: 3}]}`)
	for devices, want := range map[int]string{500: "top main rest", 501: "top main", 1001: "top", 2001: "top"} {
		synctest.Test(t, func(t *testing.T) {
			plant := &fixedPlant{}
			s := newTestSink(plant, &memoryArchive{}, decode.Metric)
			for n := range devices {
				plant.add(fmt.Sprint("m", n), m)
			}
			s.DevicesChanged()
			d := plant.devices[0]
			readAll := func() { feed(s, d, time.Now(), good(d, "top", 1), good(d, "main", 1), good(d, "rest", 1)) }
			readAll()
			const path = "/api/trend?device=m0&point=top&point=main&point=rest"
			var stored []string
			for _, line := range fetchJSON[trendAnswer](t, s, path+"&minutes=1").Series {
				equal(t, line.Point+" is marked as live only", line.LiveOnly, line.Values[0] == nil)
				if line.Values[0] != nil {
					stored = append(stored, line.Point)
				}
			}
			equal(t, fmt.Sprint("stored with ", devices, " devices"), strings.Join(stored, " "), want)
			fetch(t, s, path+"&live")
			readAll()
			equal(t, "live, once looked at", strings.HasSuffix(seriesAt(t, s, path+"&live", "rest"), "null,1]"), true)
		})
	}
}
