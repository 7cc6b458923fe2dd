package csv

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/format/tabular"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/usage"
)

// findHeader returns the header's position in the sample, or -1.
func (s *sheet) findHeader(choice string, expected []string) (int, error) {
	if choice == "no" {
		return -1, nil
	}
	const mostTitleRows = 50
	numeric := s.numericColumns()
	names := map[string]bool{}
	for _, name := range expected {
		names[name] = tabular.KindOf([]byte(name)) != tabular.Number
	}
	best, named := -1, false
	var evidence tally
	for i, rec := range s.sample[:min(len(s.sample), mostTitleRows)] {
		if lastFilled(rec) > s.full || 2*rec.filled() <= s.full && s.full != 2 || len(rec.cells) == 1 && s.full > 1 {
			continue
		}
		t := s.tally(i, numeric, names)
		if best >= 0 && t.words == 0 && t.numbers > 0 {
			break // the data has begun
		}
		if isNamed := 2*t.names > min(len(names), rec.filled()); best < 0 || isNamed && !named ||
			isNamed == named && (rec.filled() > s.sample[best].filled() || s.sample[best].isComment() && !rec.isComment()) && t.repeats == 0 && t.numbers <= t.words {
			best, named, evidence = i, isNamed, t
		}
		if t.words == 0 && t.numbers > 0 || t.repeats > 0 {
			break
		}
	}
	switch {
	case best < 0:
		return -1, nil
	case choice == "yes", named, countsUp(s.sample[best]):
		return best, nil
	case evidence.words > evidence.numbers && (evidence.repeats == 0 || evidence.words > evidence.repeats):
		return best, nil
	case evidence.words == 0 && evidence.numbers == 0 && evidence.repeats == 0 && !slices.Contains(numeric, true):
		return best, nil // all text, and none of it comes again
	case evidence.words > 0 && evidence.repeats == 0:
		return 0, usage.Errorf("%s:%d: this row has numbers, but also the word %s in a numeric column; correct the cell, or pass --header yes if the row names the columns",
			s.file, s.sample[best].line, diag.Quote(evidence.word))
	}
	return -1, nil
}

// A tally is the evidence on whether a record is a header.
type tally struct {
	words, numbers int    // in numeric columns
	word           string // the first of those
	repeats        int    // cells of text columns that come again below
	names          int    // expected names
}

func (s *sheet) tally(row int, numeric []bool, names map[string]bool) tally {
	var t tally
	rec := s.sample[row]
	for k, cell := range rec.cells[:min(len(rec.cells), s.full)] {
		if name, _ := source.NormalText(cell); names[name] {
			t.names++
		}
		switch kind := tabular.KindOf(cell); {
		case numeric[k] && kind == tabular.Number:
			t.numbers++
		case numeric[k] && kind == tabular.Word:
			if t.words++; t.words == 1 {
				t.word = string(cell)
			}
		case kind == tabular.Word && slices.ContainsFunc(s.sample[row+1:], func(below record) bool {
			return len(below.cells) == s.full && bytes.Equal(below.cells[k], cell) && !slices.EqualFunc(below.cells, rec.cells, bytes.Equal)
		}):
			t.repeats++
		}
	}
	return t
}

// numericColumns tells which columns hold numbers, allowing for a title and a header.
func (s *sheet) numericColumns() []bool {
	numbers, words := make([]int, s.full), make([]int, s.full)
	for _, rec := range s.sample[:min(len(s.sample), 200)] {
		for k := 0; len(rec.cells) == s.full && k < s.full; k++ {
			if kind := tabular.KindOf(rec.cells[k]); kind == tabular.Number {
				numbers[k]++
			} else if kind == tabular.Word {
				words[k]++
			}
		}
	}
	numeric := make([]bool, s.full)
	for k := range numeric {
		numeric[k] = numbers[k] > 0 && numbers[k]+1 >= words[k]
	}
	return numeric
}

// countsUp recognises the header 0,1,2,3… that pandas gives unnamed columns. A
// row's names may come before it, and a named target after.
func countsUp(r record) bool {
	cells := r.cells[:lastFilled(r)]
	if len(cells) > 0 && len(cells[0]) == 0 {
		cells = cells[1:]
	}
	n := 0
	for n < len(cells) && string(cells[n]) == strconv.Itoa(n) {
		n++
	}
	return n == len(cells) && n >= 5 || n == len(cells)-1 && n >= 5 && tabular.KindOf(cells[n]) == tabular.Word
}
