package fixedstep

import (
	"math"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

func TestMaskTakesTheFixedCoordinatesAlwaysAndTheRestWithItsProbability(t *testing.T) {
	const n, draws = 50, 20_000
	for _, probability := range []float64{0.01, 0.3, 0.95} {
		state := sharedState{params: wire.StepParams{Probability: probability}, always: []space.Coordinate{0, 7, 8, 48}}
		counts := make([]float64, n)
		pairs := 0.0
		for state.iteration = range uint64(draws) {
			mask := state.draw(nil, n, 5, 2)
			for k, j := range mask {
				counts[j]++
				if k > 0 && mask[k-1] >= j {
					t.Fatalf("the mask does not rise: %v", mask)
				}
			}
			if slices.Contains(mask, 20) && slices.Contains(mask, 21) {
				pairs++
			}
		}
		near := func(count, p float64) bool { return math.Abs(count-draws*p) <= 4.5*math.Sqrt(draws*p*(1-p)) }
		for j, count := range counts {
			p := probability
			if slices.Contains(state.always, space.Coordinate(j)) {
				p = 1
			}
			if !near(count, p) {
				t.Errorf("probability %v: coordinate %d came %v times in %d", probability, j, count, draws)
			}
		}
		if !near(pairs, probability*probability) {
			t.Errorf("probability %v: two neighbours came together %v times in %d", probability, pairs, draws)
		}
	}
}

// Masks are not sent, so the way they are drawn is part of the protocol.
func TestMaskIsTheSameEverywhere(t *testing.T) {
	state := sharedState{params: wire.StepParams{Probability: 1e-9}, iteration: 3}
	if got, want := state.draw(nil, 4e9, 5, 2), []space.Coordinate{98063792, 691988819, 2837179553}; !slices.Equal(got, want) {
		t.Errorf("got %#v, want %v", got, want)
	}
}

func TestLogarithmIsGoodToSevenDigits(t *testing.T) {
	for v := 1 - 1e-9; v > 1e-17; v *= 0.93 {
		if got, want := logarithm(v), math.Log(v); math.Abs(got/want-1) > 1e-7 {
			t.Errorf("log %v = %v, want %v", v, got, want)
		}
	}
}
