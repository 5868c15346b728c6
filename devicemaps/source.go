package devicemaps

import "os"

// Source is a file that a map was read from.
type Source struct {
	// Path is that of a user's file, or the name of a built-in map.
	Path    string
	BuiltIn bool
}

// Read returns the file as it is now.
func (s Source) Read() ([]byte, error) {
	if s.BuiltIn {
		return builtin.ReadFile(s.Path + ".yaml")
	}
	return os.ReadFile(s.Path)
}
