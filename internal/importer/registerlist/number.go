package registerlist

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

var (
	plainNumber   = pattern{source: `(?i)^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,3})?$`}
	groupedNumber = pattern{source: `^[-+]?[1-9]\d{0,2}([.,' ]\d{3})+$`}
)

// numberFormat holds the decimal marks that a list has shown beyond doubt.
type numberFormat struct{ decimalMarks string }

// learn looks for numbers such as 0,1, which show what 1.000 means in the same list.
func (f *numberFormat) learn(cell string) {
	if at := strings.IndexAny(cell, ".,"); at >= 0 && plainNumber.matches(cell) && !groupedNumber.matches(cell) &&
		!strings.Contains(f.decimalMarks, cell[at:at+1]) {
		f.decimalMarks += cell[at : at+1]
	}
}

func (f *numberFormat) parse(cell string) (float64, error) {
	text := strings.ReplaceAll(cell, "−", "-")
	if groupedNumber.matches(text) {
		switch inDoubt := plainNumber.matches(text); {
		case inDoubt && len(f.decimalMarks) != 1:
			return 0, fmt.Errorf("%q may have a decimal mark or a thousands mark; "+
				"write it without a mark, or with more or fewer than three decimals", cell)
		case strings.Contains(text, ".") && strings.Contains(text, ","):
		case !inDoubt || !strings.Contains(text, f.decimalMarks):
			text = strings.NewReplacer(".", "", ",", "", "'", "", " ", "").Replace(text)
		}
	}
	number, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || !plainNumber.matches(text) {
		return 0, fmt.Errorf("%.40q is no number", cell)
	}
	return number, nil
}

// read is parse for evidence. It returns NaN, which fits nothing and contradicts nothing, for what is no clear number.
func (f *numberFormat) read(text string) float64 {
	number, err := f.parse(text)
	if err != nil {
		return math.NaN()
	}
	return number
}

// decimal writes a number without an exponent, and without the noise of binary fractions.
func decimal(number float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(number, 'g', 14, 64), 64) // it reads all that it writes
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }
