package expression

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	shortestWindow = time.Second
	longestWindow  = 400 * 24 * time.Hour
	numberPattern  = `^(0[xX][0-9a-fA-F]+|([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)`
)

// word is what stands in place of a placeholder. Only one of its fields is set; if none is, it is the number 0.
type word struct {
	point, function string
	window          time.Duration
	number          float64
}

// keywords are in Go's spelling.
var keywords = map[string]string{"and": "&&", "or": "||"}

var windowUnits = map[string]time.Duration{
	"s": time.Second, "m": time.Minute, "min": time.Minute, "h": time.Hour, "d": 24 * time.Hour,
}

func isNameCharacter(r rune) bool {
	return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || strings.ContainsRune("_.-", r)
}

// replaceWords puts a placeholder such as w3 for each name and number, since Go's names have no dashes, and its
// keywords and octal numbers would get in the way.
func (c *compiler) replaceWords(text string, isPoint func(string) bool) (string, error) {
	number := regexp.MustCompile(numberPattern)
	var source strings.Builder
	for rest := text; rest != ""; {
		first, size := utf8.DecodeRuneInString(rest)
		switch {
		case strings.HasPrefix(rest, "//") || strings.HasPrefix(rest, "/*"): // Go would skip the rest as a comment
			return "", fmt.Errorf("%s is no operator", rest[:2])
		case strings.ContainsRune(" \t\r\n", first):
			source.WriteByte(' ')
		case first == '-' || first == '+':
			source.WriteString(rest[:1] + " ") // so that a--b is no decrement
		case first == '<' && strings.HasPrefix(rest, "<-"):
			source.WriteString("< ")
		case strings.ContainsRune("*/%()<>=!&|,", first):
			source.WriteRune(first)
		case isNameCharacter(first):
			w, length, err := readWord(rest, number, isPoint)
			if err != nil {
				return "", err
			}
			size = length
			if operator := keywords[w.function]; operator != "" {
				source.WriteString(" " + operator + " ")
			} else {
				fmt.Fprintf(&source, " w%d ", len(c.words))
				c.words = append(c.words, w)
			}
		default:
			return "", characterError(first)
		}
		rest = rest[size:]
	}
	return source.String(), nil
}

func characterError(r rune) error {
	switch r {
	case '?', ':':
		return errors.New("write a choice as if(condition, a, b)")
	case '^':
		return errors.New("write a power as pow(x, 2)")
	case '"', '\'', '`':
		return errors.New("names and times take no quotes, as in increase(gas-meter.volume, 24h)")
	}
	return fmt.Errorf("%q has no meaning here", r)
}

// readWord reads the word that text starts with, and returns its length.
func readWord(text string, number *regexp.Regexp, isPoint func(string) bool) (word, int, error) {
	run := text[:len(text)-len(strings.TrimLeftFunc(text, isNameCharacter))]
	plain, _, _ := strings.Cut(run, "-")
	isCalled := strings.HasPrefix(strings.TrimSpace(text[len(plain):]), "(")
	if keywords[plain] != "" && !isPoint(plain) || isCalled && slices.Contains(functionNames, plain) {
		return word{function: plain}, len(plain), nil
	}
	for end := len(run); end > 0; end = strings.LastIndexByte(run[:end], '-') {
		if isPoint(run[:end]) {
			return word{point: run[:end]}, end, nil
		}
	}
	if digits := number.FindString(text); digits != "" {
		suffix := plain[min(len(digits), len(plain)):]
		if suffix == "" || windowUnits[suffix] != 0 {
			w, err := numberWord(digits, windowUnits[suffix])
			return w, len(digits) + len(suffix), err
		}
		if !strings.Contains(strings.TrimPrefix(run, digits), ".") {
			return word{}, 0, fmt.Errorf("%.60q is no number, and no time such as 90s, 15m, 24h or 7d", plain)
		}
	}
	switch {
	case plain == "true":
		return word{number: 1}, len(plain), nil
	case plain == "false":
		return word{}, len(plain), nil
	case plain == "not":
		return word{}, 0, errors.New("write `not` as !(condition)")
	case isCalled:
		return word{}, 0, fmt.Errorf("there is no function %.60q; use one of %s", plain, strings.Join(functionNames, ", "))
	}
	return word{}, 0, UnknownNameError{strings.TrimRight(run, "-")}
}

// numberWord returns a window if unit is not 0.
func numberWord(digits string, unit time.Duration) (word, error) {
	if strings.ContainsAny(digits, "xX") {
		digits += "p0" // ParseFloat takes hexadecimal only with an exponent
	}
	value, err := strconv.ParseFloat(digits, 64)
	length := value * float64(unit)
	switch {
	case err != nil:
		return word{}, fmt.Errorf("the number %.60s is too large", digits)
	case unit == 0:
		return word{number: value}, nil
	case length < float64(shortestWindow) || length > float64(longestWindow):
		return word{}, errors.New("a window is from 1s to 400d")
	}
	return word{window: time.Duration(length)}, nil
}
