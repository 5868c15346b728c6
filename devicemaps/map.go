// Package devicemaps holds what the collector knows about devices: the built-in
// YAML maps, and the loading and checking of a user's own.
//
// A loaded Map is shared between devices and must not be changed.
package devicemaps

import (
	"slices"
	"strings"
	"time"
)

// Points that mean the same in every burner map. A map with a lockout rule
// gets Lockout and LockoutCount, and its events are filled from the others.
const (
	Phase          = "phase"
	Output         = "output"
	OutputStage    = "output_stage"
	Fuel           = "fuel"
	ErrorCode      = "error_code"
	DiagnosticCode = "diagnostic_code"
	ErrorClass     = "error_class"
	ErrorPhase     = "error_phase"
	StartupCount   = "startup_count"
	HoursRun       = "hours_run"
	Lockout        = "lockout"
	LockoutCount   = "lockout_count"
)

// Map describes one kind of device.
type Map struct {
	Name        string
	Vendor      string
	Model       string
	Measurement string
	// Digest changes with any key or value of the map, of one that it extends, or of its fault texts.
	Digest string
	// Sources has the map's own file first, then those that it extends. FaultTexts is empty if it has none.
	Sources    []Source
	FaultTexts FaultTexts
	// OnDisplay says where to read true values on the device, for points that do not say so themselves.
	OnDisplay string
	Points    []*Point
	// AddressBase is how the file counts addresses: 0, 1 or 40001. All addresses here are those on the wire.
	AddressBase int
	// ModelPoint and FirmwarePoint say what a device calls itself. Either may be nil.
	ModelPoint, FirmwarePoint *Point
	Options                   []Option
	Limits                    Limits
	Timing                    Timing
	Serial                    Serial
	Poll                      Periods
	// Identify holds alternatives, of which one is true of a device of this kind.
	Identify []Condition
	// Identity tells one unit of this kind from another. HistoryIdentity does so for a
	// part that keeps the histories and can move between units, such as a display.
	Identity, HistoryIdentity []*Point
	// Witness lists points that are never all 0 or all 0xFFFF in a working device.
	// They tell a blank reply from a true one.
	Witness []*Point
	// SilenceHints are the likely causes when such a device does not answer.
	SilenceHints []string
	Lockout      *LockoutRule
	Histories    []*History
	Events       []EventRule
	Remote       *Remote
	// Warnings tell of what is written in the map's files, and may not do what was meant.
	Warnings []string

	byName map[string]*Point
}

// Point returns the point of that name, or nil.
func (m *Map) Point(name string) *Point { return m.byName[name] }

// PointNames lists the names of all points, in the map's order.
func (m *Map) PointNames() []string {
	names := make([]string, len(m.Points))
	for i, p := range m.Points {
		names[i] = p.Name
	}
	return names
}

// Readable reports whether the device may be asked for an address.
func (m *Map) Readable(table Table, address int) bool {
	if table == Input && m.Limits.SameTables {
		table = Holding
	}
	return m.Limits.readable[table].Contains(int64(address))
}

// Option is a fact that is not on the bus, which the config gives per device.
type Option struct {
	Name   string
	Values []string
	Note   string
}

// Match returns the option's value that text names, in any letter case or spelling of a unit.
func (o Option) Match(text string) (string, bool) {
	for _, value := range o.Values {
		if strings.EqualFold(spellUnit(value), spellUnit(text)) {
			return value, true
		}
	}
	return "", false
}

// Limits are what a device accepts in one request.
type Limits struct {
	Functions                       []int
	ReadWords, ReadBits, WriteWords int
	// SameTables says that the holding registers also answer as input registers.
	SameTables bool
	// SpareBytes says that replies may have bytes after their data.
	SpareBytes bool
	// Optional holds, per table, blocks that some firmware lacks as a whole.
	Optional [4]Spans

	readable [4]Spans
}

// MaxRead returns the most addresses that one read of a table may span.
func (l *Limits) MaxRead(table Table) int {
	if table.IsBits() {
		return l.ReadBits
	}
	return l.ReadWords
}

