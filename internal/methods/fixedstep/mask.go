package fixedstep

import (
	"math"
	"math/rand/v2"

	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// sharedState is what the master and one worker both remember of their exchange.
type sharedState struct {
	params wire.StepParams
	point  space.Point
	always []space.Coordinate
	// iteration counts the Iterates so far. With the seed and the shard it fixes the mask.
	iteration uint64
}

// certain returns the coordinates that the mask takes with probability 1.
func (s *sharedState) certain() []space.Coordinate {
	if s.params.FollowSupport {
		return s.point.Index
	}
	return s.always
}

// partial reports whether the mask may leave coordinates out.
func (s *sharedState) partial() bool { return s.params.Probability < 1 }

// draw appends this iteration's mask over n coordinates, rising. It goes from one
// chosen coordinate to the next by a geometric skip, so it costs the mask's
// length and not n.
func (s *sharedState) draw(mask []space.Coordinate, n int, seed uint64, shard int) []space.Coordinate {
	// Each worker has 2⁴⁰ streams to itself, one for each iteration.
	random := rand.NewPCG(seed, uint64(shard+1)<<40+s.iteration)
	always, scale := s.certain(), 1/logarithm(min(1-s.params.Probability, 1-0x1p-53))
	for j := space.Coordinate(-1); ; {
		// The top 53 bits make a number above 0 and at most 1.
		uniform := float64(random.Uint64()>>11+1) * 0x1p-53
		j += 1 + space.Coordinate(min(logarithm(uniform)*scale, float64(n)))
		if int(j) >= n {
			return append(mask, always...)
		}
		for len(always) > 0 && always[0] < j {
			mask, always = append(mask, always[0]), always[1:]
		}
		if len(always) == 0 || always[0] != j {
			mask = append(mask, j)
		}
	}
}

// logarithm is math.Log to seven digits, with the same bits on every machine:
// a master and a worker on different processors must draw the same mask. The
// conversions keep the compiler from fusing the operations.
func logarithm(v float64) float64 {
	fraction, exponent := math.Frexp(v)
	if fraction < math.Sqrt2/2 {
		fraction, exponent = 2*fraction, exponent-1
	}
	s := (fraction - 1) / (fraction + 1)
	square := s * s
	series := 2 + float64(square*(2.0/3+float64(square*(2.0/5+float64(square*(2.0/7))))))
	return float64(s*series) + float64(float64(exponent)*math.Ln2)
}

// toggle returns the indices that are in just one of two rising lists. So
// toggle(a, toggle(a, b)) is b.
func toggle(a, b []space.Coordinate) []space.Coordinate {
	if len(b) == 0 {
		return a
	}
	var either []space.Coordinate
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0] < b[0]:
			either, a = append(either, a[0]), a[1:]
		case b[0] < a[0]:
			either, b = append(either, b[0]), b[1:]
		default:
			a, b = a[1:], b[1:]
		}
	}
	return append(append(either, a...), b...)
}
