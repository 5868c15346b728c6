package devicemaps

import (
	"time"

	"modbus-collector/devicemaps/yamlfile"
)

// The types in this file are the map format as it is written.

type mapFile struct {
	yamlfile.Source
	Name            string                    `key:"name,required" doc:"The map's name, which becomes the map tag."`
	Extends         string                    `key:"extends" doc:"A built-in map or a file to build on."`
	Remove          []string                  `key:"remove" doc:"Points of the extended map to leave out."`
	Vendor          string                    `key:"vendor" doc:"Who makes the device."`
	OnDisplay       string                    `key:"on_display" doc:"Where to read true values on the device itself."`
	Model           string                    `key:"model" doc:"What the device is."`
	Measurement     string                    `key:"measurement" doc:"The InfluxDB measurement. Default: the map's name."`
	ModelPoint      string                    `key:"model_point" doc:"The point that holds the device's type."`
	FirmwarePoint   string                    `key:"firmware_point" doc:"The point that holds the software version."`
	Order           string                    `key:"order" oneof:"abcd,cdab,badc,dcba" doc:"Byte order of all points; a is the highest byte. cdab is low word first."`
	AddressBase     *int                      `key:"address_base" hint:"0..40001" doc:"How the map's addresses count: from 0 as on the wire, from 1, or 40001 for numbers whose first digit names the table. Default: 0."`
	Table           string                    `key:"table" oneof:"holding,input,coil,discrete" doc:"The table of all points that name none. Default: holding."`
	Serial          serialFile                `key:"serial" doc:"The line settings that the device can have."`
	Limits          limitsFile                `key:"limits" doc:"What the device accepts in one request."`
	Timing          timingFile                `key:"timing" doc:"How the device behaves in time."`
	Poll            pollFile                  `key:"poll" doc:"The default time between reads of each tier."`
	SilenceHints    []string                  `key:"silence_hints" doc:"Likely causes when the device does not answer."`
	Identify        []conditionFile           `key:"identify" doc:"Conditions, of which one is true of such a device."`
	Identity        []string                  `key:"identity" doc:"Points that tell one unit from another, such as a serial number."`
	HistoryIdentity []string                  `key:"history_identity" doc:"Points that tell apart the part that keeps the histories, if it can be moved to another unit."`
	Witness         []string                  `key:"witness" doc:"Points that never read 0 or 0xFFFF in a working device. They tell a blank reply from a true one."`
	Options         []optionFile              `key:"options" doc:"Facts that are not on the bus, which the config gives per device."`
	Types           map[string]*yamlfile.Node `key:"types" doc:"Named sets of point keys. One named as a base type holds that type's defaults."`
	Points          []*yamlfile.Node          `key:"points" doc:"The device's values."`
	Lockout         *lockoutFile              `key:"lockout" doc:"How a burner's lockout is recognised."`
	Histories       []historyFile             `key:"histories" doc:"Lists of error records in the device, the newest first."`
	Events          []eventFile               `key:"events" doc:"Events raised by conditions on points."`
	Remote          *remoteFile               `key:"remote" doc:"Remote control, held as a lease."`
}

type conditionFile map[string][]string

type serialFile struct {
	Bauds          []int  `key:"bauds" range:"300..1000000" doc:"The baud rates that the device offers."`
	StopBits       int    `key:"stop_bits_without_parity" range:"1..2" doc:"Stop bits when parity is none."`
	FactoryAddress int    `key:"factory_address" range:"1..247" doc:"The address of a new device."`
	FactoryBaud    int    `key:"factory_baud" range:"300..1000000" doc:"The baud rate of a new device."`
	FactoryParity  string `key:"factory_parity" oneof:"none,even,odd" doc:"The parity of a new device."`
}

type limitsFile struct {
	yamlfile.Source
	Functions  []int     `key:"functions" range:"1..127" doc:"The function codes that the device knows."`
	ReadWords  int       `key:"read_words" range:"1..125" doc:"The most words in one read."`
	ReadBits   int       `key:"read_bits" range:"1..2000" doc:"The most coils or discrete inputs in one read."`
	WriteWords int       `key:"write_words" range:"1..123" doc:"The most words in one write."`
	SpareBytes bool      `key:"spare_bytes" doc:"Replies may have up to 8 bytes after their data."`
	SameTables bool      `key:"same_tables" doc:"The holding registers also answer as input registers."`
	Readable   spansFile `key:"readable" doc:"Addresses without a point that a read may pass over."`
	Optional   spansFile `key:"optional" doc:"Blocks that some firmware lacks as a whole."`
}

