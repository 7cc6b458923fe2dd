// Package libsvm reads the LIBSVM text format, in which a row is a label and then
// index:value pairs:
//
//	+1 3:0.5 17:1  # a comment
package libsvm

import (
	"bytes"
	"slices"

	"github.com/spyglass/spyglass/internal/data/format"
)

// Format is the LIBSVM format.
var Format = &format.Format{Name: "LIBSVM", Extension: ".svm", NewReader: newReader, NewCopier: newCopier}

// LooksLikeRow reports whether the start of a line is a label and index:value pairs.
func LooksLikeRow(line []byte) bool {
	const maxBytes = 400 // dozens of pairs; a line may have millions
	fields := bytes.Fields(line[:min(len(line), maxBytes)])
	if len(line) > maxBytes && len(fields) > 1 {
		fields = fields[:len(fields)-1] // the last field may be cut short
	}
	if len(fields) < 2 {
		return len(fields) == 1 && looksLikePair(fields[0]) && !bytes.Contains(line, []byte{','})
	}
	// A row of CSV such as "2024-01-01 12:30,5" also has a colon in its second field.
	if len(fields) == 2 && bytes.ContainsAny(fields[1], ",") {
		return false
	}
	return !slices.ContainsFunc(fields[1:], func(field []byte) bool { return !looksLikePair(field) })
}

// looksLikePair accepts some malformed pairs too, such as -3:1 and 3:1,5, so that the
// parser can say what is wrong with them.
func looksLikePair(field []byte) bool {
	index, value, ok := bytes.Cut(field, []byte{':'})
	return ok && !bytes.ContainsAny(value, ":;") && bytes.Count(value, []byte{','}) <= 1 &&
		(string(index) == "qid" || len(index) > 0 && len(bytes.Trim(index, "-+0123456789")) == 0)
}
