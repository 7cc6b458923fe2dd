package libsvm

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/source"
)

const (
	// labelCacheBits gives the cache 64 slots, so the labels of a few classes seldom collide.
	labelCacheBits = 6
	// maxCachedLabelBytes lets a label and its length share one uint64.
	maxCachedLabelBytes = 7
	// fibonacciMultiplier is 2^64 divided by the golden ratio. The top bits of a key's
	// product with it are a good hash (Fibonacci hashing).
	fibonacciMultiplier = 0x9e3779b97f4a7c15
)

// A labelCache is a direct-mapped cache of short labels. Most files have only a few
// distinct labels, so most rows need not parse theirs.
type labelCache [1 << labelCacheBits]struct {
	key  uint64 // the label's length, followed by its bytes
	cell float64
}

// label returns the cell for a row's first field. The cell is missing if the field is
// a pair, and so the row has no label.
func (p *parser) label(field []byte) (float64, error) {
	if len(field) > maxCachedLabelBytes {
		return p.parseLabel(source.View(field))
	}
	key := uint64(len(field))
	for _, c := range field {
		key = key<<8 | uint64(c)
	}
	slot := &p.labelCache[key*fibonacciMultiplier>>(64-labelCacheBits)]
	if slot.key != key {
		cell, err := p.parseLabel(source.View(field))
		if err != nil {
			return 0, err
		}
		slot.key, slot.cell = key, cell
	}
	return slot.cell, nil
}

// parseLabel is label without the cache.
func (p *parser) parseLabel(text string) (float64, error) {
	if cell, known := p.words.Lookup(text); known {
		return cell, nil
	}
	cell, numeric := number.Parse(text)
	index, _, isPair := strings.Cut(text, ":")
	isPair = isPair && (index == "qid" || number.IsDigits([]byte(index)))
	switch {
	case numeric && number.InRange(cell):
		p.spellings.Add(cell, text)
		return cell, nil
	case numeric:
		return 0, fmt.Errorf("the label %s %s", diag.Quote(text), number.RangeCause(cell))
	case isPair && p.labelsOptional:
		return column.Missing(), nil
	case isPair:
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
