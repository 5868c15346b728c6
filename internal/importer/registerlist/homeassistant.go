package registerlist

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/csvfile"
)

var (
	yamlAddress       = pattern{source: `(?m)^ *(- +)?address: +\S+ *(#.*)?$`}
	oneValueStructure = pattern{source: `^([<>!]) ?1?([hHiIlLqQefd])$`}
	yamlAnchor        = pattern{source: `&[\w-]+`}
	tagOrAlias        = pattern{source: `(?m)(?::|^ *-) +(?:!\w+|\*[\w-]+)`}
)

// standAlone makes plain text of tags such as !secret, and of aliases whose anchor is in another file.
func standAlone(text string) string {
	anchors := map[string]bool{}
	for _, anchor := range yamlAnchor.regexp().FindAllString(text, -1) {
		anchors[anchor[1:]] = true
	}
	return tagOrAlias.regexp().ReplaceAllStringFunc(text, func(match string) string {
		at := strings.IndexAny(match, "!*")
		if match[at] == '*' && anchors[match[at+1:]] {
			return match
		}
		return match[:at] + "$" + match[at+1:]
	})
}

// fromHomeAssistant reads a configuration.yaml, a list of hubs, one hub, or a bare list of sensors.
func fromHomeAssistant(text string, s *settings, r *report) (entries []entry, err error) {
	var problems yamlfile.Problems
	root := yamlfile.Parse(s.fileName, []byte(standAlone(text)), &problems)
	if len(problems) > 0 {
		return nil, fmt.Errorf("line %d: %s", problems[0].Line, problems[0].Text)
	}
	root = cmp.Or(root.Get("modbus"), root)
	items := root.Items()
	if items == nil {
		items = []*yamlfile.Node{root}
	}
	for _, item := range items {
		if item.Has("address") {
			entries = append(entries, readEntity(item, "", "", maxLines-len(entries), r)...)
			continue
		}
		hub := ""
		if len(items) > 1 {
			hub = csvfile.Clean(item.Get("name").Text()) + "/"
		}
		for _, kind := range []string{"sensors", "binary_sensors", "switches", "lights", "fans", "covers", "climates"} {
			if list := item.Get(kind); list.Text() != "" {
				r.warnf(list.Line, "the %s are in another file; import that too", kind)
			}
			for _, entity := range item.Get(kind).Items() {
				entries = append(entries, readEntity(entity, kind, hub, maxLines-len(entries), r)...)
			}
		}
	}
	switch {
	case len(entries) == 0:
		return nil, errors.New("found no Modbus sensor of Home Assistant; if the config has `modbus: " +
			"!include FILE`, import that file")
	case cmp.Or(s.Base, "0") != "0" || cmp.Or(s.Scale, "multiply") != "multiply":
		return nil, errors.New("in Home Assistant, addresses count from 0 and the scale multiplies; " +
			"leave out --base and --scale")
	}
	s.Base, s.Scale = "0", "multiply"
	return entries, nil
}

// knownKeys are those that are read, and those that do not change a value.
const knownKeys = "name address device_address slave input_type data_type structure count swap reverse_order scale " +
	"offset unit_of_measurement nan_value " +
	"state_class device_class scan_interval virtual_count slave_count unique_id precision lazy_error_count icon hub"

