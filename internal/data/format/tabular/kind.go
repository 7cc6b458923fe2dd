package tabular

import "github.com/spyglass/spyglass/internal/data/source"

// A Kind is what the text of a cell holds.
type Kind int

// The kinds of cell.
const (
	Missing Kind = iota
	Number
	Word
)

// KindOf classifies the text of a cell. It is a Number if it reads as one with
// either decimal mark.
func KindOf(text []byte) Kind {
	if isMissingMarker(source.View(text)) {
		return Missing
	}
	if point, comma := parseFormatted(text); point.ok || comma.ok {
		return Number
	}
	return Word
}

// maxMissingMarkerBytes is the length of the longest text that isMissingMarker accepts.
const maxMissingMarkerBytes = 4

// isMissingMarker knows how R, pandas, SQL, SAS, Excel and the UCI archive write
// a missing value.
func isMissingMarker(text string) bool {
	switch text {
	case "", "?", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "-nan", "NULL", "null", `\N`:
		return true
	}
	return false
}
