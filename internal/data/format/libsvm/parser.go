package libsvm

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/sparse"
)

// A parser turns chunks of LIBSVM text into pieces. It parses into buffers that
// it reuses, and copies out exactly what it found.
type parser struct {
	labelsOptional, countOnly bool

	text   []byte
	start  []int
	labels []float64
	index  []uint32
	value  []float64 // as long as index, or empty while every value is 1

	// The row being parsed.
	floor  int64 // the next index must exceed this for the row to stay sorted
	untidy bool  // it is unsorted or holds zeros

	unsorted  []entry
	words     column.Dictionary
	spellings column.Spellings
	recent    [64]recentLabel
}

type entry struct {
	index uint32
	value float64
}

// A recentLabel spares most rows the parsing of their label.
type recentLabel struct {
	text uint64 // up to 7 bytes, and their number
	cell float64
}

// parse parses text, which ends a line and has source.Slack.
func (p *parser) parse(out *piece) {
	p.start, p.labels = append(p.start[:0], 0), p.labels[:0]
	p.index, p.value = p.index[:0], p.value[:0]
	most := len(p.text)/4 + 1 // entries, since each takes four bytes or more
	if len(p.text) > 2*source.DefaultChunkBytes {
		most = bytes.Count(p.text, []byte{':'}) + 1
	}
	if cap(p.index) < most {
		p.index, p.value = make([]uint32, 0, most+most/8), make([]float64, 0, most+most/8)
	}
	for text := p.text; len(text) > 0; out.lines++ {
		row := len(p.labels)
		if text, out.err = p.row(text); out.err != nil {
			return
		}
		if len(p.labels) > row {
			p.start = append(p.start, len(p.index))
			out.origins.Add(diag.Origin{Row: row, Line: out.lines})
		}
		if text[0] == '\n' {
			text = text[1:]
		} else {
			_, text = source.CutLine(text)
		}
	}
	out.labels, out.words = keep(p.labels), &p.words
	if !p.countOnly {
		out.rows = sparse.Rows{Start: keep(p.start), Index: keep(p.index), Value: keep(p.value)}
	}
}

// keep returns a copy of s, or nil when s is empty.
func keep[T uint32 | int | float64](s []T) []T { return append([]T(nil), s...) }

// blankAt returns the length of the blank that text starts with, or 0. Word
// processors, DOS and joined files leave the rarer ones.
func blankAt(text []byte) int {
	switch c := text[0]; {
	case c == ' ', c == '\t', c == '\v', c == '\f', c == 0x1a:
		return 1
	case c >= 0xc2:
		for _, blank := range [...]string{"\u00a0", "\u202f", "\u200b", "\u3000", source.BOM} {
			if strings.HasPrefix(source.View(text), blank) {
				return len(blank)
			}
		}
	}
	return 0
}

// cutField returns the first field of text, which is empty at the end of a line
// or at a comment, and the rest. A # after a letter, as in C#, starts no comment.
func cutField(text []byte) (field, rest []byte) {
	for len(text) > 0 && blankAt(text) > 0 {
		text = text[blankAt(text):]
	}
	for end, c := range text {
		if c-'$' >= 0xc2-'$' && (c == '\n' || c == '\r' || c == '#' && (end == 0 || text[end-1] <= '9') || blankAt(text[end:]) > 0) {
			return text[:end], text[end:]
		}
	}
	return text, nil
}

// row parses up to the first line's end or comment, and returns the text from
// there. It adds a row unless the line is blank.
func (p *parser) row(text []byte) ([]byte, error) {
	field, rest := cutField(text)
	if len(field) == 0 {
		return rest, nil
	}
	cell, err := p.label(field)
	if err != nil {
		return nil, err
	} else if column.IsMissing(cell) {
		rest = text
	}
	p.labels = append(p.labels, cell)
	first := len(p.index)
	p.floor, p.untidy = -1, false
	for {
		if field, rest = cutField(p.plainPairs(rest)); len(field) == 0 {
			break
		} else if bytes.HasPrefix(field, []byte("qid:")) {
			continue
		}
		e, err := parsePair(field)
		if err != nil {
			return nil, err
		}
		p.floor, p.untidy = int64(e.index), p.untidy || int64(e.index) <= p.floor || e.value == 0
		p.add(e)
	}
	if p.untidy {
		err = p.tidy(first)
	}
	return rest, err
}

func (p *parser) add(e entry) {
	if e.value != 1 || len(p.value) > 0 {
		p.storeOnes()
		p.value = append(p.value, e.value)
	}
	p.index = append(p.index, e.index)
}

