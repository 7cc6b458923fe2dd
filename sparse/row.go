package sparse

import "unsafe"

// Row is the stored entries of one row of a matrix, for methods that take the rows in
// random order. It is half the size of the two slices that it stands for. The zero Row is empty.
type Row struct {
	index *uint32  // the first of length rising indices
	value *float64 // nil when every entry is 1
	// last is the largest index. One check of it stands for the kernels' bounds checks.
	length, last uint32
}

// NewRow returns the row that has values[k] at index[k], or 1 there if values is
// nil. It keeps the slices, which must not change afterwards. It panics unless the
// indices rise and each has a value.
func NewRow(index []uint32, values []float64) Row {
	if values != nil && len(values) != len(index) || !rising(index) {
		panic("sparse: a row's indices must rise, and each have a value")
	}
	if len(index) == 0 {
		return Row{}
	}
	return Row{&index[0], unsafe.SliceData(values), uint32(len(index)), index[len(index)-1]}
}

// Len returns the number of stored entries.
func (r *Row) Len() int { return int(r.length) }

// Indices returns the entries' indices, rising. They must not be changed.
func (r *Row) Indices() []uint32 { return unsafe.Slice(r.index, r.length) }

// Values returns the entries' values, or nil if they are all 1. They must not be changed.
func (r *Row) Values() []float64 {
	if r.value == nil {
		return nil
	}
	return unsafe.Slice(r.value, r.length)
}

// Square returns the sum of the squares of the entries.
func (r *Row) Square() float64 {
	if r.value == nil {
		return float64(r.length)
	}
	return Dot(r.Values(), r.Values())
}

// Prefetch asks the processor to bring the row's entries into its cache, and does not wait.
// It does the same for the Row at later, whose entries can then be asked for without a stall.
func (r *Row) Prefetch(later *Row) {
	prefetchRow(r.index, r.value, int(min(r.length, maxPrefetch)), later)
}

// maxPrefetch entries are enough for the processor to see a stream, and fetch the rest itself.
const maxPrefetch = 512

// Dot returns the row's inner product with the dense vector v.
func (r *Row) Dot(v []float64) float64 {
	if !vectorized || r.length == 0 {
		return Column{r.Indices(), wrap(r.Values())}.dotPortable(v)
	}
	switch span := v[*r.index : int(r.last)+1 : len(v)]; {
	case r.value == nil:
		return gatherSumVector(r.Indices(), v)
	case len(span) == r.Len():
		return dotVector(span, unsafe.Pointer(r.value), float64s)
	}
	return gatherDotVector(r.Indices(), v, unsafe.Pointer(r.value), float64s)
}

// DotThresholded is Dot with v soft-thresholded: an entry from lo to hi counts as
// zero, and any other as its distance beyond them.
func (r *Row) DotThresholded(v []float64, lo, hi float64) float64 {
	if r.length == 0 {
		return 0
	}
	_ = v[r.last]
	if vectorized {
		return dotThresholdedVector(r.Indices(), r.Values(), v, lo, hi)
	}
	return dotThresholded(r.Indices(), r.Values(), v, lo, hi)
}

func dotThresholded(index []uint32, value, v []float64, lo, hi float64) float64 {
	sum := 0.0
	for k, j := range index {
		beyond := v[j] - max(lo, min(v[j], hi))
		if value != nil {
			beyond *= value[k]
		}
		sum += beyond
	}
	return sum
}

// AddTo adds a times the row to the dense vector v.
func (r *Row) AddTo(v []float64, a float64) {
	if !vectorized || r.length == 0 {
		Column{r.Indices(), wrap(r.Values())}.addToPortable(v, a)
		return
	}
	switch span := v[*r.index : int(r.last)+1 : len(v)]; {
	case r.value == nil:
		scatterConstantVector(r.Indices(), a, v)
	case len(span) == r.Len():
		axpyVector(span, a, unsafe.Pointer(r.value), float64s)
	default:
		scatterAxpyVector(r.Indices(), a, v, unsafe.Pointer(r.value), float64s)
	}
}

// Dots is Dot with len(out) vectors at once, which v holds side by side: entry j
// of vector k is v[j·len(out) + k].
func (r *Row) Dots(out, v []float64) {
	clear(out)
	if r.length == 0 || len(out) == 0 {
		return
	}
	_ = v[(int(r.last)+1)*len(out)-1]
	if vectorized {
		rowDotsVector(r.Indices(), r.Values(), v, out)
		return
	}
	rowDots(r.Indices(), r.Values(), v, out)
}

func rowDots(index []uint32, value, v, out []float64) {
	for k, j := range index {
		axpyPortable(out, valueAt(value, k), v[int(j)*len(out):][:len(out)])
	}
}

// AddToEach adds a[k] times the row to each vector k of those that v holds side by side; see Dots.
func (r *Row) AddToEach(v, a []float64) {
	if r.length == 0 || len(a) == 0 {
		return
	}
	_ = v[(int(r.last)+1)*len(a)-1]
	if vectorized {
		rowAddToEachVector(r.Indices(), r.Values(), v, a)
		return
	}
	rowAddToEach(r.Indices(), r.Values(), v, a)
}

func rowAddToEach(index []uint32, value, v, a []float64) {
	for k, j := range index {
		axpyPortable(v[int(j)*len(a):], valueAt(value, k), a)
	}
}

// valueAt returns entry k of values that are nil when all are 1.
func valueAt(values []float64, k int) float64 {
	if values == nil {
		return 1
	}
	return values[k]
}
