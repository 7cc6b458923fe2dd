// Package diag holds what the errors and notes about data files have in common:
// quoting the user's text, and naming the file and line that a row came from.
package diag

import (
	"strconv"
	"strings"
)

// These limits keep a message to a few lines of a terminal.
const (
	maxQuotedBytes = 60
	maxListedTexts = 8
)

// Quote makes a piece of the user's file safe and short enough for a message.
func Quote(s string) string {
	if len(s) > maxQuotedBytes {
		return strconv.Quote(strings.ToValidUTF8(s[:maxQuotedBytes], "")) + "…"
	}
	return strconv.Quote(s)
}

// QuoteList quotes the first few texts, and joins them with commas.
func QuoteList(texts []string) string {
	var quoted []string
	for _, t := range texts[:min(len(texts), maxListedTexts)] {
		quoted = append(quoted, Quote(t))
	}
	if len(texts) > maxListedTexts {
		quoted = append(quoted, "…")
	}
	return strings.Join(quoted, ", ")
}
