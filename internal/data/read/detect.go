package read

import (
	"bytes"
	"strings"

	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/format/csv"
	"github.com/spyglass/spyglass/internal/data/format/libsvm"
	"github.com/spyglass/spyglass/internal/data/source"
)

// Detect returns a file's format, or nil if it has only blank lines and comments.
func (r Reader) Detect(f *source.File) *format.Format {
	head, whole := f.Head()
	var pairs, delimited, other, hashed int
	for line := []byte(nil); len(head) > 0 && pairs+delimited < 50; {
		line, head = source.CutLine(head)
		line = bytes.TrimSpace(line)
		content, _, _ := bytes.Cut(line, []byte{'#'})
		switch {
		case len(content) == 0 && len(line) > 1 && line[1] != ' ' && line[1] != '#' && bytes.ContainsAny(line[2:], ",;\t|"):
			hashed++
		case len(bytes.TrimSpace(content)) == 0:
		case libsvm.LooksLikeRow(content):
			pairs++
		case bytes.ContainsAny(bytes.TrimSpace(content), ",;\t|"):
			delimited++
		default:
			other++
		}
	}
	name := strings.ToLower(f.Name)
	switch {
	case pairs+delimited+other == 0 && hashed > 0 && r.Format != "libsvm":
		return csv.Format // whose first column holds colours, tags or the like
	case pairs+delimited+other == 0 && whole:
		return nil
	case r.Format == "libsvm":
		return libsvm.Format
	case r.Format == "csv", r.Format == "tsv", r.Delimiter != "", delimited > pairs:
		return csv.Format
	case (pairs == 0 || delimited > 0) && (strings.HasSuffix(name, ".csv") || r.Trained != nil && r.Trained.Layout != nil):
		return csv.Format // of one column, or with times of day
	}
	return libsvm.Format
}
