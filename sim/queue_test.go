package sim

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestEventsComeInOrderOfTimeThenOfAdding(t *testing.T) {
	type stamp struct {
		at     time.Duration
		number int
	}
	var q queue
	var waiting []stamp // in the order added
	var got stamp
	random := rand.New(rand.NewPCG(1, 1))
	for number := range 2000 {
		// There are few distinct times, so most events tie.
		if number < 1000 {
			s := stamp{time.Duration(random.IntN(10)), number}
			waiting = append(waiting, s)
			q.add(s.at, func() error {
				got = s
				return nil
			})
		}
		if number%2 == 0 {
			continue
		}
		first := 0
		for k, s := range waiting {
			if s.at < waiting[first].at {
				first = k
			}
		}
		if err := q.next().do(); err != nil {
			t.Fatal(err)
		}
		if got != waiting[first] {
			t.Fatalf("got event %+v, want %+v", got, waiting[first])
		}
		waiting = slices.Delete(waiting, first, first+1)
	}
	if q.Len() != 0 {
		t.Errorf("%d events are left", q.Len())
	}
}