// storeOnes makes value as long as index.
func (p *parser) storeOnes() {
	for len(p.value) < len(p.index) {
		p.value = append(p.value, 1)
	}
}

// label returns the cell for a row's first field: missingCell if that is a pair.
func (p *parser) label(field []byte) (cell float64, err error) {
	if len(field) > 7 {
		return p.parseLabel(source.View(field))
	}
	key := uint64(len(field))
	for _, c := range field {
		key = key<<8 | uint64(c)
	}
	recent := &p.recent[key*0x9e3779b97f4a7c15>>58]
	if recent.text != key {
		if cell, err = p.parseLabel(source.View(field)); err != nil {
			return 0, err
		}
		*recent = recentLabel{key, cell}
	}
	return recent.cell, nil
}

func (p *parser) parseLabel(text string) (float64, error) {
	if cell, known := p.words.Lookup(text); known {
		return cell, nil
	}
	cell, numeric := number.Parse(text)
	index, _, paired := strings.Cut(text, ":")
	paired = paired && (index == "qid" || number.IsDigits([]byte(index)))
	switch {
	case numeric && number.InRange(cell):
		p.spellings.Add(cell, text)
		return cell, nil
	case numeric:
		return 0, fmt.Errorf("the label %s %s", diag.Quote(text), number.RangeCause(cell))
	case paired && p.labelsOptional:
		return column.Missing(), nil
	case paired:
		return 0, fmt.Errorf("the row starts with %s and has no label; put its label first", diag.Quote(text))
	case strings.Contains(text, ","):
		return 0, fmt.Errorf("the row has several labels, %s, and multi-label data is not supported; train one model for each label (a decimal mark must be a point)", diag.Quote(text))
	case len(text) > column.MaxWordBytes:
		return 0, fmt.Errorf("the label %s is longer than the limit of %d bytes; check that this is LIBSVM data", diag.Quote(text), column.MaxWordBytes)
	case strings.Contains(text, "\x00"):
		return 0, errors.New("the line holds zero bytes, as a damaged file does; copy it again")
	case len(p.words.Words) >= column.MaxClasses:
		return 0, fmt.Errorf("there are more distinct labels than the limit of %d; check that each row starts with its label", column.MaxClasses)
	}
	return p.words.Add(strings.Clone(text)), nil
}

func parsePair(field []byte) (entry, error) {
	before, after, ok := strings.Cut(source.View(field), ":")
	if !ok {
		return entry{}, fmt.Errorf("%s is not an index:value pair; a row is one label (multi-label data is not supported) and then pairs such as 3:0.5, and CSV needs commas, semicolons or tabs, or --delimiter", diag.Quote(before))
	}
	index, err := strconv.ParseUint(strings.TrimPrefix(before, "+"), 10, 32)
	if errors.Is(err, strconv.ErrRange) {
		return entry{}, fmt.Errorf("the index %s is above the limit of %d; renumber the features, or hash them to 32 bits", diag.Quote(before), uint32(math.MaxUint32))
	} else if err != nil {
		return entry{}, fmt.Errorf("the index in %s is not a whole number from 0 up; number the features", diag.Quote(source.View(field)))
	}
	value, ok := number.Parse(after)
	if !ok {
		return entry{}, fmt.Errorf("the value %s of feature %d is not a number; write it like 0.5 or 1e-3, with no blank after the colon", diag.Quote(after), index)
	} else if !number.InRange(value) {
		return entry{}, fmt.Errorf("the value %s of feature %d %s", diag.Quote(after), index, number.RangeCause(value))
	}
	return entry{uint32(index), value}, nil
}

// tidy sorts the row that starts at entry first, refuses repeats and drops zeros.
func (p *parser) tidy(first int) error {
	row := p.unsorted[:0]
	for k := first; k < len(p.index); k++ {
		e := entry{p.index[k], 1}
		if len(p.value) > 0 {
			e.value = p.value[k]
		}
		row = append(row, e)
	}
	p.unsorted = row
	slices.SortFunc(row, func(a, b entry) int { return cmp.Compare(a.index, b.index) })
	p.index, p.value = p.index[:first], p.value[:min(first, len(p.value))]
	for k, e := range row {
		if k > 0 && e.index == row[k-1].index {
			return fmt.Errorf("feature %d appears twice in this row; merge or remove one of them", e.index)
		}
		if e.value != 0 {
			p.add(e)
		}
	}
	return nil
}
