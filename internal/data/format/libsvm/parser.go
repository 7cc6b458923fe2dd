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
	"github.com/spyglass/spyglass/internal/data/fields"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/sparse"
)

// A parser parses chunks of LIBSVM text, one at a time. It reuses its buffers for every
// chunk, and copies each result into slices of the right size.
type parser struct {
	labelsOptional bool
	countOnly      bool // keep no features

	// The current chunk, and its rows in CSR form.
	text   []byte
	labels []float64
	start  []int
	index  []uint32
	value  []float64 // as long as index, or empty while every value is 1

	// The current row.
	lastIndex int64 // of the latest pair, or -1 before the first
	irregular bool  // its indices do not rise, or it has a zero value
	inVectors bool  // see addVectors
	pairs     fields.Pairs
	sorted    []entry // a buffer for normalizeRow

	// The labels of all the chunks that this parser has seen.
	words      column.Dictionary
	spellings  column.Spellings
	labelCache labelCache
}

type entry struct {
	index uint32
	value float64
}

// parse parses p.text, which must end with a line end and have source.Padding after it. If the
// rows are passing, they go into the buffers that out has; if not, into slices of just their size.
func (p *parser) parse(out *parsedChunk, passing bool) {
	p.labels = p.labels[:0]
	p.start = append(p.start[:0], 0)
	p.index, p.value = p.index[:0], p.value[:0]
	p.reserveEntries()
	for text := p.text; len(text) > 0; out.lines++ {
		row := len(p.labels)
		text, out.err = p.parseLine(text)
		if out.err != nil {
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
	out.labels = cloneOrNil(p.labels)
	out.words = &p.words
	if passing {
		out.rows = sparse.CSR{Start: copyInto(out.rows.Start, p.start), Index: copyInto(out.rows.Index, p.index), Value: copyInto(out.rows.Value, p.value)}
	} else if !p.countOnly {
		out.rows = sparse.CSR{Start: cloneOrNil(p.start), Index: cloneOrNil(p.index), Value: cloneOrNil(p.value)}
	}
}

// reserveEntries gives index and value room for every pair that the text can hold. The
// fast path relies on that, because it stores without checking bounds.
func (p *parser) reserveEntries() {
	const minPairBytes = len(" 1:1")
	maxEntries := len(p.text)/minPairBytes + 1
	if len(p.text) > 2*source.DefaultChunkBytes {
		// The chunk holds a very long line, so a tighter bound saves much memory.
		maxEntries = bytes.Count(p.text, []byte{':'}) + 1
	}
	maxEntries += fields.PairSlack
	if cap(p.index) < maxEntries {
		capacity := source.WithHeadroom(maxEntries)
		p.index, p.value = make([]uint32, 0, capacity), make([]float64, 0, capacity)
	}
}

// cloneOrNil returns a copy of s, or nil when s is empty.
func cloneOrNil[T uint32 | int | float64](s []T) []T { return append([]T(nil), s...) }

// copyInto is cloneOrNil that uses buf if that is large enough.
func copyInto[T uint32 | int | float64](buf, s []T) []T {
	if len(s) == 0 {
		return nil
	}
	if cap(buf) < len(s) {
		buf = make([]T, 0, source.WithHeadroom(len(s)))
	}
	return append(buf[:0], s...)
}

// parseLine parses text up to its first line end or comment, and returns the text from
// there on. It adds a row unless the line is blank.
func (p *parser) parseLine(text []byte) ([]byte, error) {
	field, rest := cutField(text)
	if len(field) == 0 {
		return rest, nil
	}
	cell, err := p.label(field)
	if err != nil {
		return nil, err
	} else if column.IsMissing(cell) {
		rest = text // the first field is a pair, so parse it again as one
	}
	p.labels = append(p.labels, cell)
	first := len(p.index)
	p.lastIndex = -1
	p.irregular = false
	p.inVectors = fields.HasPairs()
	for {
		rest = p.addSimplePairs(rest)
		field, rest = cutField(rest)
		if len(field) == 0 {
			break
		} else if bytes.HasPrefix(field, []byte("qid:")) {
			continue
		}
		e, err := parsePair(field)
		if err != nil {
			return nil, err
		}
		p.irregular = p.irregular || int64(e.index) <= p.lastIndex || e.value == 0
		p.lastIndex = int64(e.index)
		p.add(e)
	}
	if p.irregular {
		err = p.normalizeRow(first)
	}
	return rest, err
}

// add appends an entry to the current row. Values are stored only once one of them is not 1.
func (p *parser) add(e entry) {
	if e.value != 1 || len(p.value) > 0 {
		p.storeOnes()
		p.value = append(p.value, e.value)
	}
	p.index = append(p.index, e.index)
}

// storeOnes stores the implicit values of 1, so that value is as long as index.
func (p *parser) storeOnes() {
	for len(p.value) < len(p.index) {
		p.value = append(p.value, 1)
	}
}

// parsePair parses an index:value pair in any form that the format allows.
func parsePair(field []byte) (entry, error) {
	before, after, ok := strings.Cut(source.View(field), ":")
	if !ok {
		return entry{}, fmt.Errorf("%s is not an index:value pair; a row is one label (multi-label data is not supported) and then pairs such as 3:0.5, and CSV needs commas, semicolons or tabs, or Input.Delimiter", diag.Quote(before))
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

// normalizeRow sorts the row that starts at entry first, refuses a repeated index, and
// drops zeros.
func (p *parser) normalizeRow(first int) error {
	row := p.sorted[:0]
	for k := first; k < len(p.index); k++ {
		e := entry{p.index[k], 1}
		if len(p.value) > 0 {
			e.value = p.value[k]
		}
		row = append(row, e)
	}
	p.sorted = row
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
