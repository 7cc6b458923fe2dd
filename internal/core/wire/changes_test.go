package wire

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestChangesAreCodedWithoutLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := range 200 {
		m, nonzeros := &Update{Change: make([]float64, n)}, 0
		for k := range m.Change {
			if random.IntN(3) > 0 {
				m.Change[k] = RoundToFloat32(random.NormFloat64())
				nonzeros++
			}
		}
		if size := len(Encode(Envelope{Body: m})); size > 14+n/8+4*nonzeros {
			t.Errorf("%d quantised changes take %d bytes", n, size)
		}
		if n%2 == 1 {
			m.Change[0] = RoundToFloat32([]float64{1e-300, -1e200}[n/2%2])
		}
		frame := Encode(Envelope{Body: m})
		if e, err := Decode(frame); err != nil || !slices.Equal(e.Body.(*Update).Change, m.Change) {
			t.Fatalf("%v came back as %v, %v", m, e.Body, err)
		}
		if _, err := Decode(frame[:len(frame)-1]); err == nil {
			t.Errorf("%d changes cut short were taken", n)
		}
	}
}

func TestBadChangesAreRefused(t *testing.T) {
	frame := func(change ...float64) []byte { return Encode(Envelope{Body: &Update{Change: change}}) }
	beyond := frame(0, 1)
	beyond[len(beyond)-5] = 1 << 2
	for name, bad := range map[string][]byte{"NaN": frame(1, math.NaN()), "infinity": frame(math.Inf(1)), "a bit past the end": beyond} {
		if e, err := Decode(bad); err == nil {
			t.Errorf("%s: got %v", name, e.Body)
		}
	}
}
