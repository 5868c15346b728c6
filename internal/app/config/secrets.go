package config

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// secretsFile lies beside the config. systemd gives its variables to the service, and reading it here gives the same
// ones to a command.
const secretsFile = "secrets.env"

// environment holds the variables that a config can use.
type environment struct {
	values map[string]string
	// unreadable is why the secrets file could not be read, if there is one.
	unreadable error
}

// loadEnvironment reads the secrets file beside each file of a config, or in each folder. Later ones lie over earlier
// ones, and the variables of this process over them all.
func loadEnvironment(paths []string) environment {
	e := environment{values: map[string]string{}}
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			path = filepath.Dir(path)
		}
		text, err := os.ReadFile(filepath.Join(path, secretsFile))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			e.unreadable = err
		}
		maps.Copy(e.values, parseSecrets(string(text)))
	}
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		if value != "" || e.values[name] == "" {
			e.values[name] = value
		}
	}
	return e
}

// expandVariables fills in each ${NAME}. A secrets file that cannot be read is a mistake only if a variable is missing.
func expandVariables(c *checker, root *yamlfile.Node) {
	before := len(c.Problems)
	root.Expand(c.environment.lookup, &c.Problems)
	if err := c.environment.unreadable; err != nil && len(c.Problems) > before {
		c.Addf(yamlfile.Place{File: secretsFile}, "%v; run this as the service's user, "+
			"and give the file that user's group and mode 640", err)
	}
}

func (e environment) lookup(name string) (string, bool) {
	if value, set := e.values[name]; set {
		return value, true
	}
	return os.LookupEnv(name) // Windows ignores the case of names
}

func (e environment) entries() (entries []string) {
	for name, value := range e.values {
		entries = append(entries, name+"="+value)
	}
	return entries
}

// The syntax of systemd's EnvironmentFile. A value is any quoted parts, then plain text to the end of the line.
// Libraries for .env files differ: they expand $NAME and cut at #, which would change a password.
const quotedPart = `'[^']*'|"(?:[^"\\]|\\(?s:.))*"`

var (
	assignment = regexp.MustCompile(`(?m)^[ \t]*(?:export[ \t]+)?([A-Za-z_]\w*)[ \t]*=[ \t]*` +
		`((?:(?:` + quotedPart + `)[ \t]*)*)((?:[ \t]*(?:\\(?s:.)|[^\\ \t\n]))*)`)
	quotedParts  = regexp.MustCompile(quotedPart)
	plainEscape  = regexp.MustCompile(`\\\n|\\(.)`)
	quotedEscape = regexp.MustCompile("\\\\\n|\\\\([\"\\\\`$])")
)

// parseSecrets skips what is no assignment, as systemd does.
func parseSecrets(text string) map[string]string {
	text = strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r\n", "\n")
	values := map[string]string{}
	for _, match := range assignment.FindAllStringSubmatch(text, -1) {
		var value strings.Builder
		for _, part := range quotedParts.FindAllString(match[2], -1) {
			inner := part[1 : len(part)-1]
			if part[0] == '"' {
				inner = quotedEscape.ReplaceAllString(inner, "$1")
			}
			value.WriteString(inner)
		}
		values[match[1]] = value.String() + plainEscape.ReplaceAllString(match[3], "$1")
	}
	return values
}
