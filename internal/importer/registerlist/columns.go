package registerlist

import (
	"slices"
	"strconv"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

type column uint8

// Where a heading fits several columns, the earlier one has the first choice.
const (
	addressColumn column = iota
	tableColumn
	typeColumn
	nameColumn
	offsetColumn
	lengthColumn
	descriptionColumn
	noteColumn
	unitColumn
	formatColumn
	signColumn
	bitColumn
	scaleColumn
	decimalsColumn
	formulaColumn
	rawColumn
	codesColumn
	minimumColumn
	maximumColumn
	defaultColumn
	stepColumn
	exampleColumn
	invalidColumn
	orderColumn
	accessColumn
	deviceColumn
	groupColumn
	columnCount
	ignoredColumn = columnCount
)

// columnNames holds the role of each column in --column, and its usual headings as keyOf joins them, the best first.
// A stem finds a column under a heading that is in no list, such as "Scale factor of the value".
var columnNames = [columnCount]struct{ role, headings, stems string }{
	addressColumn: {"address",
		"address adresse addr adr modbusaddress modbusadresse registeraddress registeradresse regaddress regaddr " +
			"startaddress startadresse " +
			"register modbusregister reg registernumber registernummer registerno registernr regno regnr startregister " +
			"startreg holdingregister inputregister " +
			"protocoladdress protokolladresse pduaddress dataaddress datenadresse registerid memory hex dec dez decimal " +
			"dezimal start offset id", "addr adresse"},
	tableColumn: {"table",
		"table tabelle registertype registertyp registerart regtype objecttype objekttyp modbustype functioncode " +
			"functioncodes funktionscode fc " +
			"readfunction function funktion area bereich type typ register", ""},
	typeColumn: {
		"type", "datatype datentyp type typ dtype valuetype dataformat datenformat format sizeofvariable variablesize",
		"datatype datentyp",
	},
	nameColumn: {"name", "name registername parametername signalname variablename pointname tagname fieldname " +
		"bezeichnung kurzbezeichnung parameter signal variable " +
		"datapoint datenpunkt point tag label title titel messwert messgroesse measurement item register quantity groesse",
		"name bezeichnung"},
	offsetColumn: {"offset", "offset valueoffset", ""},
	lengthColumn: {"length",
		"length laenge len size groesse words wordcount woerter worte registers count anzahl quantity qty " +
			"numberofregisters noofregisters " +
			"registercount anzahlregister registeranzahl datalength datenlaenge bytes cnt register",
		"length laenge anzahl datasize registersize wordsize bytesize sizein"},
	descriptionColumn: {
		"description", "description beschreibung desc meaning bedeutung designation benennung content inhalt text " +
			"function funktion", "descr beschreibung designation benennung",
	},
	noteColumn: {
		"note", "note notes remark remarks comment comments bemerkung bemerkungen kommentar hinweis hinweise anmerkung " +
			"anmerkungen info details", "",
	},
	unitColumn: {
		"unit", "unit units einheit einheiten uom unitofmeasurement unitofmeasure engineeringunit engineeringunits " +
			"engunit masseinheit dbusunit", "unit einheit",
	},
	formatColumn: {"format", "format dataformat datenformat darstellung", "format"},
	signColumn:   {"sign", "signed sign vorzeichen", ""},
	bitColumn:    {"bit", "bit bits bitnumber bitno bitnr bitnummer bitposition", ""},
	scaleColumn: {"scale",
		"scale scalefactor scaling scalingfactor factor faktor skalierung skalierungsfaktor multiplier multiplikator " +
			"divisor divider teiler " +
			"gain resolution res aufloesung wertigkeit sf coefficient koeffizient ratio exponent conversionindex " +
			"umrechnungsfaktor conversionfactor",
		"scal skal factor faktor multipl divis teiler resolution aufloesung"},
	decimalsColumn: {
		"decimals", "decimals noofdecimals numberofdecimals decimalplaces nachkommastellen dezimalstellen kommastellen",
		"kommastell",
	},
	formulaColumn: {"formula", "formula formel conversion umrechnung", ""},
	rawColumn:     {"raw", "raw rohwert", "rawval rawex rawrange rawmax rawdef rohwert"},
	codesColumn: {"values",
		"values werte codes coding codierung kodierung enum enumeration states zustaende options value wert " +
			"range wertebereich valuerange bereich", "range bereich"},
	minimumColumn: {"min", "min minimum minvalue minwert lowlimit lowerlimit untergrenze", "minimum scalemin"},
	maximumColumn: {"max", "max maximum maxvalue maxwert highlimit upperlimit obergrenze", "maximum scalemax"},
	defaultColumn: {"default", "default standard standardwert", "default factory werks vorgabe auslieferung initial"},
	stepColumn:    {"step", "step steps", "stepsize stepwidth stepvalue increment schritt"},
	exampleColumn: {"example", "example beispiel", "example beispiel"},
	invalidColumn: {"invalid", "invalid invalidvalue errorvalue nanvalue nan fehlerwert ungueltig ungueltigerwert", ""},
	orderColumn: {
		"order", "order byteorder wordorder endian endianness bytereihenfolge wortreihenfolge reihenfolge", "swap tausch",
	},
	accessColumn: {"access", "access zugriff rw readwrite lesenschreiben schreibenlesen zugriffsart attribute mode", ""},
	deviceColumn: {
		"device", "deviceid slaveid unitid slave slaveaddress slaveadresse deviceaddress geraeteadresse device geraet", "",
	},
	groupColumn: {"group", "group gruppe category kategorie section service dbusservicename", ""},
}

// assignment is one --column.
type assignment struct {
	heading, role string
	column        column
}

type assignments []assignment

// assignmentOf also knows the roles that say how to read a column.
func assignmentOf(heading, role string) (a assignment, known bool) {
	switch role {
	case "hex":
		return assignment{heading, role, addressColumn}, true
	case "multiply", "divide", "power":
		return assignment{heading, role, scaleColumn}, true
	case "ignore":
		return assignment{heading, role, ignoredColumn}, true
	}
	for c, names := range columnNames {
		if names.role == role {
			return assignment{heading, role, column(c)}, true
		}
	}
	return assignment{}, false
}

// RoleList returns the roles that a column can be given.
func RoleList() string {
	var roles []string
	for _, names := range columnNames {
		roles = append(roles, names.role)
	}
	return strings.Join(roles, ", ") + ", hex, multiply, divide, power, ignore"
}

func (a assignment) isFor(header csvfile.Row, place int) bool {
	return strings.EqualFold(a.heading, header.Cell(place)) || isDigits(a.heading) && a.heading == strconv.Itoa(place+1)
}

func (list assignments) at(header csvfile.Row, place int) (a assignment, found bool) {
	if i := slices.IndexFunc(list, func(a assignment) bool { return a.isFor(header, place) }); i >= 0 {
		return list[i], true
	}
	return assignment{}, false
}

var headingAside = pattern{source: `(?i)[(\[].*|.\b(hex|de[cz])(ade[cz]imal|imal)?\b`}

// notAScale matches headings that may have a scale's word in them, and say nothing about how to read a value.
// isScale is ioBroker's mark of a scale register.
const notAScale = `^full|endwert|^(time|zeit|display|anzeige).?(res|aufl)|^isscale$`

// namesNoScale adds those that mean something else, which may still change a value.
var namesNoScale = pattern{source: `(?i)` + notAScale +
	`|(min|max)\w*\.?$|range|bereich|\bbits?\b|power.?factor|leistungsfaktor|^factory.?($|set|def|val)`}

var scaleWord = pattern{source: `scal|skal|factor|faktor|multipl|divis|teiler|gain`}

func keyOf(heading string) string { return joinedWords(headingAside.replace(heading, "")) }

// byStem is the rank of a heading that is in no list, but has a stem in it.
const byStem = 1 << 20

// ranksOf says how well a heading fits each column that it may mean; lower is better. Each part of a heading such as
// "Range / Enumeration" counts.
func ranksOf(heading string) map[column]int {
	const longest, perKey = 80, 1000
	listed, stemmed := map[column]int{}, map[column]int{}
	if heading == "" || len(heading) > longest {
		return nil
	}
	keys := append([]string{heading}, strings.Split(headingAside.replace(heading, ""), "/")...)
	for i, part := range slices.Backward(keys) {
		key := keyOf(part)
		for c := range columnCount {
			hasStem := func(stem string) bool { return strings.Contains(key, stem) }
			if c == scaleColumn && namesNoScale.matches(heading) {
				continue
			} else if at := indexOfWord(columnNames[c].headings, key); at >= 0 {
				listed[c] = i*perKey + at
			} else if i == 0 && slices.ContainsFunc(strings.Fields(columnNames[c].stems), hasStem) {
				stemmed[c] = byStem
			}
		}
	}
	if len(listed) == 0 {
		return stemmed
	}
	return listed
}

// candidates returns, for each column, the places whose heading may mean it, the best first.
// It counts the headings that are known.
func candidates(header csvfile.Row, assigned assignments) (places [columnCount + 1][]int, known int) {
	ranks := make([]map[column]int, len(header.Cells))
	for place, cell := range header.Cells {
		ranks[place] = ranksOf(cell)
		if a, found := assigned.at(header, place); found {
			ranks[place] = map[column]int{a.column: -1}
		}
		best := byStem
		for c, rank := range ranks[place] {
			places[c], best = append(places[c], place), min(best, rank)
		}
		if best < byStem {
			known++
		}
	}
	for c := range columnCount {
		slices.SortStableFunc(places[c], func(a, b int) int { return ranks[a][c] - ranks[b][c] })
	}
	return places, known
}
