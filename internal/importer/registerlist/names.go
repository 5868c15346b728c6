package registerlist

import (
	"cmp"
	"strconv"
	"strings"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/naming"
)

// words returns the runs of ASCII letters and digits in a text, in lower case, with ä as ae and é as e.
func words(text string) []string {
	bare := naming.WithoutAccents(strings.ToLower(text))
	return strings.FieldsFunc(bare, func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') })
}

func joinedWords(text string) string { return strings.Join(words(text), "") }

// indexOfWord returns where a word stands in a list of them with spaces between, or -1.
func indexOfWord(list, word string) int {
	for at := 0; word != ""; at++ {
		found := strings.Index(list[at:], word)
		at += found
		if found < 0 {
			break
		} else if end := at + len(word); (at == 0 || list[at-1] == ' ') && (end == len(list) || list[end] == ' ') {
			return at
		}
	}
	return -1
}

// shownTitle is the title without what the map says in other keys, such as the unit.
func (p *point) shownTitle() string { return cmp.Or(p.label, p.title()) }

var (
	camelHump = pattern{source: `(\p{Ll}{2})(\p{Lu})`}
	rowNumber = pattern{source: `^(\d+)[._] ?\pL`}
)

// nameOf makes a point's name from its title. It leaves room for what makes the name unique.
func nameOf(title string) string {
	const longest = 48
	name := strings.Join(words(camelHump.replace(title, "$1 $2")), "_")
	if name != "" && name[0] <= '9' {
		name = "point_" + name
	}
	if len(name) > longest {
		name = name[:longest]
		if end := strings.LastIndexByte(name, '_'); end > longest/2 {
			name = name[:end]
		}
	}
	return name
}

// giveNames adds the address to a name that is taken. The first point of a name keeps it.
func giveNames(points []*point) {
	taken, numbered := map[string]int{}, numberedRows(points)
	for _, p := range points {
		p.name = nameOf(p.shownTitle())
		if match := rowNumber.groups(p.shownTitle()); match != nil && numbered {
			p.name = nameOf(p.shownTitle()[len(match[1]):])
		}
		if p.name == "" || devicemaps.IsReservedName(p.name) || taken[p.name] > 0 {
			p.name = cmp.Or(p.name, "register") + "_" + strconv.Itoa(p.address)
		}
		for stem := p.name; taken[p.name] > 0; {
			taken[stem]++
			p.name = stem + "_" + strconv.Itoa(taken[stem])
		}
		taken[p.name]++
	}
}

// numberedRows reports whether most titles start with a number that only counts them, as in "7_Voltage".
func numberedRows(points []*point) bool {
	numbers := map[string]bool{}
	for _, p := range points {
		if match := rowNumber.groups(p.title()); match != nil {
			numbers[match[1]] = true
		}
	}
	return len(numbers) > max(2, len(points)/2)
}
