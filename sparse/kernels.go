package sparse

// minVectorLength is the length below which a call to assembly costs more than it saves.
const minVectorLength = 8

// Dot returns the inner product of a with the first len(a) entries of b.
func Dot(a, b []float64) float64 {
	if vectorized && len(a) >= minVectorLength {
		return dotVector(b[:len(a)], wrap(a).data, float64s)
	}
	return dotPortable(a, b[:len(a)])
}

// Axpy adds a·x to the first len(x) entries of y.
func Axpy(y []float64, a float64, x []float64) {
	if vectorized && len(x) >= minVectorLength {
		axpyVector(y[:len(x)], a, wrap(x).data, float64s)
		return
	}
	axpyPortable(y[:len(x)], a, x)
}

func dotPortable[T stored](a []T, b []float64) float64 {
	var s0, s1, s2, s3 float64
	for len(a) >= 4 && len(b) >= 4 {
		s0 += float64(a[0]) * b[0]
		s1 += float64(a[1]) * b[1]
		s2 += float64(a[2]) * b[2]
		s3 += float64(a[3]) * b[3]
		a, b = a[4:], b[4:]
	}
	for k, v := range a {
		s0 += float64(v) * b[k]
	}
	return s0 + s1 + (s2 + s3)
}

func axpyPortable[T stored](y []float64, a float64, x []T) {
	y = y[:len(x)]
	for k, v := range x {
		y[k] += a * float64(v)
	}
}

func (c Column) dotPortable(v []float64) float64 {
	switch n := len(c.row); c.value.kind {
	case allOnes:
		return gatherSum(c.row, v)
	case uint8s:
		return gatherDot(c.row, as[uint8](c.value, n), v)
	case int16s:
		return gatherDot(c.row, as[int16](c.value, n), v)
	case float32s:
		return gatherDot(c.row, as[float32](c.value, n), v)
	default:
		return gatherDot(c.row, as[float64](c.value, n), v)
	}
}

func (c Column) addToPortable(v []float64, a float64) {
	switch n := len(c.row); c.value.kind {
	case allOnes:
		scatterConstant(c.row, a, v)
	case uint8s:
		scatterAxpy(c.row, as[uint8](c.value, n), a, v)
	case int16s:
		scatterAxpy(c.row, as[int16](c.value, n), a, v)
	case float32s:
		scatterAxpy(c.row, as[float32](c.value, n), a, v)
	default:
		scatterAxpy(c.row, as[float64](c.value, n), a, v)
	}
}

// deviationsPortable is for a column that stores its values.
func (c Column) deviationsPortable(weight []float64, centre float64) deviations {
	switch n := len(c.row); c.value.kind {
	case uint8s:
		return gatherDeviations(c.row, as[uint8](c.value, n), weight, centre)
	case int16s:
		return gatherDeviations(c.row, as[int16](c.value, n), weight, centre)
	case float32s:
		return gatherDeviations(c.row, as[float32](c.value, n), weight, centre)
	default:
		return gatherDeviations(c.row, as[float64](c.value, n), weight, centre)
	}
}

// isDense reports whether rows is worth treating as a range, which spares reading it.
func isDense(rows []uint32) bool {
	return len(rows) >= minVectorLength && Column{row: rows}.Consecutive()
}

func gatherSum(row []uint32, v []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(row) >= 4; row = row[4:] {
		s0 += v[row[0]]
		s1 += v[row[1]]
		s2 += v[row[2]]
		s3 += v[row[3]]
	}
	for _, i := range row {
		s0 += v[i]
	}
	return s0 + s1 + (s2 + s3)
}

func gatherDot[T stored](row []uint32, value []T, v []float64) float64 {
	if isDense(row) {
		return dotPortable(value, v[row[0]:][:len(row)])
	}
	var s0, s1, s2, s3 float64
	for ; len(row) >= 4 && len(value) >= 4; row, value = row[4:], value[4:] {
		s0 += float64(value[0]) * v[row[0]]
		s1 += float64(value[1]) * v[row[1]]
		s2 += float64(value[2]) * v[row[2]]
		s3 += float64(value[3]) * v[row[3]]
	}
	for k, i := range row {
		s0 += float64(value[k]) * v[i]
	}
	return s0 + s1 + (s2 + s3)
}

func gatherDeviations[T stored](row []uint32, value []T, weight []float64, centre float64) (d deviations) {
	value = value[:len(row)]
	for k, i := range row {
		w, deviation := weight[i], float64(value[k])-centre
		d.weight += w
		d.sum += w * deviation
		d.squares += w * deviation * deviation
	}
	return d
}

func scatterConstant(row []uint32, a float64, v []float64) {
	for _, i := range row {
		v[i] += a
	}
}

func scatterAxpy[T stored](row []uint32, value []T, a float64, v []float64) {
	if isDense(row) {
		axpyPortable(v[row[0]:], a, value)
		return
	}
	value = value[:len(row)]
	for k, i := range row {
		v[i] += a * float64(value[k])
	}
}

// Total returns the sum of v's entries.
func Total(v []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(v) >= 4; v = v[4:] {
		s0, s1, s2, s3 = s0+v[0], s1+v[1], s2+v[2], s3+v[3]
	}
	for _, value := range v {
		s0 += value
	}
	return s0 + s1 + (s2 + s3)
}
