package sparse

import "slices"

// Vector is a sparse vector whose indices rise.
type Vector struct {
	Index []int     `json:"index"`
	Value []float64 `json:"value"`
}

// Nonzeros returns the non-zero values as a new Vector. values[k] belongs to
// index[k], or to k itself when index is nil.
func Nonzeros(index []int, values []float64) Vector {
	var v Vector
	for k, value := range values {
		if value == 0 {
			continue
		}
		if index != nil {
			k = index[k]
		}
		v.Index = append(v.Index, k)
		v.Value = append(v.Value, value)
	}
	return v
}

// Dense returns the vector written out to length n.
func (v Vector) Dense(n int) []float64 {
	dense := make([]float64, n)
	for k, j := range v.Index {
		dense[j] = v.Value[k]
	}
	return dense
}

// On returns the vector's values at the rising indices given, zero where it has none.
func (v Vector) On(index []int) []float64 {
	values := make([]float64, len(index))
	k := 0
	for at, j := range index {
		for k < len(v.Index) && v.Index[k] < j {
			k++
		}
		if k < len(v.Index) && v.Index[k] == j {
			values[at] = v.Value[k]
		}
	}
	return values
}

// Places returns where each coordinate of index is in old, or -1. Both rise.
func Places(index, old []int) []int {
	from, at := make([]int, len(index)), 0
	for k, c := range index {
		for at < len(old) && old[at] < c {
			at++
		}
		from[k] = at
		if at == len(old) || old[at] != c {
			from[k] = -1
		}
	}
	return from
}

// Sum adds vectors pairwise, so the cost is their entries times the logarithm
// of their number. The result may share storage with one of them.
func Sum(vectors []Vector) Vector {
	switch len(vectors) {
	case 0:
		return Vector{}
	case 1:
		return vectors[0]
	}
	a, b := Sum(vectors[:len(vectors)/2]), Sum(vectors[len(vectors)/2:])
	size := len(a.Index) + len(b.Index)
	sum := Vector{make([]int, 0, size), make([]float64, 0, size)}
	i, k := 0, 0
	for i < len(a.Index) && k < len(b.Index) {
		j, value := min(a.Index[i], b.Index[k]), 0.0
		if a.Index[i] == j {
			value = a.Value[i]
			i++
		}
		if b.Index[k] == j {
			value += b.Value[k]
			k++
		}
		sum.Index, sum.Value = append(sum.Index, j), append(sum.Value, value)
	}
	sum.Index = append(append(sum.Index, a.Index[i:]...), b.Index[k:]...)
	sum.Value = append(append(sum.Value, a.Value[i:]...), b.Value[k:]...)
	return sum
}

// Merge is Union for two lists that rise, in time linear in their lengths.
func Merge(a, b []int) []int {
	return Sum([]Vector{{a, make([]float64, len(a))}, {b, make([]float64, len(b))}}).Index
}

// Union returns the indices that are in any of the lists, rising.
func Union(lists ...[]int) []int {
	union := slices.Concat(lists...)
	slices.Sort(union)
	return slices.Compact(union)
}

// Plus returns v + a·w as a new Vector that holds no zeros.
func (v Vector) Plus(a float64, w Vector) Vector {
	scaled := Vector{w.Index, make([]float64, len(w.Value))}
	Axpy(scaled.Value, a, w.Value)
	sum := Sum([]Vector{v, scaled})
	return Nonzeros(sum.Index, sum.Value)
}

// Dot returns the inner product with w.
func (v Vector) Dot(w Vector) float64 { return Dot(v.Value, w.On(v.Index)) }
