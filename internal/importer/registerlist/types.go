package registerlist

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps"
)

// writtenType is what a cell says of a type.
type writtenType struct {
	devicemaps.Type
	known bool
	// family is "u", "s" or "mod10k" for a type whose width is not said.
	family string
	// bareWidth is "16" for "16 bit", which says nothing of the sign.
	bareWidth string
	order     string
	// size is the number in string[8], in words or characters.
	size                                  int
	isBit, isFlags, isCounter, isHighByte bool
	// isReversed says that the order is not abcd, but not which it is.
	isReversed bool
	// isUncertain says that vendors also use the name for something else.
	isUncertain bool
}

func (t writtenType) isBool() bool   { return t.known && t.Type == devicemaps.Bool }
func (t writtenType) isString() bool { return t.known && t.Type == devicemaps.String }
func (t writtenType) isByte() bool   { return t.Type == devicemaps.U8 || t.Type == devicemaps.S8 }

var (
	stringType  = pattern{source: `^(?:string|str|ascii|char|text|utf8)(\d{0,3})$`}
	orderedType = pattern{source: `^(.+?)(abcd|cdab|badc|dcba|bigendian|littleendian|be|le|sw|sb)$`}
	wordyType   = pattern{source: `^(?:(\d\d)bits?)?(unsigned|signed|u|s|float)?(?:integer|int|` +
		`ingpoint)?(?:(\d\d)(?:bits?)?)?(unsigned|signed|u|s)?t?$`}
	flagsType  = pattern{source: `^(enum|acc|bitfield|bitmap|bitmask|bits)(16|32|64)$`}
	widthAfter = pattern{source: `^(.*?)(8|16|32|64)bits?$`}
)

func isType(cell string) bool {
	t := parseType(cell, false)
	return t.known || t.family != "" || t.bareWidth != ""
}

// parseType reads a type. In ioBroker's names, le reverses all bytes; vendors also use it for the words alone.
func parseType(cell string, ioBroker bool) writtenType {
	const longest = 60
	if len(cell) > longest {
		return writtenType{}
	}
	name := joinedWords(cell)
	t := plainType(name)
	if match := widthAfter.groups(name); !t.known && match != nil { // as "Double word - 32 bit"
		if inner := plainType(match[1]); inner.known && strconv.Itoa(16*inner.Words()) == match[2] {
			return inner
		} else if match[1] == "" {
			return writtenType{bareWidth: match[2]}
		}
	}
	if match := orderedType.groups(name); !t.known && match != nil {
		t = plainType(match[1])
		switch suffix := match[2]; {
		case suffix == "be" || suffix == "bigendian":
			t.order = "abcd"
		case len(suffix) == 4:
			t.order = suffix
		case !ioBroker && t.Words() < 2:
			return writtenType{}
		case !ioBroker:
			t.isReversed = true
		case t.isByte():
			t.isHighByte = true
		default:
			t.order = map[string]string{"le": "dcba", "sw": "cdab", "sb": "badc"}[suffix]
		}
	}
	return t
}

func plainType(name string) (t writtenType) {
	for _, pair := range [...][2]string{
		{"ieee754", ""}, {"ieee", ""}, {"ohnevorzeichen", "unsigned"}, {"mitvorzeichen", "signed"},
		{"gleitkommazahl", "float"}, {"gleitkomma", "float"}, {"doubleword", "dword"},
	} {
		name = strings.ReplaceAll(name, pair[0], pair[1])
	}
	saysBits := strings.Contains(name, "bit")
	if match := stringType.groups(name); match != nil && name != "char" {
		t.size, _ = strconv.Atoi(match[1]) // 0 for none
		name = "string"
	} else if match := flagsType.groups(name); match != nil {
		name, t.isFlags, t.isCounter = "u"+match[2], strings.HasPrefix(name, "bit"), match[1] == "acc"
	}
	switch name {
	case "bit":
		name, t.isBit = "bool", true
	case "sunssf":
		name = "s16"
	case "int", "integer", "signed", "signedint", "signedinteger", "long", "signedlong":
		t.family = "s"
	case "uint", "unsigned", "unsignedint", "unsignedinteger", "ulong", "unsignedlong", "enum":
		t.family = "u"
	case "bitmap", "bitfield", "bitmask":
		t.family, t.isFlags = "u", true
	case "mod10", "mod10k":
		t.family = "mod10k"
	}
	if match := wordyType.groups(name); match != nil && match[1]+match[3] != "" && match[2]+match[4] != "" {
		name = cmp.Or(match[4], match[2])[:1] + match[1] + match[3]
	}
	t.Type, t.known = devicemaps.ParseType(name)
	// Each vendor lays out dates in a way of its own.
	t.known = t.known && !slices.Contains([]devicemaps.Type{devicemaps.Date, devicemaps.Time, devicemaps.DateTime},
		t.Type) && name != "timestamp"
	// Unlike float16, a "16-bit float" is often an integer with a scale.
	t.isUncertain = t.known && t.IsFloat() && t.Words() == 1 && saysBits
	return t
}
