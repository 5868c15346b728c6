package yamlfile

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
)

const noBreakSpace = "not valid YAML: a no-break space, as pasted from a web page; retype the spaces"

// syntaxProblem turns the parser's error into one that names the likely cause and its line.
func syntaxProblem(name string, data []byte, err error) Problem {
	var (
		syntaxError   = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)
		unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
		bareVariable  = regexp.MustCompile(`(\[|[{\[,].*[:,]) *\$\{`)
		bareSymbol    = regexp.MustCompile("[:,\\[] +[%@`]")
		tabInIndent   = regexp.MustCompile(`^ *\t`)
		missingSpace  = regexp.MustCompile(`^[ -]*\w+:[^ /\r]`)
	)
	line, cause := 1, err.Error()
	if match := syntaxError.FindStringSubmatch(cause); match != nil {
		cause = match[2]
		if n, err := strconv.Atoi(match[1]); err == nil {
			line = n
		}
	}
	// The parser would quote the word, which may be a password.
	if match := unknownAnchor.FindStringSubmatch(cause); match != nil {
		before, _, _ := bytes.Cut(data, []byte("*"+match[1]))
		return Problem{
			Place{name, 1 + bytes.Count(before, []byte("\n"))},
			"a value that starts with * names an anchor, and there is none; put the value in quotes",
		}
	}
	if strings.Contains(cause, "exceeded max depth") {
		return Problem{Place{name, line}, "nested deeper than the limit of " + strconv.Itoa(maxDepth) + " levels"}
	}
	// The parser often names the line before or after the mistake.
	lines := strings.Split(string(data), "\n")
	for _, near := range []int{line, line + 1, line - 1} {
		if near < 1 || near > len(lines) {
			continue
		}
		at, text := Place{name, near}, lines[near-1]
		switch {
		case strings.HasPrefix(text, "```"):
			return Problem{at, "not valid YAML: remove the ``` lines that were pasted with it"}
		case strings.Contains(text, ":\u00a0"), strings.Contains(text, "-\u00a0"):
			return Problem{at, noBreakSpace}
		case tabInIndent.MatchString(text):
			return Problem{at, "not valid YAML: a tab in the indentation; use spaces"}
		case bareVariable.MatchString(text):
			return Problem{at, `not valid YAML: inside { } or [ ], put ${...} in quotes`}
		case strings.Contains(cause, "cannot start any token") && bareSymbol.MatchString(text):
			return Problem{at, `not valid YAML: put a value that starts with % or @ in quotes, as in "%"`}
		case missingSpace.MatchString(text):
			return Problem{at, "not valid YAML: put a space after the colon"}
		}
	}
	return Problem{
		Place{name, line}, "not valid YAML: " + cause + "; check the indentation, brackets and quotes from here on",
	}
}
