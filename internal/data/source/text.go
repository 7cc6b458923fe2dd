package source

import (
	"strings"
	"unicode/utf8"
	"unsafe"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// Text copies a piece of a file into a string. Bytes that are not UTF-8 are read
// as windows-1252, the commonest legacy code page, and then guessed is true.
func Text(b []byte) (text string, guessed bool) {
	if utf8.Valid(b) {
		return string(b), false
	}
	runes := make([]rune, len(b))
	for i, c := range b {
		runes[i] = charmap.Windows1252.DecodeByte(c)
		if runes[i] == utf8.RuneError {
			runes[i] = rune(c) // keeps apart the five bytes that the code page does not define
		}
	}
	return string(runes), true
}

// NormalText is [Text] without surrounding white space and in Unicode's form NFC,
// so that equal words have equal bytes.
func NormalText(b []byte) (text string, guessed bool) {
	text, guessed = Text(b)
	return norm.NFC.String(strings.TrimSpace(text)), guessed
}

// View returns b as a string without copying. The string must not be used after b changes.
func View(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
