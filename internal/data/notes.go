package data

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// occurrences counts lines of one kind, and keeps the place of the first.
type occurrences struct {
	count int
	first string
}

func (o *occurrences) add(file string, line, count int) {
	if o.count == 0 {
		o.first = fmt.Sprintf("%s:%d", file, line)
	}
	o.count += count
}

// noteGaps tells of the lines between LIBSVM rows, since a blank one may be
// meant as a row with neither label nor features.
func (t *Table) noteGaps() {
	var gaps occurrences
	for i := 1; i < len(t.origins); i++ {
		before, o := t.origins[i-1], t.origins[i]
		if next := before.line + o.row - before.row; o.file == before.file && o.line > next {
			gaps.add(o.file, next, o.line-next)
		}
	}
	if gaps.count > 0 {
		t.notes = append(t.notes, fmt.Sprintf("blank or comment lines skipped between rows, which get no prediction: %d, the first at %s", gaps.count, gaps.first))
	}
}

type textColumn struct {
	name   string
	values int // 0 for a numeric column
}

// textColumnNotes names the text columns with most categories, where a column of
// identifiers, dates or numbers with units stands out.
func textColumnNotes(columns []textColumn) []string {
	const most = 5
	if columns = slices.DeleteFunc(columns, func(c textColumn) bool { return c.values == 0 }); len(columns) == 0 {
		return nil
	}
	slices.SortStableFunc(columns, func(a, b textColumn) int { return b.values - a.values })
	var list []string
	for _, c := range columns[:min(len(columns), most)] {
		list = append(list, fmt.Sprintf("%s (%d)", quote(c.name), c.values))
	}
	if len(columns) > most {
		list = append(list, fmt.Sprintf("and %d more", len(columns)-most))
	}
	return []string{fmt.Sprintf("text columns make a feature for each of their values: %s; --ignore leaves one out", strings.Join(list, ", "))}
}

// Explain says how CSV columns are used, to a user who does not see [Table.Notes]
// because other machines read the files.
func (s Schema) Explain(notef func(format string, args ...any)) {
	if s.Layout == nil {
		return
	}
	notef("the target is column %s; --target chooses another", quote(s.Layout.Target))
	var columns []textColumn
	for _, c := range s.Columns {
		columns = append(columns, textColumn{c.Name, len(c.Categories)})
	}
	for _, note := range textColumnNotes(columns) {
		notef("%s", note)
	}
}

// UnseenNotes tells of the rows that hold a category which the schema lacks.
func (t *Table) UnseenNotes(s Schema) []string {
	if t.frame == nil {
		return nil
	}
	categories := map[string][]string{}
	for _, c := range s.Columns {
		categories[c.Name] = c.Categories
	}
	affected, count, first, example := make([]bool, t.rows), 0, math.MaxInt, ""
	for _, c := range t.frame.features {
		if len(categories[c.name]) == 0 {
			continue
		}
		encode := newEncoder(c, Column{Categories: categories[c.name]}, "")
		for row, cell := range c.cells {
			if _, value := encode(cell); value != 0 || isMissing(cell) || affected[row] {
				continue
			}
			affected[row] = true
			if count++; row < first {
				first, example = row, fmt.Sprintf("%s in column %s", quote(c.text(cell)), quote(c.name))
			}
		}
	}
	if count == 0 {
		return nil
	}
	return []string{fmt.Sprintf("rows with a category that training did not see, which counts for nothing: %d of %d, such as %s at %s", count, t.rows, example, t.place(first))}
}
