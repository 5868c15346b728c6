// Package naming checks the names that maps and configs put into MQTT topics and InfluxDB.
package naming

import "strings"

const (
	maxLength = 64
	letters   = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	digits    = "0123456789"
)

// IsName reports whether text may name a site, a device or a map: up to 64 ASCII
// letters, digits, dots, dashes and underscores, starting with a letter or a digit.
func IsName(text string) bool { return consistsOf(text, letters+digits, letters+digits+"._-") }

// IsColumn reports whether text may name a point, a tag or a kind of event:
// up to 64 ASCII letters, digits and underscores, starting with a letter.
func IsColumn(text string) bool { return consistsOf(text, letters, letters+digits+"_") }

// consistsOf stands in for a regular expression, where a counted repeat would cost 70 kB at start-up.
func consistsOf(text, first, rest string) bool {
	return text != "" && len(text) <= maxLength && strings.Contains(first, text[:1]) && strings.TrimLeft(text, rest) == ""
}
