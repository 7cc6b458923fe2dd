package data

import (
	"fmt"
	"math"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
)

// Explain notes which CSV column is the target and which are text. It is for a master,
// whose user does not see [Table.Choices] because other machines read the files.
func (s Schema) Explain(notef func(format string, args ...any)) {
	if s.Layout == nil {
		return
	}
	notef("the target is column %s; Input.Target chooses another", diag.Quote(s.Layout.Target))
	var columns []diag.CategoryCount
	for _, c := range s.Columns {
		columns = append(columns, diag.CategoryCount{Column: c.Name, Count: len(c.Categories)})
	}
	for _, note := range diag.TextColumnNotes(columns) {
		notef("%s", note)
	}
}

// UnseenNotes returns a note on the rows that hold a category which the schema lacks,
// if there are any.
func (t *Table) UnseenNotes(s Schema) []string {
	if t.frame == nil {
		return nil
	}
	categories := map[string][]string{}
	for _, c := range s.Columns {
		categories[c.Name] = c.Categories
	}
	affected := make([]bool, t.rows)
	count := 0
	first, example := math.MaxInt, "" // the first affected row, and its category
	for k, c := range t.frame.columns() {
		if len(categories[c.Name]) == 0 {
			continue
		}
		encode := newEncoder(c, t.frame.count()[k], Column{Categories: categories[c.Name]}, "").entries()
		for row, cell := range c.All() {
			if _, value := encode(cell); value != 0 || column.IsMissing(cell) || affected[row] {
				continue
			}
			affected[row] = true
			count++
			if row < first {
				first = row
				example = fmt.Sprintf("%s in column %s", diag.Quote(c.Text(cell)), diag.Quote(c.Name))
			}
		}
	}
	if count == 0 {
		return nil
	}
	return []string{fmt.Sprintf("rows with a category that training did not see, which counts for nothing: %d of %d, such as %s at %s", count, t.rows, example, t.location(first))}
}
