package naming

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// WithoutAccents writes ä as ae and é as e. It leaves the letters of other scripts.
func WithoutAccents(text string) string {
	var plain strings.Builder
	for _, r := range text {
		if at := strings.IndexRune("äöüßøæÄÖÜØÆ", r); at >= 0 {
			plain.WriteString("aeoeuessoeaeAeOeUeOeAe"[at : at+2]) // each of these letters has two bytes
		} else {
			plain.WriteRune(r)
		}
	}
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(plain.String()))
}