type spansFile struct {
	Holding  Spans `key:"holding" doc:"Addresses or ranges such as 0..20."`
	Input    Spans `key:"input" doc:"Addresses or ranges such as 0..20."`
	Coil     Spans `key:"coil" doc:"Addresses or ranges such as 0..20."`
	Discrete Spans `key:"discrete" doc:"Addresses or ranges such as 0..20."`
}

func (s spansFile) byTable() [4]Spans { return [4]Spans{s.Holding, s.Input, s.Coil, s.Discrete} }

type timingFile struct {
	yamlfile.Source
	Reply     map[int]time.Duration `key:"reply" range:"0s..10s" doc:"Time to the reply, by words read; linear in between."`
	Silence   time.Duration         `key:"silence" range:"0s..10s" doc:"Silence that the bus owes after a reply."`
	Exception time.Duration         `key:"exception" range:"0s..10s" doc:"The longest time to an exception reply."`
	Settle    *time.Duration        `key:"settle" range:"0s..10m" doc:"How long counters may be blank after the device starts."`
	UnitLag   time.Duration         `key:"unit_lag" range:"0s..10m" doc:"How long a value can be in a new unit before its setting says so."`
}

type pollFile struct {
	Fast   time.Duration `key:"fast" range:"10ms..24h" doc:"Time between reads of fast points."`
	Medium time.Duration `key:"medium" range:"10ms..24h" doc:"Time between reads of medium points."`
	Slow   time.Duration `key:"slow" range:"10ms..24h" doc:"Time between reads of slow points."`
}

type optionFile struct {
	yamlfile.Source
	Name   string   `key:"name,required" doc:"The key under a device's options."`
	Values []string `key:"values,required" doc:"The values allowed."`
	Note   string   `key:"note" doc:"What the option says."`
}

