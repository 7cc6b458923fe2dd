package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// design returns a matrix whose columns have scales from 1e-9 to 1e9. Some repeat
// the one before, exactly or to within that distance.
func design(r *rand.Rand, rows, n int, distance float64) [][]float64 {
	a := NewMatrix(rows, n)
	for j := range n {
		kind := r.IntN(6)
		for _, row := range a {
			row[j] = r.NormFloat64()
			if j > 0 && kind < 2 {
				row[j] = row[j-1] + float64(kind)*distance*row[j]
			}
		}
	}
	for j := range n {
		scale := math.Exp2(float64(r.IntN(61) - 30))
		for _, row := range a {
			row[j] *= scale
		}
	}
	return a
}

func clone(a [][]float64) (b [][]float64) {
	for _, row := range a {
		b = append(b, slices.Clone(row))
	}
	return b
}

func gram(a [][]float64, n int) [][]float64 {
	g := NewMatrix(n, n)
	for _, row := range a {
		for j := range n {
			floats.AddScaled(g[j], row[j], row[:n])
		}
	}
	return g
}

func TestRootsMultiplyBackToTheGramMatrix(t *testing.T) {
	for seed := range uint64(100) {
		r := rand.New(rand.NewPCG(seed, 1))
		n := 1 + r.IntN(20)
		a := design(r, 1+r.IntN(40), n, 0.1)
		want := gram(a, n)
		triangle := Unpack(Pack(Triangularise(clone(a))), n)
		if len(triangle) > len(a) {
			t.Fatalf("seed %d: a triangle of %d rows from %d", seed, len(triangle), len(a))
		}
		roots := map[string][][]float64{"packed": triangle, "rows": FromRows(clone(a), n, nil).rows}
		if root := FromGram(want, make([]bool, n), nil); root != nil {
			roots["gram"] = root.rows
		} else if len(a) > 2*n {
			t.Errorf("seed %d: a well conditioned Gram matrix was refused", seed)
		}
		for name, rows := range roots {
			for j, row := range gram(rows, n) {
				for k, got := range row {
					if math.Abs(got-want[j][k]) > 1e-12*math.Sqrt(want[j][j]*want[k][k]) {
						t.Fatalf("seed %d, %s: entry %d, %d is %v, want %v", seed, name, j, k, got, want[j][k])
					}
				}
			}
		}
	}
}

func TestAGramMatrixThatHasLostAColumnIsRefused(t *testing.T) {
	a := [][]float64{{1, 1 + 1e-6}, {1, 1 - 1e-6}}
	if FromGram(gram(a, 2), make([]bool, 2), nil) != nil {
		t.Error("columns that agree to six digits were accepted")
	}
}

func TestPackedRowsRefusesPartOfARow(t *testing.T) {
	for length, want := range []bool{true, false, false, true, false, true, true, false} {
		if _, ok := PackedRows(length, 3); ok != want {
			t.Errorf("%d numbers: got %v", length, ok)
		}
	}
}

// leastSquares gives p the gradient of ½‖Ax − y‖² at its X.
func leastSquares(a [][]float64, y []float64, p Lasso) Lasso {
	p.Gradient, p.Noise = make([]float64, len(p.X)), make([]float64, len(p.X))
	for i, row := range a {
		residual := floats.Dot(row, p.X) - y[i]
		for j, value := range row {
			p.Gradient[j] += residual * value
			p.Noise[j] += 2e-15 * math.Abs(residual*value)
		}
	}
	return p
}

func TestMinimiseMeetsTheOptimalityConditions(t *testing.T) {
	zeros := 0
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 2))
		n, fromGram := 1+r.IntN(25), seed%3 == 0
		distance := math.Pow(10, -6*r.Float64())
		if fromGram {
			distance = 0.1
		}
		a := design(r, 3+r.IntN(50), n, distance)
		y, h := make([]float64, len(a)), gram(a, n)
		for i := range y {
			y[i] = r.NormFloat64()
		}
		root := FromGram(h, make([]bool, n), nil)
		if !fromGram || root == nil {
			root = FromRows(clone(a), n, nil)
		}
		p := Lasso{X: make([]float64, n), Threshold: make([]float64, n), NonNegative: r.IntN(2) * r.IntN(n)}
		for j := range n {
			p.Threshold[j] = float64(r.IntN(4)) * 0.1 * math.Sqrt(h[j][j])
			p.X[j] = float64(r.IntN(2)) * r.Float64() / math.Sqrt(h[j][j])
		}
		// Each solve starts from the last one's minimiser, as Newton's method does.
		var s Solution
		for range 4 {
			p = leastSquares(a, y, p)
			s = root.Minimise(p)
			floats.Add(p.X, s.Step)
		}
		p = leastSquares(a, y, p)
		for j, x := range p.X {
			violation := math.Abs(p.Gradient[j] + math.Copysign(p.Threshold[j], x))
			if x == 0 {
				zeros++
				violation = math.Abs(p.Gradient[j]) - p.Threshold[j]
				if j < p.NonNegative {
					violation = -p.Gradient[j] - p.Threshold[j]
				}
			}
			tolerance := 1e-7 * math.Sqrt(h[j][j])
			if !s.Exact || !(violation <= tolerance) || math.Abs(s.Gradient[j]-p.Gradient[j]) > tolerance || j < p.NonNegative && x < 0 {
				t.Fatalf("seed %d: column %d is %v, with a violation of %g; exact: %v", seed, j, x, violation/math.Sqrt(h[j][j]), s.Exact)
			}
		}
	}
	if zeros < 1000 {
		t.Errorf("only %d zeros in all", zeros)
	}
}

func TestColumnsThatAgreeToElevenDigitsAreResolved(t *testing.T) {
	// The target is 2³⁶ times the columns' difference, which is exact in floating point.
	a := [][]float64{{3, 3 + 0x1p-36}, {5, 5 - 0x1p-36}, {7, 7}}
	y := []float64{1, -1, 0}
	p := leastSquares(a, y, Lasso{X: make([]float64, 2), Threshold: make([]float64, 2)})
	if s := FromRows(clone(a), 2, nil).Minimise(p); !s.Exact || math.Abs(s.Step[1]*0x1p-36-1) > 1e-3 || math.Abs(s.Curvature-2) > 1e-2 {
		t.Errorf("got %+v", s)
	}
}

func TestADescentThatTheRootCannotResolveIsReported(t *testing.T) {
	a := [][]float64{{3, 3 + 1e-8}, {5, 5 - 1e-8}, {7, 7}}
	p := leastSquares(a, []float64{1, -1, 0}, Lasso{X: make([]float64, 2), Threshold: make([]float64, 2)})
	if s := FromGram(gram(a, 2), make([]bool, 2), nil).Minimise(p); s.Exact || !s.Singular {
		t.Errorf("got %+v", s)
	}
}
