package job_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/spy"
)

// stuck is a method whose workers call it in the middle of their first message.
type stuck func()

func (s stuck) Method() (engine.Method, error) {
	m := methods.Of(spy.QN{})
	m.Name = "stuck"
	m.NewWorker = func(*shard.Shard, engine.Placement) engine.Worker { return s }
	return m, nil
}

func (s stuck) Handle(m wire.Message) (wire.Message, error) {
	s()
	return nil, engine.Unexpected(m)
}

func TestADriverDoesNotWaitForAWorkerInALongMessage(t *testing.T) {
	s, c := logisticJob()
	table, known := s.table(t), methods.All
	defer func() { methods.All = known }()
	for name, drive := range map[string]func(context.Context) (*job.Result, error){
		"fit": func(ctx context.Context) (*job.Result, error) { return fit.Run(ctx, c, table, time.Now()) },
		"sim": func(ctx context.Context) (*job.Result, error) { return sim.World{}.Drive(ctx, c, table.Split(1)) },
	} {
		ctx, cancel := context.WithCancel(t.Context())
		message, endMessage := context.WithTimeout(t.Context(), 30*time.Second)
		c.Shards = 1
		c.Method = stuck(func() {
			cancel()
			<-message.Done()
		})
		methods.All = append(slices.Clone(known), c.Method)
		r, err := drive(ctx)
		if err != nil || r.Status != engine.Interrupted || message.Err() != nil {
			t.Errorf("%s: got %+v and %v, with the message at %v", name, r, err, message.Err())
		}
		endMessage()
	}
}