type pointFile struct {
	yamlfile.Source
	codingFile
	Name          string             `key:"name" doc:"Letters, digits and underscores."`
	Title         string             `key:"title" doc:"The name for people. Default: made from the name."`
	Note          string             `key:"note" doc:"What else people should know."`
	Unconfirmed   string             `key:"unconfirmed" doc:"What is assumed without a document."`
	OnDisplay     string             `key:"on_display" doc:"Where to read this value on the device itself."`
	Table         string             `key:"table" oneof:"holding,input,coil,discrete" doc:"Default: the map's table."`
	Address       *int               `key:"address" hint:"0..465536" doc:"The address, counted from the map's address_base."`
	Addresses     []int              `key:"addresses" hint:"0..465536" doc:"In place of address: words that are not neighbours, the highest first."`
	Expression    string             `key:"expression" doc:"In place of address: how the value is worked out from other points, as in flow_temperature - return_temperature."`
	Decimals      *int               `key:"decimals" range:"0..9" doc:"How many decimals the result of an expression is rounded to."`
	Bit           *int               `key:"bit" range:"0..63" doc:"One bit of the value; 0 is the lowest."`
	Bits          *Span              `key:"bits" doc:"A field of the value, as in 8..15; 0 is the lowest bit."`
	Type          string             `key:"type" doc:"u8, s8, u16, s16, u32, s32, u48, s48, u64, s64, f16, f32, f64, bcd16, bcd32, mod10k32, mod10k48, mod10k64, bool, string, date, time, datetime, unix32, unix64, or one of the map's types."`
	Words         int                `key:"words" range:"1..125" doc:"The length of a string, or of a date or time whose parts are bytes."`
	CharsPerWord  int                `key:"chars_per_word" range:"1..2" doc:"How many characters each word of a string holds."`
	Parts         []string           `key:"parts" oneof:"year,full_year,month,day,hour,minute,second,skip" doc:"The parts of a date or time, in their order on the wire."`
	BCD           bool               `key:"bcd" doc:"The parts of a date or time are in BCD."`
	ScaleBy       *scaleByFile       `key:"scale_by" doc:"A scale that stands in another register."`
	Order         string             `key:"order" oneof:"abcd,cdab,badc,dcba" doc:"Byte order; a is the highest byte. cdab is low word first."`
	Tier          string             `key:"tier" oneof:"fast,medium,slow,constant" doc:"How often to read. Default: medium."`
	USUnit        string             `key:"us_unit" doc:"The unit shown with US units, where the usual one does not fit."`
	Cases         []caseFile         `key:"cases" doc:"Scales and units that follow other points or options. If none fits, the point is not applicable."`
	ValidWith     string             `key:"valid_with" doc:"A point that must be good for this one to be."`
	Sentinels     map[rawSpan]string `key:"sentinels" oneof:"invalid,unconfigured,unsupported,not_applicable,short_circuit,interrupted" doc:"Raw values that stand for a quality."`
	Valid         []rawSpan          `key:"valid" doc:"Raw values outside these are invalid."`
	Zero          []rawSpan          `key:"zero" doc:"Raw values that mean 0."`
	Texts         map[int64]string   `key:"texts" doc:"The meaning of raw values."`
	Display       string             `key:"display" oneof:"decimal,hex" doc:"How the device's display shows the code."`
	Counter       bool               `key:"counter" doc:"The value only rises, short of a reset."`
	Resets        bool               `key:"resets" doc:"The counter goes back to 0 by itself, such as each midnight."`
	Problem       bool               `key:"problem" doc:"True or non-zero means trouble."`
	Show          string             `key:"show" oneof:"detail,diagnostic,main,headline" doc:"How prominent the point is."`
	DeviceClass   string             `key:"device_class" doc:"Home Assistant's device class, where the unit does not tell."`
	StateClass    string             `key:"state_class" oneof:"measurement,total,total_increasing" doc:"Home Assistant's state class."`
	Deadband      float64            `key:"deadband" range:"0..1e15" doc:"The least change worth an MQTT message, in the metric unit."`
	Role          string             `key:"role" oneof:"flame,output,actuator,process,input,output_bit" doc:"What the point stands for in a burner. Points with a role are recorded around a lockout."`
	ExplainedWhen conditionFile      `key:"explained_when" doc:"When a change of this input is only the result of a shutdown."`
	Setting       bool               `key:"setting" doc:"A person sets the value, so it may wait on a crowded line."`
	Access        string             `key:"access" oneof:"r,rw" doc:"rw lets a config make the point writable."`
	Command       *int64             `key:"command" range:"0..65535" doc:"Makes the point a command that writes this raw value and is never read."`
	WriteAddress  *int               `key:"write_address" hint:"0..465536" doc:"Where the point is written, if not where it is read."`
	WriteFunction int                `key:"write_function" range:"5..16" doc:"5, 6, 15 or 16, where the register accepts only one."`
	EEPROM        bool               `key:"eeprom" doc:"Writing wears the device's memory."`
	EEPROMUnless  conditionFile      `key:"eeprom_unless" doc:"When writing does not wear the memory after all."`
	LocalOnly     bool               "key:\"local_only\" doc:\"Lets only `collector write` write it.\""
	Running       bool               `key:"running" doc:"A clock, which has moved on when it is read back."`
}

type scaleByFile struct {
	PowerOfTen string   `key:"power_of_ten" doc:"A point that holds n, where the value is multiplied by 10 to the power of n."`
	Factor     []string `key:"factor" doc:"A point, or several, that the value is multiplied by."`
}

type codingFile struct {
	Scale  *float64  `key:"scale" range:"-1e12..1e12" doc:"value = raw * scale + offset."`
	Offset *float64  `key:"offset" range:"-1e12..1e12" doc:"value = raw * scale + offset."`
	Unit   string    `key:"unit" doc:"The unit that the device uses."`
	Range  []float64 `key:"range" doc:"The documented minimum and maximum, which writes are held to."`
	Step   float64   `key:"step" range:"0..1e12" doc:"The spacing of the values that may be written."`
}

type caseFile struct {
	yamlfile.Source
	codingFile
	When conditionFile `key:"when,required" doc:"Values of points or options."`
}

