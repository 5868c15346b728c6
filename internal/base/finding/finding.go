// Package finding holds what one probe of `collector check --connect` has found.
package finding

// Level says how bad a finding is.
type Level int

const (
	// OK says that the thing works.
	OK Level = iota
	// Warning says that it works with a limit, or could not be tried in full.
	Warning
	// Failure says that it does not work.
	Failure
)

// Finding never holds a secret.
type Finding struct {
	Level Level
	Text  string
	// Check says what the user can do. It is empty if there is nothing to do.
	Check string
}

// Works returns a finding of level OK.
func Works(text string) Finding { return Finding{OK, text, ""} }

// Warns returns a finding of level Warning.
func Warns(text, check string) Finding { return Finding{Warning, text, check} }

// Fails returns a finding of level Failure.
func Fails(text, check string) Finding { return Finding{Failure, text, check} }