// readEntity reads one entity with Home Assistant's defaults, and up to room further sensors that it stands for. Its
// kind is empty in a bare list.
func readEntity(node *yamlfile.Node, kind, hub string, room int, r *report) []entry {
	get := func(key string) string { return csvfile.Clean(node.Get(key).Text()) }
	e := entry{section: &section{isConfig: true, hasTypes: true, lengthPerWord: 1}, line: node.Line}
	e.cells[nameColumn], e.cells[addressColumn] = get("name"), get("address")
	e.cells[deviceColumn] = hub + cmp.Or(get("device_address"), get("slave"), "1")
	if address := e.cells[addressColumn]; len(address) > 1 && address[0] == '0' &&
		strings.Trim(address, "01234567") == "" {
		e.fault = "Home Assistant reads an address that starts with 0 as octal; write it without the 0"
	}
	if kind == "" && (node.Has("write_type") || node.Has("command_on") || node.Has("verify") ||
		node.Has("target_temp_register")) {
		kind = "entities that write"
	}
	switch table := get("input_type"); {
	case node.Has("<<"):
		e.fault = "it takes keys from an anchor that is not in this file"
	case kind == "binary_sensors" || kind == "" && (table == "coil" || table == "discrete_input"):
		e.cells[tableColumn], e.cells[typeColumn] = cmp.Or(table, "coil"), "bool"
		if table == "holding" || table == "input" {
			e.cells[bitColumn] = "0"
		}
	case kind == "sensors" || kind == "":
		e.cells[tableColumn], e.cells[typeColumn] = cmp.Or(table, "holding"), cmp.Or(get("data_type"), "int16")
		e.cells[lengthColumn], e.cells[unitColumn] = get("count"), get("unit_of_measurement")
		e.cells[scaleColumn], e.cells[offsetColumn] = unambiguous(get("scale")), unambiguous(get("offset"))
		e.fault = cmp.Or(readByteLayout(&e, get), e.fault)
	default:
		e.fault = kind + " are not imported, only sensors and binary sensors"
	}
	if e.fault != "" {
		return []entry{e}
	}
	var keys map[string]*yamlfile.Node
	yamlfile.Decode("the entity", node, &keys, &yamlfile.Problems{}) // what is no mapping has no address, and is skipped
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if indexOfWord(knownKeys, key) < 0 {
			r.warnf(e.line, "`%.40s` is not taken over", key)
		}
	}
	e.extras = entityExtras(get)
	further, _ := strconv.Atoi(cmp.Or(get("virtual_count"), get("slave_count"))) // 0 for none
	return withFurtherSensors(e, min(further, room, mostFurtherSensors))
}

// mostFurtherSensors is what one request can read.
const mostFurtherSensors = 2000

// withFurtherSensors adds the sensors of `virtual_count`, which follow at the next addresses.
func withFurtherSensors(first entry, further int) []entry {
	entries := []entry{first}
	address, _, err := parseAddress(first.cells[addressColumn], false)
	length, _ := strconv.Atoi(first.cells[lengthColumn]) // 0 for none
	words := cmp.Or(parseType(first.cells[typeColumn], false).Words(), length)
	for i := 1; i <= further && err == nil && words > 0; i++ {
		e := first
		e.cells[nameColumn] = fmt.Sprintf("%s %d", first.cells[nameColumn], i)
		e.cells[addressColumn] = strconv.Itoa(address + i*words)
		e.extras = slices.Clone(first.extras)
		entries = append(entries, e)
	}
	return entries
}

// readByteLayout reads the keys that order the bytes, and a Python `structure` of one value.
func readByteLayout(e *entry, get func(key string) string) (fault string) {
	const swapsWords, swapsBytes = 1, 2
	swaps := slices.Index([]string{"none", "word", "byte", "word_byte"}, cmp.Or(get("swap"), "none"))
	if swaps < 0 {
		return fmt.Sprintf("unknown swap %.40q", get("swap"))
	} else if indexOfWord("true yes on", strings.ToLower(get("reverse_order"))) >= 0 { // what `swap: word` was once called
		swaps |= swapsWords
	}
	if e.cells[typeColumn] == "custom" {
		match := oneValueStructure.groups(get("structure"))
		if match == nil {
			return fmt.Sprintf("it has the custom structure %.40q; add a point for each of its values", get("structure"))
		} else if match[1] == "<" {
			swaps ^= swapsWords | swapsBytes
		}
		e.cells[typeColumn] = strings.Fields("s16 u16 s32 u32 s32 u32 s64 u64 f16 f32 f64")[strings.Index("hHiIlLqQefd",
			match[2])]
	}
	e.cells[orderColumn] = []string{"abcd", "cdab", "badc", "dcba"}[swaps]
	return ""
}

// unambiguous keeps a YAML number such as 1.125 from being taken for 1125 with a thousands mark.
func unambiguous(number string) string {
	if groupedNumber.matches(number) && strings.Contains(number, ".") {
		return number + "e0"
	}
	return number
}

func entityExtras(get func(key string) string) (extras []field) {
	if raw, err := strconv.ParseInt(get("nan_value"), 0, 64); err == nil {
		extras = append(extras, field{"sentinels", fmt.Sprintf("{%#x: invalid}", raw)})
	}
	if get("state_class") == "total_increasing" {
		extras = append(extras, field{"counter", "true"})
	} else if class := get("state_class"); class != "" {
		extras = append(extras, field{"state_class", scalar(class)})
	}
	if class := get("device_class"); class != "" {
		extras = append(extras, field{"device_class", scalar(class)})
	}
	switch seconds, _ := strconv.Atoi(get("scan_interval")); {
	case seconds >= 30:
		extras = append(extras, field{"tier", "slow"})
	case seconds == 1 || seconds == 2:
		extras = append(extras, field{"tier", "fast"})
	}
	return extras
}
