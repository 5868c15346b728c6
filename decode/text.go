package decode

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"modbus-collector/devicemaps"
)

// stringOf decodes a string up to its first 0. It replaces all that is not printable, so that a device can send no
// control character.
func stringOf(p *devicemaps.Point, words []uint16) string {
	var buffer [256]byte
	text := buffer[:0]
	var used uint16
	for _, word := range words {
		used |= word
	}
	// Where the same byte of every word is empty, the other holds the characters.
	halfEmpty := p.CharsPerWord == 0 && (used>>8 == 0 || used&0xFF == 0)
	for _, word := range words {
		word = swapped(p, word)
		switch {
		case halfEmpty:
			text = append(text, byte(word>>8|word))
		case p.CharsPerWord == 1:
			text = utf8.AppendRune(text, rune(word))
		default:
			text = append(text, byte(word>>8), byte(word))
		}
	}
	text, _, _ = bytes.Cut(text, []byte{0})
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return utf8.RuneError
		}
		return r
	}, string(text)))
}

// encodeString takes only ASCII, since nothing tells which other characters a device knows.
func encodeString(p *devicemaps.Point, text string) ([]uint16, error) {
	perWord := 2
	if p.CharsPerWord == 1 {
		perWord = 1
	}
	if len(text) > perWord*p.Words || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return nil, fmt.Errorf("expected at most %d ASCII characters", perWord*p.Words)
	}
	words := make([]uint16, p.Words)
	for i := range len(text) {
		words[i/perWord] |= swapped(p, uint16(text[i])<<(8*(perWord-1-i%perWord)))
	}
	return words, nil
}
