package sparse

// minVectorLength is the length below which a call to assembly costs more than it saves.
const minVectorLength = 8

// Dot returns the inner product of a with the first len(a) entries of b.
func Dot(a, b []float64) float64 {
	if vectorized && len(a) >= minVectorLength {
		return dotVector(a, b[:len(a)])
	}
	return dotPortable(a, b[:len(a)])
}

// Axpy adds a·x to the first len(x) entries of y.
func Axpy(y []float64, a float64, x []float64) {
	if vectorized && len(x) >= minVectorLength {
		axpyVector(y[:len(x)], a, x)
		return
	}
	axpyPortable(y[:len(x)], a, x)
}

func dotPortable(a, b []float64) float64 {
	var s0, s1, s2, s3 float64
	for len(a) >= 4 && len(b) >= 4 {
		s0 += a[0] * b[0]
		s1 += a[1] * b[1]
		s2 += a[2] * b[2]
		s3 += a[3] * b[3]
		a, b = a[4:], b[4:]
	}
	for k, v := range a {
		s0 += v * b[k]
	}
	return s0 + s1 + (s2 + s3)
}

func axpyPortable(y []float64, a float64, x []float64) {
	y = y[:len(x)]
	for k, v := range x {
		y[k] += a * v
	}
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

func gatherDot(row []uint32, value, v []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(row) >= 4 && len(value) >= 4; row, value = row[4:], value[4:] {
		s0 += value[0] * v[row[0]]
		s1 += value[1] * v[row[1]]
		s2 += value[2] * v[row[2]]
		s3 += value[3] * v[row[3]]
	}
	for k, i := range row {
		s0 += value[k] * v[i]
	}
	return s0 + s1 + (s2 + s3)
}

func gatherSquares(row []uint32, value, v []float64) float64 {
	var s0, s1 float64
	for ; len(row) >= 2 && len(value) >= 2; row, value = row[2:], value[2:] {
		s0 += value[0] * value[0] * v[row[0]]
		s1 += value[1] * value[1] * v[row[1]]
	}
	for k, i := range row {
		s0 += value[k] * value[k] * v[i]
	}
	return s0 + s1
}

func scatterConstant(row []uint32, a float64, v []float64) {
	for _, i := range row {
		v[i] += a
	}
}

func scatterAxpy(row []uint32, value []float64, a float64, v []float64) {
	value = value[:len(row)]
	for k, i := range row {
		v[i] += a * value[k]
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
