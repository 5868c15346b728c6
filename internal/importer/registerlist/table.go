package registerlist

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"modbus-collector/devicemaps"
)

var (
	// The groups of these two are the tables. A title such as "Heating coil" or "Holding time" names none.
	tableWordInCell = pattern{source: `(?i)(\bcoils?\b|\bspulen?\b)|(dis[ck]rete|input.?status)|(holding|` +
		`halteregister)|(input.?reg|eingangsregister|eingaberegister)`}
	tableWordInTitle = pattern{source: `(?i)(\bcoils\b|\bspulen\b|^coil ?(?:$|[^\pL ])|\bcoil.?(?:status|reg|addr|` +
		`table|output))|(dis[ck]rete|input.?status)|` +
		`(holding ?(?:$|[^\pL ]|reg|addr|table|and|und)|halteregister)|(input.?reg|eingangsregister|eingaberegister)`}
	tableAlone = pattern{source: `(?i)^(modbus.)?(coils?|spulen?|discrete(.inputs?)?|(holding|` +
		`input)(.?reg(ister)?s?)?|(halte|eingangs)?reg(ister)?|[hi]r|[0134]x)$`}
	functionAlone   = pattern{source: `(?i)^(fc ?0?|0x0)[1-4]\b`}
	functionInCell  = pattern{source: `(?i)^(?:fc|0x)? ?0?([1-4])h?(?:$|[ ,;/(])`}
	functionInTitle = pattern{source: `(?i)\b(?:fc|function(?: ?codes?)?|` +
		`funktion(?:scodes?)?)[ :]*((?:(?:0x)?\d{1,2}h?\b(?: ?(?:[,/&]|and|or|und|oder) ?)?)+)`}
	readFunction  = pattern{source: `(?i)\b(?:0x)?0?([1-4])h?\b`}
	namesSettings = pattern{source: `(?i)setting|set.?point|config|einstell|sollwert|konfig|writ|schreib`}
	saysWritable  = pattern{source: `(?i)^(r ?/? ?w|read ?/? ?write|lesen ?/ ?schreiben)$`}
	namesInputs   = pattern{source: `(?i)\binputs\b|eing(ä|ae)nge`}
	namesOutputs  = pattern{source: `(?i)\boutputs\b|ausg(ä|ae)nge`}
	inputInName   = pattern{source: `(?i)input|eingang|coil|dis[ck]rete`}
)

// tablesByFunction starts at the function 1.
var tablesByFunction = [...]string{"coil", "discrete", "holding", "input"}

// tableInTitle returns the table that a text such as "Input registers" or "Read with FC 04" names, if it names just
// one.
func tableInTitle(title string) string { return tableNamed(title, &tableWordInTitle) }

func tableNamed(title string, tableWord *pattern) string {
	var tables []string
	for _, match := range tableWord.allGroups(title) {
		tables = append(tables, tablesByFunction[slices.IndexFunc(match[1:], func(group string) bool { return group != "" })])
	}
	for _, functions := range functionInTitle.allGroups(title) {
		for _, match := range readFunction.allGroups(functions[1]) {
			// "Function 1" may be a feature of the device, but "function 01" and "FC1" are not.
			if len(match[0]) > 1 || !strings.HasPrefix(strings.ToLower(functions[0]), "fun") ||
				strings.Contains(strings.ToLower(functions[0]), "code") {
				tables = append(tables, tablesByFunction[match[1][0]-'1'])
			}
		}
	}
	tables = slices.Compact(tables)
	if len(tables) != 1 {
		return ""
	}
	return tables[0]
}

// tableOf reads a table's name, or the function that reads it.
func tableOf(cell string) string {
	switch strings.ToLower(cell) {
	case "hr", "4x":
		return "holding"
	case "input", "ir", "3x":
		return "input"
	case "co", "0x":
		return "coil"
	case "di", "1x":
		return "discrete"
	}
	if match := functionInCell.groups(cell); match != nil {
		return tablesByFunction[match[1][0]-'1']
	}
	return tableNamed(cell, &tableWordInCell)
}

