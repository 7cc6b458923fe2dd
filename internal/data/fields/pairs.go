package fields

// PairSlack is how many elements past the last pair Pairs.Read may overwrite.
const PairSlack = vectorFields

// MinPairStart is the least position from which Pairs.Read works, since it loads the bytes before a value's end.
const MinPairStart = maxShortBytes

// HasPairs reports whether this processor can run Pairs.Read. Elsewhere a format has its own loop.
func HasPairs() bool { return vectorized }

// pairsPerSearch bounds the search for spaces that is wasted when a pair is declined.
const pairsPerSearch = 128

// Pairs reads the index:value pairs of LIBSVM text. It holds only a buffer.
type Pairs struct {
	ends [pairsPerSearch + vectorBytes + vectorFields + 1]uint32
}

// Read reads pairs from text[at] on, until one is not a space, an index of up to seven digits that is
// above the one before, a colon, a value other than zero that [Line.Numbers] would read, and a
// space, tab or line end. last is the index before the first, or -1. It returns how many pairs
// it has stored, and where they end.
//
// The text must end with a line end. index and value must have room for every pair that it can hold, plus PairSlack.
func (p *Pairs) Read(text []byte, at int, last int64, index []uint32, value []float64) (pairs, end int) {
	_ = text[at-MinPairStart : len(text)+vectorBytes]
	for text[at] == ' ' {
		n := findSpacesVector(&p.ends[0], &text[0], at, pairsPerSearch)
		if after := text[p.ends[n-1]]; after != ' ' && after != '\n' && after != '\r' && after != '\t' {
			n-- // some other control character is part of the last pair
		}
		// Empty pairs after the last stop the kernel.
		for k := range vectorFields {
			p.ends[n+k] = p.ends[n-1]
		}
		read := pairsVector(&index[pairs], &value[pairs], &text[0], &p.ends[0], last)
		pairs, at = pairs+read, int(p.ends[read])
		if read == 0 || read < n-1 {
			break
		}
		last = int64(index[pairs-1])
	}
	return pairs, at
}
