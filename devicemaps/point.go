package devicemaps

import "fmt"

// Table is one of the four Modbus address spaces.
type Table uint8

// The tables.
const (
	Holding Table = iota
	Input
	Coil
	Discrete
)

var tableNames = []string{"holding", "input", "coil", "discrete"}

func (t Table) String() string { return tableNames[t] }

// IsBits reports whether an address in the table is one bit rather than a word.
func (t Table) IsBits() bool { return t >= Coil }

// ReadFunction returns the function code that reads the table.
func (t Table) ReadFunction() int { return [...]int{3, 4, 1, 2}[t] }

// Tier says how often a point is read.
type Tier uint8

// The tiers. Constant points are read at the start and after a device returns.
const (
	Fast Tier = iota
	Medium
	Slow
	Constant
)

var tierNames = []string{"fast", "medium", "slow", "constant"}

func (t Tier) String() string { return tierNames[t] }

// Kind is what a point's value is, for its whole life.
type Kind uint8

// The kinds. Physical values are floats; codes and counters are integers.
const (
	KindFloat Kind = iota
	KindInteger
	KindBool
	KindText
)

// Quality says whether a sample has a value, and if not, why.
type Quality uint8

// The qualities. Only Good has a value. Unknown is that of a point not yet read, and is never sent out.
const (
	Unknown Quality = iota
	Good
	Invalid
	Unconfigured
	Unsupported
	NotApplicable
	ShortCircuit
	Interrupted
	Stale
	// NotRequested is for a bus that is only listened to: the other master does not ask for the point, or for its unit.
	NotRequested
)

var qualityNames = []string{
	"unknown", "good", "invalid", "unconfigured", "unsupported", "not_applicable", "short_circuit", "interrupted",
	"stale", "not_requested",
}

func (q Quality) String() string { return qualityNames[q] }

// Show is how prominent a point is for people.
type Show uint8

// The levels, by rising prominence.
const (
	// Detail points are for those who look for them.
	Detail Show = iota
	// Diagnostic points are shown apart from the main ones.
	Diagnostic
	// Main points are what an operator watches.
	Main
	// Headline points are main points that a device's page plots first, and whose trend is stored in a site of any size.
	Headline
)

var showNames = []string{"detail", "diagnostic", "main", "headline"}

// Point is one named value of a device.
type Point struct {
	// Index is the point's position in Map.Points, or in History.Fields.
	Index int
	Name  string
	// Title is the name for people, and Note what else they should know.
	Title, Note string
	// Unconfirmed, if not empty, says what is assumed about the point without a document.
	Unconfirmed string
	// OnDisplay, if not empty, says where to read the true value on the device.
	OnDisplay string

	// Derived points are worked out by the collector and have no address.
	Derived bool
	// Computed, if not nil, is the expression of a derived point.
	Computed *Computation
	Table    Table
	Address  int
	Words    int
	// Bit is the bit within the words, counted after the byte order, or -1.
	Bit                     int
	Type                    Type
	LowWordFirst, SwapBytes bool
	Tier                    Tier
	Layout

	Kind Kind
	// Unit is the metric unit, and USUnit the one shown with US units. They may be the same.
	Unit, USUnit string
	// Codings holds the ways to read the number; the first whose condition holds is used.
	Codings []Coding
	// ScaleBy, if not nil, names points that scale this one further.
	ScaleBy *ScaleBy
	// Follows lists the other points that the conditions, ScaleBy and ValidWith look at.
	Follows []*Point
	// ValidWith, if not nil, is a point that must be good for this one to be.
	ValidWith *Point
	// Sentinels are raw values that stand for a quality. Raw values outside a
	// non-empty Valid are invalid, and those in Zero read as 0.
	Sentinels   []Sentinel
	Valid, Zero Spans
	// WordSentinels are those of a bit field or a decimal type that name its words as a whole.
	WordSentinels []Sentinel
	// Fractions may be nil.
	Fractions *Fractions
	// Texts gives the meaning of raw values. With Enum, no other value is expected.
	Texts map[int64]string
	Enum  bool
	// Hex says that the device's display shows the number in hexadecimal.
	Hex bool
	// Counter points only rise, short of a reset.
	Counter bool
	// Resets says that a counter goes back to 0 by itself, such as each midnight.
	Resets bool
	// Problem marks a true or non-zero value as trouble.
	Problem bool
	Show    Show
	// DeviceClass and StateClass are for Home Assistant. They are empty if they follow from the unit.
	DeviceClass, StateClass string
	// Deadband is the least change worth a message, in Unit.
	Deadband float64
	// Role is what the point stands for in a burner.
	Role Role
	// ExplainedWhen, if not empty, holds when a change of this input is only the result of a shutdown.
	ExplainedWhen Condition
	// Setting says that a person sets the value, and the process does not.
	Setting bool

	Writable bool
	// Command, if not nil, is the only raw value that may be written. A command is never read.
	Command *int64
	// WriteFunction is the function code that the register accepts.
	WriteFunction int
	// EEPROM points wear out when written, unless EEPROMUnless is not empty and holds.
	EEPROM       bool
	EEPROMUnless Condition
	// LocalOnly points calibrate, reset or re-address the device, and are never written over the network.
	LocalOnly bool
	// Running marks a clock, whose value has moved on by the time it is read back.
	Running bool
}

// Polled reports whether the point is read from the device.
func (p *Point) Polled() bool { return !p.Derived && p.Command == nil }

// Display writes a code as the device's own display shows it.
func (p *Point) Display(code int64) string {
	switch {
	case !p.Hex:
		return fmt.Sprint(code)
	case code > 0xFF:
		return fmt.Sprintf("0x%04X", code)
	}
	return fmt.Sprintf("0x%02X", code)
}

// Coding turns a raw number into a value: (raw*Factor + Offset) / 10^Decimals.
// Keeping the scale as a decimal fraction avoids rounding errors.
type Coding struct {
	When           Condition
	Factor, Offset float64
	Decimals       int
	// Unit is the one that the device uses in this case. Range and Step are in it.
	Unit string
	// Range is the documented minimum and maximum, or nil.
	Range *[2]float64
	// Step, if not 0, is the spacing of the values that may be written.
	Step float64
}

// Sentinel is a range of raw values that stands for a quality.
type Sentinel struct {
	Span
	Quality Quality
}
