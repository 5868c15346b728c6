// Package trend keeps the trend of each numeric point: seconds in memory, and minutes and hours in a store.
package trend

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/series"
)

// MostStoredPoints bounds the memory and the writes to the card. A site with more stores only its more prominent
// points, but always its headline points.
const MostStoredPoints = 2000

// Plant is the running collector. If it has a method DeviceID(name string) string, trends go by that and not by name.
type Plant interface {
	Devices() []*collector.Device
	Values(device string) []collector.Value
}

// Trends records readings and answers queries. It is safe for concurrent use.
type Trends struct {
	plant        Plant
	store        Store
	clock        *clock.Clock
	log          *slog.Logger
	damageLogged atomic.Bool

	mu sync.Mutex
	// leastShow is that of the least prominent points that are stored.
	leastShow devicemaps.Show
	channels  map[channelsKey]*series.Channels
	// tracks go by the device's settings, so that no value stands on after a reload has changed them.
	tracks map[*collector.Device]*track
	// live is by device id.
	live map[string]*liveRing
}

type channelsKey struct {
	mapDigest string
	leastShow devicemaps.Show
}

// track holds a device's minutes until their block is saved.
type track struct {
	deviceID   string
	blockStart clock.Moment
	minutes    *series.Rollup
	newest     int64
}

// New returns trends that record from now on. The clock is the store's, and the one that readings are stamped from.
func New(plant Plant, store Store, c *clock.Clock, log *slog.Logger) *Trends {
	t := &Trends{
		plant: plant, store: store, clock: c, log: log,
		channels: map[channelsKey]*series.Channels{}, tracks: map[*collector.Device]*track{}, live: map[string]*liveRing{},
	}
	t.Tidy()
	return t
}

// Has reports whether a point has a trend.
func Has(p *devicemaps.Point) bool { return p.Kind != devicemaps.KindText && p.Command == nil }

// IsStepped reports whether a point's trend has last values, and not means.
func IsStepped(p *devicemaps.Point) bool { return p.Kind != devicemaps.KindFloat || p.Counter }

// runningID returns "" for a device that is not running.
func (t *Trends) runningID(d *collector.Device) string {
	if plant, hasIDs := t.plant.(interface{ DeviceID(name string) string }); hasIDs {
		return plant.DeviceID(d.Name)
	}
	return d.Name
}

func (t *Trends) idOf(d *collector.Device) string { return cmp.Or(t.runningID(d), d.Name) }

// Reading adds a reading to its device's trends.
func (t *Trends) Reading(r collector.Reading) {
	id := t.runningID(r.Device)
	at := t.clock.MomentOf(r.Time)
	toWall := time.Duration(r.Time.UnixMilli()-at.Milli) * time.Millisecond

	t.mu.Lock()
	defer t.mu.Unlock()
	tr := t.tracks[r.Device]
	if tr == nil {
		tr = &track{deviceID: r.Device.Name, minutes: series.NewRollup(t.channelsOf(r.Device.Map, t.leastShow), time.Minute)}
		t.tracks[r.Device] = tr
	}
	id = cmp.Or(id, tr.deviceID)
	// A computed point has the time of its oldest input, and must not reopen a minute.
	if len(r.Samples) > 0 && r.Samples[0].Point.Computed != nil {
		at.Milli = max(at.Milli, tr.newest)
	}
	tr.newest = at.Milli
	age := at.Milli - tr.blockStart.Milli
	if id != tr.deviceID || age < 0 || age >= BlockSpan.Milliseconds() {
		t.save(tr)
		tr.deviceID = id
		// All blocks end at the same minutes, so that they share one write.
		tr.blockStart = at.Add(-r.Time.Sub(r.Time.Truncate(BlockSpan)))
	}
	tr.minutes.MoveTo(at.Milli, toWall)
	tr.minutes.AddSamples(r.Samples)
	if live := t.liveRingOf(id, r.Device.Map); live != nil {
		live.Add(at.Milli, r.Samples)
	}
}

func (t *Trends) channelsOf(m *devicemaps.Map, leastShow devicemaps.Show) *series.Channels {
	key := channelsKey{m.Digest, leastShow}
	if t.channels[key] == nil {
		t.channels[key] = series.NewChannels(m, func(p *devicemaps.Point) (series.Channel, bool) {
			return series.Channel{Stepped: IsStepped(p)}, Has(p) && p.Show >= leastShow
		})
	}
	return t.channels[key]
}

func (t *Trends) save(tr *track) {
	if part := tr.minutes.Take(); part.File != nil {
		t.store.SaveBlock(NewBlock(tr.deviceID, time.Minute, tr.blockStart.Run, part))
	}
}

// SaveAll saves the open blocks, as before a stop.
func (t *Trends) SaveAll() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, tr := range t.tracks {
		t.save(tr)
	}
}

// Tidy follows the plant's devices, and saves the blocks that no later reading has closed.
// Call it once a minute, and after a reload.
func (t *Trends) Tidy() {
	devices := t.plant.Devices()
	leastShow := leastShowToStore(devices)
	running, ids, digests := map[*collector.Device]bool{}, map[string]bool{}, map[string]bool{}
	for _, d := range devices {
		running[d] = true
		ids[t.idOf(d)] = true
		digests[d.Map.Digest] = true
	}
	now := t.clock.Moment()

	t.mu.Lock()
	defer t.mu.Unlock()
	for d, tr := range t.tracks {
		outdated := !running[d] || leastShow != t.leastShow
		if outdated || now.Milli-tr.blockStart.Milli >= (BlockSpan+time.Minute).Milliseconds() {
			t.save(tr)
		}
		if outdated {
			delete(t.tracks, d)
		}
	}
	maps.DeleteFunc(t.live, func(id string, _ *liveRing) bool { return !ids[id] })
	maps.DeleteFunc(t.channels, func(key channelsKey, _ *series.Channels) bool { return !digests[key.mapDigest] })
	if leastShow > t.leastShow {
		t.log.Info("the site is too large to store all trends; the less prominent points have only a live trend",
			"most_points", MostStoredPoints)
	}
	t.leastShow = leastShow
	for _, live := range t.live {
		if live.asked.IsZero() {
			live.LeastShow = leastShow
		}
	}
}

// leastShowToStore takes whole levels of `show`, from the top, as long as their points fit in MostStoredPoints.
func leastShowToStore(devices []*collector.Device) devicemaps.Show {
	var counts [devicemaps.Headline + 1]int
	for _, d := range devices {
		for _, p := range d.Map.Points {
			if Has(p) && !slices.Contains(d.Exclude, p.Name) {
				counts[p.Show]++
			}
		}
	}
	least, stored := devicemaps.Headline, counts[devicemaps.Headline]
	for least > devicemaps.Detail && (counts[least-1] == 0 || stored+counts[least-1] <= MostStoredPoints) {
		least--
		stored += counts[least]
	}
	return least
}
