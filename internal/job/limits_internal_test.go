package job

import (
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
)

func TestALimitOnEpochsEndsALongSearchForLambdaMax(t *testing.T) {
	for _, c := range []struct {
		rounds int
		now    time.Duration
		want   engine.Status
	}{{5 + searchAllowance, time.Hour, ""}, {1e6, MaxGrace - 1, ""}, {6 + searchAllowance, MaxGrace, engine.Limit}} {
		m, err := NewMaster(Config{Shards: 2, MaxEpochs: 5})
		if err != nil {
			t.Fatal(err)
		}
		m.lanes[0].solve = &solve{task: task{lane: m.lanes[0], preparing: true}, run: new(engine.Run)}
		m.search.replies = 2 * c.rounds
		m.Tick(c.now)
		if m.status != c.want {
			t.Errorf("after %d rounds and %v the status is %q", c.rounds, c.now, m.status)
		}
	}
}