type lockoutFile struct {
	yamlfile.Source
	When       conditionFile `key:"when" doc:"Holds while the burner is locked out."`
	PrecededBy conditionFile `key:"preceded_by" doc:"Holds while an error may still turn into a lockout."`
	NoError    Spans         `key:"no_error" doc:"Error codes that mean none. Default: 0."`
	Counter    string        `key:"counter" doc:"The point that counts lockouts."`
	History    string        `key:"history" doc:"The history that records lockouts."`

	Standby      conditionFile      `key:"standby" doc:"Holds while the burner waits for a heat demand."`
	Starting     conditionFile      `key:"starting" doc:"Holds while the burner starts."`
	Operation    conditionFile      `key:"operation" doc:"Holds while the burner fires, after its start."`
	Firing       conditionFile      `key:"firing" doc:"Holds while fuel is released. Default: as operation."`
	HourCounters []string           `key:"hour_counters" doc:"The points that together count the hours fired. Default: hours_run."`
	InputRefresh time.Duration      `key:"input_refresh" range:"0s..10m" doc:"How old the inputs that the device reports may be."`
	Codes        map[int64]codeFile `key:"codes" doc:"What to check, and what the diagnostic codes mean, by error code."`
	PhaseChecks  map[Span]string    `key:"phase_checks" doc:"What to check after any error in a phase."`
}

type codeFile struct {
	yamlfile.Source
	Check          string            `key:"check" doc:"What to look at first."`
	Diagnostics    map[Span]helpFile `key:"diagnostics" doc:"The meaning of diagnostic codes, or of ranges of them."`
	DiagnosticBits map[int]helpFile  `key:"diagnostic_bits" doc:"The meaning of each bit, where the diagnostic code is a sum of bits. 0 is the lowest."`
}

type helpFile struct {
	Text  string `key:"text,short" doc:"What it means."`
	Check string `key:"check" doc:"What to look at first, in place of the error code's check."`
}

type historyFile struct {
	yamlfile.Source
	Name           string           `key:"name,required" doc:"The history's name."`
	Table          string           `key:"table" oneof:"holding,input" doc:"Default: the map's table."`
	Address        int              `key:"address,required" hint:"0..465536" doc:"Where the newest record starts."`
	Records        int              `key:"records,required" range:"1..100" doc:"How many records there are."`
	Words          int              `key:"words,required" range:"1..125" doc:"The length of one record."`
	RecordsPerRead int              `key:"records_per_read" range:"1..100" doc:"Default: 1."`
	Fields         []*yamlfile.Node `key:"fields,required" doc:"Points with addresses from the record's start. Without a type, a field is read as the point of its name."`
	LockoutWhen    conditionFile    `key:"lockout_when" doc:"Tells lockouts from other errors. Default: all are lockouts."`
	Counter        string           `key:"counter" doc:"A point that changes when a record is added."`
}

type eventFile struct {
	yamlfile.Source
	Name      string        `key:"name,required" doc:"The rule's name."`
	Kind      string        `key:"kind" doc:"The kind of event. Default: the name."`
	When      conditionFile `key:"when" doc:"Raises the event when it becomes true."`
	Code      *int64        `key:"code" doc:"The event's code."`
	Text      string        `key:"text" doc:"The event's text."`
	Check     string        `key:"check" doc:"What to look at first."`
	Momentary bool          `key:"momentary" doc:"No event follows when the condition ends."`
	Severity  string        `key:"severity" oneof:"info,warning,critical" doc:"How a person is notified; info is not at all. Default: warning, and info for a momentary event."`
}

type remoteFile struct {
	yamlfile.Source
	Mode      string           `key:"mode" doc:"The point that switches between local and remote."`
	Local     int64            `key:"local" range:"0..65535" doc:"Its raw value for local."`
	Remote    int64            `key:"remote" range:"0..65535" doc:"Its raw value for remote."`
	Operation string           `key:"operation" doc:"The point that says what the device follows while remote."`
	Neutral   int64            `key:"neutral" doc:"The raw value of operation that remote mode starts with when no setpoint is given. Default: 0."`
	Targets   map[string]int64 `key:"targets" range:"0..65535" doc:"The setpoints, each with the raw value of operation that makes it count."`
}

// Schema returns the JSON Schema of a map file, for editors.
func Schema() ([]byte, error) {
	return yamlfile.Schema[mapFile, pointFile]("Modbus Collector device map")
}
