package heap

import "testing"

func TestOnlyALargeHeapOfNumbersIsCollectedEarly(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct {
		live, withPointers uint64
		want               int
	}{{0, 0, 100}, {50 * mb, mb, 100}, {480 * mb, mb, 20}, {8000 * mb, mb, 10}, {8000 * mb, 4000 * mb, 50}} {
		if got := gcPercent(c.live, c.withPointers); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
