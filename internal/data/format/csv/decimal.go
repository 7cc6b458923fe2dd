package csv

import (
	"strings"

	"github.com/spyglass/spyglass/internal/data/format/tabular"
	"github.com/spyglass/spyglass/internal/data/source"
)

// maxMarkLead is the lead in votes at which a column's decimal mark is taken as
// decided. Stopping there saves parsing the whole sample with both marks.
const maxMarkLead = 10

// decimalMarks returns each column's decimal mark, or 0 where it is unknown. choice
// is the value of Input.Decimal, and target is the position of the target column.
//
// A cell of the sample that is a number with only one of the marks votes for that
// mark. Where a column's votes are tied, those of all the columns decide. The target
// of a comma-separated file is an exception: there "1,2" is more likely to be two
// labels than one number, so it does not vote, and the mark defaults to the point.
func (f *file) decimalMarks(choice string, target int) []byte {
	mayHoldLabelLists := func(k int) bool { return k == target && f.delimiter == ',' }
	leads, totalLead := make([]int, f.width), 0 // votes for the point minus votes for the comma
	for _, rec := range f.sample {
		for k, cell := range rec.cells[:min(len(rec.cells), f.width)] {
			if max(leads[k], -leads[k]) >= maxMarkLead || !strings.ContainsAny(source.View(cell), ".,") {
				continue
			}
			if mark := tabular.DecimalMark(cell); mark == '.' {
				leads[k]++
				totalLead++
			} else if mark == ',' && !mayHoldLabelLists(k) {
				leads[k]--
				totalLead--
			}
		}
	}
	marks := make([]byte, f.width)
	for k, lead := range leads {
		if lead == 0 {
			lead = totalLead
		}
		if choice == "comma" || choice != "point" && lead < 0 {
			marks[k] = ','
		} else if choice == "point" || lead > 0 || mayHoldLabelLists(k) {
			marks[k] = '.'
		}
	}
	return marks
}
