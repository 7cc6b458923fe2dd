package libsvm

import (
	"strings"

	"github.com/spyglass/spyglass/internal/data/source"
)

const (
	// dosEndOfFile is Ctrl-Z, with which some DOS programs end a file.
	dosEndOfFile = 0x1a
	// minMultiByteLead is the smallest byte that starts a character of several bytes in UTF-8.
	minMultiByteLead = 0xc2
)

// blankLength returns the length in bytes of the blank character that text starts with,
// or 0. Besides white space, it accepts the invisible characters that come from word
// processors, DOS and concatenated files.
func blankLength(text []byte) int {
	switch c := text[0]; {
	case c == ' ', c == '\t', c == '\v', c == '\f', c == dosEndOfFile:
		return 1
	case c >= minMultiByteLead:
		for _, blank := range [...]string{"\u00a0", "\u202f", "\u200b", "\u3000", source.BOM} {
			if strings.HasPrefix(source.View(text), blank) {
				return len(blank)
			}
		}
	}
	return 0
}

// cutField returns the first field of text, and the rest. The field is empty at the end
// of a line or at a comment. A # after a letter, as in C#, does not start a comment.
func cutField(text []byte) (field, rest []byte) {
	for len(text) > 0 && blankLength(text) > 0 {
		text = text[blankLength(text):]
	}
	for end, c := range text {
		if '#' < c && c < minMultiByteLead {
			continue // the common case: no byte in this range ends a field
		}
		if c == '\n' || c == '\r' || c == '#' && (end == 0 || text[end-1] <= '9') || blankLength(text[end:]) > 0 {
			return text[:end], text[end:]
		}
	}
	return text, nil
}
