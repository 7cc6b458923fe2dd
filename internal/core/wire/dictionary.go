package wire

import (
	"cmp"
	"math"
	"slices"
)

// pair is the bits of the numbers at one place of one list or of two.
type pair [2]uint64

// repetitive codes one list of numbers, or two of the same length, in which the same ones
// may recur. Sparse data has few different moments, since most of its features are rare and
// many take one value.
//
// It gives a code for each place, and then the lists of a dictionary. That holds what recurs,
// the commonest first, and then the rest in order. A code is a rank in the dictionary, counted
// from 1, or zero for the next of the rest.
func (c *coder) repetitive(lists ...*[]float64) {
	var codes []int64
	var recurring int
	entries := make([][]float64, len(lists))
	if !c.reading {
		codes, recurring = makeDictionary(entries, lists)
	}
	c.integers(&codes)
	c.count(&recurring)
	for k := range entries {
		c.floats(&entries[k])
		c.sameLength(len(entries[0]), len(entries[k]))
	}
	if !c.reading || c.err != nil {
		return
	}
	next := recurring
	for k, code := range codes {
		if code < 0 || code > int64(recurring) {
			c.fail(errRange)
			return
		}
		codes[k]--
		if code == 0 {
			codes[k] = int64(next)
			next++
		}
	}
	c.sameLength(next, len(entries[0]))
	for k := 0; c.err == nil && len(codes) > 0 && k < len(lists); k++ {
		list := make([]float64, len(codes))
		for at, entry := range codes {
			list[at] = entries[k][entry]
		}
		*lists[k] = list
	}
}

// makeDictionary fills in the entries for the lists. It returns the codes, and how many entries recur.
func makeDictionary(entries [][]float64, lists []*[]float64) (codes []int64, recurring int) {
	type word struct {
		first, count int
		code         int64
	}
	var words []word
	number := map[pair]int{}
	codes = make([]int64, len(*lists[0])) // at first, places in words
	for at := range codes {
		var key pair
		for k, list := range lists {
			key[k] = math.Float64bits((*list)[at])
		}
		n, known := number[key]
		if !known {
			n = len(words)
			number[key], words = n, append(words, word{first: at})
		}
		words[n].count++
		codes[at] = int64(n)
	}
	ranked := make([]*word, len(words))
	for n := range words {
		ranked[n] = &words[n]
	}
	slices.SortFunc(ranked, func(a, b *word) int { return cmp.Or(b.count-a.count, a.first-b.first) })
	for _, w := range ranked {
		if w.count > 1 {
			recurring++
			w.code = int64(recurring)
		}
		for k, list := range lists {
			entries[k] = append(entries[k], (*list)[w.first])
		}
	}
	for at, n := range codes {
		codes[at] = words[n].code
	}
	return codes, recurring
}
