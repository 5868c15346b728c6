package plausible

import "errors"

var errTorn = errors.New("the higher words changed while the lowest was read")

// ReadUntorn returns the words of a value that takes a request for each, given its highest word as just read.
// They belong together if each higher word reads the same before and after all the lower ones.
func ReadUntorn(highest uint16, count int, read func(word int) (uint16, error)) ([]uint16, error) {
	const tries = 2
	words := make([]uint16, count)
	words[0] = highest
	for range tries {
		var err error
		for i := 1; i < count; i++ {
			words[i], err = read(i)
			if err != nil {
				return nil, err
			}
		}
		torn := false
		for i := count - 2; i >= 0; i-- {
			again, err := read(i)
			if err != nil {
				return nil, err
			}
			torn, words[i] = torn || again != words[i], again
		}
		if !torn {
			return words, nil
		}
	}
	return nil, errTorn
}
