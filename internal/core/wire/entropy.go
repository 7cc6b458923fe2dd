package wire

import "math/bits"

const (
	// maxInteger bounds every integer on the wire, so that float64 holds it exactly.
	maxInteger = 1 << 53
	// maxPerByte is more integers than a byte can hold, given minProbability.
	maxPerByte = 4096
	// minProbability, out of 65536, is the least probability that a bit is given.
	minProbability = 128
	// half is the probability ½, out of 65536.
	half = 1 << 15
	// maxBits is one more than the bit length of maxInteger.
	maxBits = 55
	// maxSeen bounds how many bits a probability averages over, so that it keeps adapting.
	maxSeen = 126
)

// integers codes a list of small signed integers close to their entropy. Most
// of qn-spy's traffic is such lists, of a few hundred numbers worth two or
// three bits each. A general compressor spends a whole bit on every zero and
// tens of bytes on its tables; an adaptive range coder needs neither. Only a
// long list repays a table.
func (c *coder) integers(v *[]int64) {
	length(c, v, 0)
	if len(*v) >= minTabled {
		c.longIntegers(*v)
	} else {
		c.rangeCoded(*v)
	}
}

// rangeCoded codes a list whose length is known. When reading, it must hold zeros.
//
// An integer is its bit length in unary, its sign, and its bits below the
// leading one. All but the low bits have probabilities that adapt along the list.
func (c *coder) rangeCoded(v []int64) {
	if len(v) == 0 {
		return
	}
	r := rangeCoder{reading: c.reading, width: 1<<32 - 1}
	if c.reading {
		var size int
		c.count(&size)
		r.bytes = c.take(size)
		for range 4 {
			r.low = r.low<<8 | r.next()
		}
	}
	var longer, second [maxBits]bitModel
	var sign bitModel
	for k, value := range v {
		magnitude := uint64(max(value, -value))
		size, want := 0, bits.Len64(magnitude)
		for size < len(longer)-1 && r.adaptiveBit(&longer[size], size < want) {
			size++
		}
		if size == 0 {
			continue
		}
		negative, read := r.adaptiveBit(&sign, value < 0), int64(1)
		for place := size - 2; place >= 0; place-- {
			bit := magnitude>>place&1 != 0
			if place == size-2 {
				bit = r.adaptiveBit(&second[size], bit)
			} else {
				bit = r.bit(half, bit)
			}
			read <<= 1
			if bit {
				read++
			}
		}
		if negative {
			read = -read
		}
		if c.reading {
			v[k] = read
		}
	}
	if !c.reading {
		r.finish()
		size := len(r.bytes)
		c.count(&size)
		c.bytes, c.dense = append(c.bytes, r.bytes...), c.dense+size
	}
}

// bitModel is the adaptive probability that a bit is set: one half plus bias/65536.
type bitModel struct{ bias, seen int32 }

// rangeCoder is a binary arithmetic coder. When writing, low is the start of
// the interval; when reading, it is the code's distance from that start. Both it and
// width have 32 bits, and a byte goes out or comes in when width has fewer than 24.
type rangeCoder struct {
	bytes      []byte
	reading    bool
	low, width uint64
}

// adaptiveBit codes a bit and moves its probability toward it: as a running mean at
// first, then at a fixed rate.
func (r *rangeCoder) adaptiveBit(o *bitModel, bit bool) bool {
	bit = r.bit(uint64(half+o.bias), bit)
	goal := int32(minProbability - half)
	if bit {
		goal = -goal
	}
	o.bias += (goal - o.bias) / (o.seen + 2)
	o.seen = min(o.seen+1, maxSeen)
	return bit
}

// bit writes a bit, or reads one, that is set with probability set/65536.
func (r *rangeCoder) bit(set uint64, bit bool) bool {
	cut := r.width * set >> 16
	if r.reading {
		bit = r.low < cut
	}
	switch {
	case bit:
		r.width = cut
	case r.reading:
		r.low, r.width = r.low-cut, r.width-cut
	default:
		r.low, r.width = r.low+cut, r.width-cut
	}
	for r.width < 1<<24 {
		r.width <<= 8
		if r.reading {
			r.low = r.low<<8 | r.next()
		} else {
			r.shift()
		}
	}
	return bit
}

// shift writes the interval's top byte, carrying into the bytes before it.
func (r *rangeCoder) shift() {
	for k := len(r.bytes) - 1; r.low>>32 != 0 && k >= 0; k-- {
		r.bytes[k]++
		if r.bytes[k] != 0 {
			break
		}
	}
	r.bytes = append(r.bytes, byte(r.low>>24))
	r.low = r.low & (1<<24 - 1) << 8
}

// finish writes a point of the interval that takes one more byte; the reader
// supplies zeros after it.
func (r *rangeCoder) finish() {
	r.low = (r.low + 1<<24 - 1) &^ (1<<24 - 1)
	r.shift()
}

func (r *rangeCoder) next() uint64 {
	if len(r.bytes) == 0 {
		return 0
	}
	b := r.bytes[0]
	r.bytes = r.bytes[1:]
	return uint64(b)
}
