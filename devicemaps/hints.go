package devicemaps

import (
	"regexp"

	"modbus-collector/devicemaps/yamlfile"
)

// hints name the right key when a mistake looks like the syntax of another program.
var hints = []struct {
	mistake string // a regular expression
	hint    string
}{
	{`^bit "\d+(\.\.|-)\d+"|^unknown key "(bit_?)?(mask|shift)"`, "for several bits, use `bits`, as in 4..5"},
	{`^scale "[A-Za-z]`, "for a scale in another register, use `scale_by: {factor: POINT}` or `{power_of_ten: POINT}`"},
	{
		`^address takes a single value, not a list`,
		"for words that are not neighbours, use `addresses`, the highest word first",
	},
	{`^access "wo?"`, "a register that cannot be read takes `command`, or is the `write_address` of one that can"},
	{`^bits takes a single value`, "write the lowest and the highest bit, as in 8..15"},
	{`^point name ".*[^\w].*": use`, "a name in your own words goes in `title`"},
	{`^unknown key "modbus"`, "for a Home Assistant config, make a map with `collector import`"},
	{`^unknown key "tags"`, "tags belong to a device, in the config"},
}

func addHints(problems yamlfile.Problems) {
	if len(problems) == 0 {
		return
	}
	for _, h := range hints {
		mistake := regexp.MustCompile(h.mistake)
		for i := range problems {
			if mistake.MatchString(problems[i].Text) {
				problems[i].Text += "; " + h.hint
			}
		}
	}
}
