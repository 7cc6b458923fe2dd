package scan_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// checkGradient checks what the master holds after a scan of the point, on that grid.
func (e *testExchange) checkGradient(s sample, point *scan.Point, grid wire.Spacing) {
	e.t.Helper()
	g := s.gradient(e.dense(point.X))
	e.checkOutside(g, space.Span[space.Coordinate](0, space.Coordinate(e.run.Problem.Features)), grid)
	for k, got := range e.master.Gradient() {
		if want := g[e.master.Index[k]]; math.Abs(got-want) > 1e-10 {
			e.t.Fatalf("the gradient at place %d is %v, want %v", k, got, want)
		}
	}
}

// Single scans come between the series, so that screening begins and must start again.
func TestEachScanOfASeriesGivesItsOwnPointsGradient(t *testing.T) {
	const grid = wire.Spacing(-30)
	random := rand.New(rand.NewPCG(10, 10))
	s := newSample(random, 90)
	e := newExchange(t, s, problem.Spec{}, 0, 7, len(s.a))
	request := func() wire.Evaluate { return wire.Evaluate{Precision: -160, Scan: &wire.Scan{Grid: grid}} }
	for _, length := range []int{1, 40, 5} {
		point, _ := e.master.Edit(e.run.Problem.WorkingSet(e.randomWorkingSet(random)[:20]), 0)
		for range 8 {
			point = &scan.Point{X: perturb(random, point.X, 1e-4)}
			e.round(point, request())
			e.checkGradient(s, point, grid)
		}
		var points []*scan.Point
		var requests []wire.Evaluate
		for range length {
			point = e.master.Round(perturb(random, point.X, 0.02), 1e-6)
			points, requests = append(points, point), append(requests, request())
		}
		series := e.master.SendSeries(points, requests)
		for _, out := range e.run.Outbox {
			reply, err := e.workers[out.Worker].Handle(roundTrip(t, out.Body))
			check(t, err)
			if _, err := series.Receive(out.Worker, &wire.SeriesReply{Reports: reply.(*wire.SeriesReply).Reports[1:]}); err == nil {
				t.Error("a reply that lacks a report was taken")
			}
			_, err = series.Receive(out.Worker, roundTrip(t, reply))
			check(t, err)
		}
		e.run.Outbox = nil
		for range points {
			e.checkGradient(s, series.Next(), grid)
		}
	}
}

func TestWorkersThatAnswerTogetherEachGiveTheirOwnGradient(t *testing.T) {
	const features, grid = 120, wire.Spacing(-24)
	random := rand.New(rand.NewPCG(11, 11))
	s := newTextSample(random, features, true)
	var exchanges []*testExchange
	var workers []*scan.Worker
	for range 6 {
		e := newExchange(t, s, problem.Spec{}, 0, len(s.a))
		exchanges, workers = append(exchanges, e), append(workers, e.workers[0])
	}
	var together shard.Together
	for range 40 {
		var requests []*wire.Evaluate
		for _, e := range exchanges {
			point := e.master.Workers[0].At
			if len(point.X) == 0 || random.IntN(8) == 0 {
				index := slices.Concat(e.randomWorkingSet(random)[:random.IntN(30)], []space.Coordinate{0, 1})
				point, _ = e.master.Edit(e.run.Problem.WorkingSet(index), 0)
			}
			request := wire.Evaluate{Precision: -160}
			if random.IntN(2) == 0 {
				request.Scan = &wire.Scan{Grid: grid}
			}
			e.master.Broadcast(&scan.Point{X: perturb(random, point.X, 0.01)}, request)
			requests, e.run.Outbox = append(requests, e.run.Outbox[0].Body.(*wire.Evaluate)), nil
		}
		reports, err := scan.HandleTogether(&together, workers, requests)
		check(t, err)
		for k, e := range exchanges {
			check(t, e.master.Receive(0, reports[k]))
			if requests[k].Scan != nil {
				e.master.Gather()
				e.checkGradient(s, e.master.Workers[0].At, grid)
			} else if got, want := e.master.Gradient()[0], s.gradient(e.dense(e.master.Workers[0].At.X))[0]; math.Abs(got-want) > 1e-10 {
				t.Fatalf("a round's gradient is %v, want %v", got, want)
			}
		}
	}
}