// Supports reports whether the device knows a function code.
func (l *Limits) Supports(function int) bool { return slices.Contains(l.Functions, function) }

// Timing is how a device behaves in time.
type Timing struct {
	// Silence is owed by the whole bus after this device's reply.
	Silence time.Duration
	// Exception is the longest that the device takes to refuse a request.
	Exception time.Duration
	// Settle is how long counters and constants may be blank after the device starts.
	Settle time.Duration
	// UnitLag is how long a value can be in a new unit before the setting of that unit reads so.
	UnitLag time.Duration
	// Modelled says that the map gives reply times; otherwise ReplyTime is a guess.
	Modelled bool

	reply []replyTime // by rising words
}

type replyTime struct {
	words int
	after time.Duration
}

// ReplyTime returns how long the device takes to start answering a read of so many words.
func (t *Timing) ReplyTime(words int) time.Duration {
	previous := t.reply[0]
	for _, next := range t.reply {
		if words <= next.words {
			if next == previous {
				break
			}
			return previous.after +
				(next.after-previous.after)*time.Duration(words-previous.words)/time.Duration(next.words-previous.words)
		}
		previous = next
	}
	return previous.after
}

// Serial holds the line settings that a device can have. Zero values are unknown.
type Serial struct {
	Bauds []int
	// StopBitsWithoutParity is 1 or 2. With parity there is always 1.
	StopBitsWithoutParity int
	FactoryAddress        int
	FactoryBaud           int
	FactoryParity         string
}

// Periods holds the wanted time between reads, indexed by Fast, Medium and Slow.
type Periods [Constant]time.Duration

// LockoutRule says how a burner's lockout is recognised.
type LockoutRule struct {
	When Condition
	// PrecededBy holds while an error may still turn into a lockout.
	PrecededBy Condition
	// NoError holds the error codes that mean none.
	NoError Spans
	// Counter is the device's own count of lockouts, and History where it records them. Either may be nil.
	Counter *Point
	History *History
	// States tell standby, start and operation apart. The first that holds counts.
	States []StateRule
	// Firing holds while fuel is released. It is empty if the map does not tell.
	Firing Condition
	// HourCounters together count the hours fired.
	HourCounters []*Point
	// InputRefresh is how old the inputs that the device reports may be.
	InputRefresh time.Duration

	codes       map[int64]errorHelp
	phaseChecks []spanHelp
}

// History is a list of error records in a device, the newest first.
type History struct {
	Name           string
	Table          Table
	Address        int
	Records        int
	Words          int // of one record
	RecordsPerRead int
	// Fields are points whose Address counts from the start of a record.
	Fields []*Point
	// LockoutWhen tells lockouts from other errors by the fields. Empty means that all are lockouts.
	LockoutWhen Condition
	// Counter, if not nil, changes when a record is added.
	Counter *Point
}

// EventRule raises an event when its condition becomes true.
type EventRule struct {
	Name string
	Kind string
	When Condition
	Code *int64
	Text string
	// Check, if not empty, says what to look at first.
	Check string
	// Momentary events mark an instant. The others get a "_cleared" event when the condition ends.
	Momentary bool
	Severity  string
}

// The severities of events and alerts. Nobody is notified of SeverityInfo.
const (
	SeverityInfo     = "info"
	SeverityWarning  = "warning"
	SeverityCritical = "critical"
)

// Remote describes remote control, which is held as a lease.
type Remote struct {
	// Mode is the point that switches between the raw values Local and Remote.
	Mode          *Point
	Local, Remote int64
	// Operation, if not nil, says what the device follows while it is remote.
	Operation *Point
	// Neutral is the value of Operation that remote mode starts with when no setpoint is given.
	Neutral int64
	// Targets are the setpoints, each with the value of Operation that makes it count.
	Targets map[*Point]int64
}

// Governs reports whether writing p needs the lease.
func (r *Remote) Governs(p *Point) bool {
	if r == nil {
		return false
	}
	_, target := r.Targets[p]
	return target || p == r.Mode || p == r.Operation
}
