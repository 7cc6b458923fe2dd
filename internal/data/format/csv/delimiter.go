package csv

import (
	"bytes"
	"io"
	"strings"

	"github.com/spyglass/spyglass/internal/data/source"
)

// sniffDelimiter returns the delimiter that gives most of a file's first rows
// one width. Commas lose a tie, because they also serve as decimal marks.
func sniffDelimiter(head []byte) byte {
	if first, _ := source.CutLine(head); len(first) == 5 && strings.EqualFold(string(first[:4]), "sep=") {
		return first[4] // Excel's declaration
	}
	best, most := byte(','), 0
	for _, delimiter := range []byte("\t;,|") {
		if bytes.IndexByte(head, delimiter) < 0 {
			continue
		}
		s := scanner{delimiter: delimiter}
		s.lines.Chunker = source.Chunker{Reader: bytes.NewReader(head), Size: len(head), MaxLine: source.MaxLineBytes}
		// A first row longer than the head may give no record at all.
		if most == 0 && countUnquoted(head, delimiter) > countUnquoted(head, best) {
			best = delimiter
		}
		rows := map[int]int{}
		for range 100 {
			r, err := s.next()
			if err == io.EOF {
				break
			}
			if width := len(r.cells); r.filled() > 1 {
				if rows[width]++; rows[width] > most {
					best, most = delimiter, rows[width]
				}
			}
		}
	}
	return best
}

func countUnquoted(text []byte, delimiter byte) int {
	n, quoted := 0, false
	for _, c := range text {
		if quoted = quoted != (c == '"'); c == delimiter && !quoted {
			n++
		}
	}
	return n
}
