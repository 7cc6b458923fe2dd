package data

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/sparse"
)

// A parser turns chunks of LIBSVM text into pieces. It parses into buffers that
// it reuses, and copies out exactly what it found.
type parser struct {
	labelsOptional bool

	text   []byte
	start  []int
	labels []float64
	index  []uint32
	value  []float64 // as long as index, or empty while every value is 1

	unsorted  []entry
	words     dictionary
	spellings spellings
}

type entry struct {
	index uint32
	value float64
}

func (p *parser) parse(out *piece) {
	p.start, p.labels, p.index, p.value = append(p.start[:0], 0), p.labels[:0], p.index[:0], p.value[:0]
	for text := p.text; len(text) > 0; out.lines++ {
		var line []byte
		line, text = source.CutLine(text)
		row := len(p.labels)
		if out.err = p.line(line); out.err != nil {
			return
		}
		if len(p.labels) > row {
			p.start = append(p.start, len(p.index))
			out.origins = addOrigin(out.origins, origin{row: row, line: out.lines})
		}
	}
	out.labels, out.words = slices.Clone(p.labels), &p.words
	out.rows = sparse.Rows{Start: slices.Clone(p.start), Index: slices.Clone(p.index)}
	if len(p.value) > 0 {
		out.rows.Value = slices.Clone(p.value)
	}
}

// blankAt returns the length of the blank that text starts with, or 0. Word
// processors, DOS and joined files leave the rarer ones.
func blankAt(text []byte) int {
	switch c := text[0]; {
	case c == ' ', c == '\t', c == '\v', c == '\f', c == 0x1a:
		return 1
	case c >= 0xc2:
		for _, blank := range [...]string{"\u00a0", "\u202f", "\u200b", "\u3000", source.BOM} {
			if strings.HasPrefix(view(text), blank) {
				return len(blank)
			}
		}
	}
	return 0
}

// cutField returns a line's first field, which is empty at the end of the line
// or at a comment, and the rest. A # inside a word, as in C#, starts no comment.
func cutField(line []byte) (field, rest []byte) {
	for len(line) > 0 && blankAt(line) > 0 {
		line = line[blankAt(line):]
	}
	end := 0
	for end < len(line) && blankAt(line[end:]) == 0 && (line[end] != '#' || end > 0 && line[end-1] > '9') {
		end++
	}
	return line[:end], line[end:]
}

// line parses one line, which adds a row unless it is blank or a comment.
func (p *parser) line(line []byte) error {
	field, rest := cutField(line)
	if len(field) == 0 {
		return nil
	}
	if colon := bytes.IndexByte(field, ':'); colon > 0 && (isDigits(field[:colon]) || string(field[:colon]) == "qid") {
		if !p.labelsOptional {
			return fmt.Errorf("the row starts with %s and has no label; put its label first", quote(view(field)))
		}
		p.labels, rest = append(p.labels, missingCell), line
	} else if err := p.label(field); err != nil {
		return err
	}
	first, sorted := len(p.index), true
	zeros := false
	for field, rest = cutField(rest); len(field) > 0; field, rest = cutField(rest) {
		if bytes.HasPrefix(field, []byte("qid:")) {
			continue
		}
		e, err := parsePair(field)
		if err != nil {
			return err
		}
		sorted = sorted && (len(p.index) == first || e.index > p.index[len(p.index)-1])
		zeros = zeros || e.value == 0
		p.add(e)
	}
	if !sorted || zeros {
		return p.tidy(first)
	}
	return nil
}

func isDigits(b []byte) bool {
	return len(b) > 0 && !slices.ContainsFunc(b, func(c byte) bool { return c-'0' > 9 })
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

func (p *parser) label(field []byte) error {
	text := view(field)
	cell, known := p.words.cells[text]
	if !known {
		var numeric bool
		switch cell, numeric = parseNumber(text); {
		case numeric && !inRange(cell):
			return fmt.Errorf("the label %s %s", quote(text), rangeCause(cell))
		case numeric:
			p.spellings.add(cell, text)
		case strings.Contains(text, ","):
			return fmt.Errorf("the row has several labels, %s, and multi-label data is not supported; train one model for each label (a decimal mark must be a point)", quote(text))
		case len(text) > maxWordBytes:
			return fmt.Errorf("the label %s is longer than the limit of %d bytes; check that this is LIBSVM data", quote(text), maxWordBytes)
		case strings.Contains(text, "\x00"):
			return errors.New("the line holds zero bytes, as a damaged file does; copy it again")
		case len(p.words.words) >= MaxClasses:
			return fmt.Errorf("there are more distinct labels than the limit of %d; check that each row starts with its label", MaxClasses)
		default:
			cell = p.words.cell(strings.Clone(text))
		}
	}
	p.labels = append(p.labels, cell)
	return nil
}

func parsePair(field []byte) (entry, error) {
	before, after, ok := strings.Cut(view(field), ":")
	if !ok {
		return entry{}, fmt.Errorf("%s is not an index:value pair; a row is one label (multi-label data is not supported) and then pairs such as 3:0.5, and CSV needs commas, semicolons or tabs, or --delimiter", quote(before))
	}
	index, err := strconv.ParseUint(strings.TrimPrefix(before, "+"), 10, 32)
	if errors.Is(err, strconv.ErrRange) {
		return entry{}, fmt.Errorf("the index %s is above the limit of %d; renumber the features, or hash them to 32 bits", quote(before), uint32(math.MaxUint32))
	} else if err != nil {
		return entry{}, fmt.Errorf("the index in %s is not a whole number from 0 up; number the features", quote(view(field)))
	}
	value, ok := parseNumber(after)
	if !ok {
		return entry{}, fmt.Errorf("the value %s of feature %d is not a number; write it like 0.5 or 1e-3, with no blank after the colon", quote(after), index)
	} else if !inRange(value) {
		return entry{}, fmt.Errorf("the value %s of feature %d %s", quote(after), index, rangeCause(value))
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
