package csv

import (
	"strings"

	"github.com/spyglass/spyglass/internal/data/format/tabular"
	"github.com/spyglass/spyglass/internal/data/source"
)

// marks returns each column's decimal mark: the one that its cells prove, else
// the one that the rest of the file proves, else 0. In a file separated by
// commas, a target such as "1,2" is more likely two labels, and proves nothing.
func (s *sheet) marks(choice string, target int) []byte {
	votes, total := make([]int, s.width), 0
	for _, rec := range s.sample {
		for k, cell := range rec.cells[:min(len(rec.cells), s.width)] {
			if max(votes[k], -votes[k]) >= 10 || !strings.ContainsAny(source.View(cell), ".,") {
				continue
			}
			if mark := tabular.DecimalMark(cell); mark == '.' {
				votes[k]++
				total++
			} else if mark == ',' && (k != target || s.delimiter != ',') {
				votes[k]--
				total--
			}
		}
	}
	marks := make([]byte, s.width)
	for k, vote := range votes {
		if vote == 0 {
			vote = total
		}
		if choice == "comma" || choice != "point" && vote < 0 {
			marks[k] = ','
		} else if choice == "point" || vote > 0 || k == target && s.delimiter == ',' {
			marks[k] = '.'
		}
	}
	return marks
}