// tableChooser finds the table of each point, and checks it against the address base.
type tableChooser struct {
	*settings
	*report
	assumedHolding bool
}

func (c *tableChooser) choose(p *point) error {
	written := p.cells[tableColumn]
	saysRegister := tableAlone.matches(written) // as opposed to a coil
	p.table = tableOf(written)
	if p.table == "" && written != "" && !saysRegister {
		return fmt.Errorf("%.40q is no table, and no function that reads", written)
	}
	if p.table == "" && c.Base != "40001" {
		c.checkTableAbove(p)
	}
	numbered, wire, isModicon := devicemaps.FromModicon(p.address)
	switch stated := cmp.Or(p.table, p.tableAbove, c.Table); {
	case c.Base == "":
		c.askForBase(p, isModicon && p.address > 9999, numbered, wire)
	case c.Base != "40001":
		p.table = cmp.Or(stated, "holding")
		if stated == "" {
			c.assumeHolding(p)
		}
	case !isModicon:
		return fmt.Errorf("with --base 40001, the address %d is in no table", p.address)
	case stated != "" && stated != numbered.String():
		return fmt.Errorf("with --base 40001, the address %d is in the %s table, not in the %s table",
			p.address, numbered, stated)
	case stated == "" && numbered.IsBits() && !p.written.isBool() && (p.cells[typeColumn] != "" || c.defaultType != ""):
		return fmt.Errorf("with --base 40001, the address %d is a single bit in the %s table, which does not fit its type",
			p.address, numbered)
	default:
		p.table = numbered.String()
	}
	return nil
}

// checkTableAbove doubts a table that a row has only from an earlier title or by default, if the row or its nearest
// title speaks against it.
func (c *tableChooser) checkTableAbove(p *point) {
	title := p.titleAbove
	if tableInTitle(title) != "" {
		title = ""
	}
	isReadOnly := p.tableAbove == "input" || p.tableAbove == "discrete"
	switch {
	case p.tableAbove == "input" && (saysWritable.matches(p.cells[accessColumn]) || namesSettings.matches(title)):
		p.doubt("It stands below a title of input registers, but seems to be a setting, so it may be a holding register.")
	case p.tableAbove == "" && c.Table != "": // the user has said it
	case isReadOnly && namesOutputs.matches(title), !isReadOnly && namesInputs.matches(title):
		p.doubt("It is taken to be in the %s table, but its title %.60q may mean another one.",
			cmp.Or(p.tableAbove, "holding"), title)
	}
}

func (c *tableChooser) assumeHolding(p *point) {
	const choices = "Give --table holding, input, coil or discrete."
	if p.written.isBool() && p.cells[bitColumn] == "" && c.namesType(p.cells[typeColumn]) {
		p.doubt(`It is taken as a holding register. If it is a coil, give --type "%.40s=coil".`, p.cells[typeColumn])
	}
	switch {
	case p.hasTables && p.cells[tableColumn] == "":
		c.ask("table", "Which table are the rows in that name none, such as line %d? %s", p.line, choices)
	case !c.assumedHolding && inputInName.matches(c.fileName+" "+c.Sheet):
		c.ask("table", "Which table are the registers in? The list does not say, "+
			"and its name suggests that it is not holding. %s", choices)
	case !c.assumedHolding:
		c.assumedHolding = true
		c.warnf(0, "the list names no table, so the registers are taken as holding registers (function 3); "+
			"if they are read with function 4, give --table input")
	}
}

func (c *tableChooser) askForBase(p *point, isModicon bool, table devicemaps.Table, wire int) {
	where := fmt.Sprintf("Line %d has %d", p.line, p.address)
	if p.addressHeading != "" {
		where += fmt.Sprintf(" under %.40q", p.addressHeading)
	}
	choices := fmt.Sprintf("--base 0 if that is %d on the wire", p.address)
	if p.address > 0 {
		choices += fmt.Sprintf(", --base 1 if it is %d", p.address-1)
	}
	if isModicon {
		choices += fmt.Sprintf(", --base 40001 if it is %d in the %s table", wire, table)
	}
	c.ask("base", "How do the addresses count? %s. Give %s.", where, choices)
}
