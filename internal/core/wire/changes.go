package wire

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// minNormalFloat32 is the smallest float32 that has all its digits.
const minNormalFloat32 = 0x1p-126

// RoundToFloat32 rounds v to float32, so that it takes half the bytes in a list of
// changes. It leaves alone a number outside the range of float32.
func RoundToFloat32(v float64) float64 {
	if size := math.Abs(v); size < minNormalFloat32 || size > math.MaxFloat32 {
		return v
	}
	return float64(float32(v))
}

// changes codes a list without loss: a bit for each number that says whether
// it is zero, then the others, as float32 if they all are such.
func (c *coder) changes(v *[]float64) {
	n := len(*v)
	wide := slices.ContainsFunc(*v, func(value float64) bool { return float64(float32(value)) != value })
	c.count(&n)
	c.flags(&wide)
	if c.reading {
		c.readChanges(v, n, wide)
		return
	}
	present := len(c.bytes)
	out := append(slices.Grow(c.bytes, (n+7)/8+4*n), make([]byte, (n+7)/8)...)
	for k, value := range *v {
		if value == 0 {
			continue
		}
		out[present+k/8] |= 1 << (k % 8)
		if wide {
			out = binary.LittleEndian.AppendUint64(out, math.Float64bits(value))
		} else {
			out = binary.LittleEndian.AppendUint32(out, math.Float32bits(float32(value)))
		}
	}
	c.bytes = out
}

func (c *coder) readChanges(v *[]float64, n int, wide bool) {
	present, size, count := c.take((n+7)/8), 4, 0
	if wide {
		size = 8
	}
	for _, b := range present {
		count += bits.OnesCount8(b)
	}
	in := c.take(count * size)
	switch {
	case c.err != nil || n == 0:
		return
	case n > c.budget:
		c.fail(errTooMany)
		return
	case present[len(present)-1]>>((n-1)%8+1) != 0:
		c.fail(errRange)
		return
	}
	*v, c.budget = make([]float64, n), c.budget-n
	for at, b := range present {
		for ; b != 0; b, in = b&(b-1), in[size:] {
			value := float64(math.Float32frombits(binary.LittleEndian.Uint32(in)))
			if wide {
				value = math.Float64frombits(binary.LittleEndian.Uint64(in))
			}
			if value-value != 0 {
				c.fail(errNotFinite)
				return
			}
			(*v)[8*at+bits.TrailingZeros8(b)] = value
		}
	}
}
