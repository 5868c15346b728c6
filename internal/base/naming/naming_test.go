package naming

import (
	"strings"
	"testing"
)

func TestNames(t *testing.T) {
	for text, want := range map[string]struct{ name, column bool }{
		"a": {true, true}, "Z_9": {true, true}, strings.Repeat("a", 64): {true, true},
		"9a": {name: true}, "lmv37.8": {name: true}, "nvav-m2": {name: true},
		"": {}, "_a": {}, "-a": {}, ".a": {}, "a b": {}, "a/b": {}, "a\n": {}, "süd": {}, "ü": {}, strings.Repeat("a", 65): {},
	} {
		if IsName(text) != want.name || IsColumn(text) != want.column {
			t.Errorf("%q: IsName is %t, and IsColumn %t", text, IsName(text), IsColumn(text))
		}
	}
}
