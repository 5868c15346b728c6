package yamlfile

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var plainNumber = regexp.MustCompile(`^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$`)

const decimalDigits = "0123456789"

func consistsOf(text, characters string) bool {
	return text != "" && strings.Trim(text, characters) == ""
}

func withoutSign(text string) string {
	if strings.HasPrefix(text, "-") {
		return text[1:]
	}
	return strings.TrimPrefix(text, "+")
}

func hasLeadingZero(text string) bool {
	rest, found := strings.CutPrefix(withoutSign(text), "0")
	return found && consistsOf(rest, decimalDigits)
}

// isVendorHex matches 2ah.
func isVendorHex(text string) bool {
	digits, found := strings.CutSuffix(text, "h")
	return found && consistsOf(digits, decimalDigits+"abcdef")
}

func hasDecimalComma(text string) bool {
	whole, fraction, _ := strings.Cut(withoutSign(text), ",")
	return consistsOf(whole, decimalDigits) && consistsOf(fraction, decimalDigits)
}

// ParseInt reads a decimal or 0x number. It refuses 012, which YAML parsers
// take for ten and people for twelve. Errors do not quote the text.
func ParseInt(text string) (int64, error) {
	digits, base := strings.ToLower(strings.TrimSpace(text)), 10
	switch {
	case hasLeadingZero(digits):
		return 0, errors.New("a leading zero could mean octal; write the number without it, or with 0x for hexadecimal")
	case isVendorHex(digits):
		return 0, errors.New("write hexadecimal with 0x in front, as in 0x2A")
	case strings.HasPrefix(digits, "0x") && !strings.ContainsAny(digits, "+-"):
		digits, base = digits[2:], 16
	}
	n, err := strconv.ParseInt(digits, base, 64)
	if errors.Is(err, strconv.ErrRange) {
		return 0, errors.New("the number is too large")
	} else if err != nil {
		return 0, errors.New("expected a whole number, such as 12 or 0x0C")
	}
	return n, nil
}

// ParseFloat reads a finite number, with the rules of ParseInt for whole ones.
func ParseFloat(text string) (float64, error) {
	text = strings.TrimSpace(text)
	if n, err := ParseInt(text); err == nil || hasLeadingZero(text) {
		return float64(n), err
	}
	if hasDecimalComma(text) {
		return 0, errors.New("write the decimal mark as a point, and no thousands mark")
	}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil || !plainNumber.MatchString(text) || math.IsInf(f, 0) {
		return 0, errors.New("expected a number, such as 12 or 0.1")
	}
	return f, nil
}

func parseDuration(text string) (time.Duration, error) {
	text = strings.Replace(strings.ToLower(strings.ReplaceAll(text, " ", "")), "min", "m", 1)
	if text != "0" && plainNumber.MatchString(text) {
		return 0, errors.New("a time needs its unit, as in 5s or 500ms")
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return 0, errors.New("expected a time, such as 500ms, 5s or 2m")
	}
	return d, nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, errors.New("expected true or false")
}

func parseKeyword(text, choices string) (string, error) {
	words := strings.Split(choices, ",")
	for _, word := range words {
		if strings.EqualFold(word, text) {
			return word, nil
		}
	}
	return "", fmt.Errorf("not a known word%s", Suggest(text, words))
}

// checkRange holds value to a tag's "low..high", which is written as the value is.
func checkRange[T int64 | float64 | time.Duration](value T, limits string, parse func(string) (T, error)) error {
	lowText, highText, ok := strings.Cut(limits, "..")
	low, _ := parse(lowText)
	high, _ := parse(highText)
	if ok && (value < low || value > high) {
		return fmt.Errorf("must be from %s to %s", lowText, highText)
	}
	return nil
}
