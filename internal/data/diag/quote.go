// Package diag holds what the errors and notes about data files have in common:
// quoting the user's text, and naming the file and line that a row came from.
package diag

import (
	"fmt"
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

// NameFiles joins the first few of the names of count files.
func NameFiles(names []string, count int) string {
	listed := names[:min(len(names), maxListedTexts)]
	text := strings.Join(listed, ", ")
	if count > len(listed) {
		return fmt.Sprintf("%s and %d more", text, count-len(listed))
	}
	return text
}

// NameShards returns "shard 2", "shards 2 and 5", or the start of a long list.
func NameShards(shards []int) string {
	const maxListed = 20 // keeps the message to a line or two
	var names []string
	for _, shard := range shards[:min(len(shards), maxListed)] {
		names = append(names, strconv.Itoa(shard))
	}
	if len(shards) > maxListed {
		names = append(names, fmt.Sprintf("%d more", len(shards)-maxListed))
	}
	last := len(names) - 1
	if last == 0 {
		return "shard " + names[0]
	}
	return "shards " + strings.Join(names[:last], ", ") + " and " + names[last]
}
