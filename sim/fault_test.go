package sim_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
)

func isFault(e job.Event) bool { return e.Kind == job.Note && strings.HasPrefix(e.Text, "fault: ") }

func TestEachKindOfFaultLosesWhatIsDocumentedAndIsSurvived(t *testing.T) {
	const workers = 3
	c, shards := smallJob(t, workers)
	want, faultless := converge(t, c, sim.World{}, shards)
	seen := map[string]int{}
	for c.Seed = range 40 {
		masters := map[*job.Master]bool{}
		c.Watch = func(_ time.Duration, m *job.Master) { masters[m] = true }
		world := sim.World{Faults: 1}
		got, events := converge(t, c, world, shards)
		if math.Abs(got.Objective-want.Objective) > c.Tol*want.Objective || got.Nonzeros != want.Nonzeros {
			t.Errorf("seed %d: got %+v, want %+v", c.Seed, got.Summary, want.Summary)
		}
		at := slices.IndexFunc(events, isFault)
		if at < 0 {
			t.Fatalf("seed %d: there was no fault", c.Seed)
		}
		fault, before, after := events[at], events[:at], events[at+1:]
		if len(turnarounds(before, 0, false)) == 0 {
			continue // the set-up was under way, so there was little to lose
		}
		name := fmt.Sprintf("seed %d, %s", c.Seed, fault.Text)

		// Every worker is set up again. One that lost its state builds its shard as it did at first.
		var rebuilt []int
		for worker := range workers {
			first, again := turnarounds(faultless, worker, true), turnarounds(after, worker, true)
			if len(again) != len(first) {
				t.Fatalf("%s: worker %d answered %d set-up messages, want %d", name, worker, len(again), len(first))
			}
			if slices.Max(again) > slices.Max(first)-time.Microsecond {
				rebuilt = append(rebuilt, worker)
			}
		}
		var crashed []int
		wantMasters, lost := 1, fault.Updates+1-after[0].Updates
		switch {
		case strings.HasSuffix(fault.Text, "crashes"):
			crashed = make([]int, 1)
			_, err := fmt.Sscanf(fault.Text, "fault: worker %d crashes", &crashed[0])
			check(t, err)
			seen["crash"]++
		case strings.HasSuffix(fault.Text, "are cut off"):
			seen["partition"]++
		case strings.HasSuffix(fault.Text, "the master restarts"):
			wantMasters = 2
			if 0 < lost && lost < fault.Updates {
				seen["restart from an earlier checkpoint"]++
			}
		}
		if !slices.Equal(rebuilt, crashed) || len(masters) != wantMasters || wantMasters == 1 && lost != 0 {
			t.Errorf("%s: workers %v lost their state, %d masters ran, and %d updates were lost", name, rebuilt, len(masters), lost)
		}
	}
	if len(seen) != 3 {
		t.Errorf("saw only %v", seen)
	}
}

func TestACutOffWorkersMessagesInFlightAreLost(t *testing.T) {
	c, shards := smallJob(t, 4)
	cut := 0
	for c.Seed = range 20 {
		_, events := converge(t, c, sim.World{Faults: 1, Delay: parse(t, "exponential")}, shards)
		at := slices.IndexFunc(events, func(e job.Event) bool { return strings.HasSuffix(e.Text, "are cut off") })
		if at < 0 {
			continue
		}
		for worker := range shards {
			if !strings.Contains(events[at].Text, fmt.Sprint(worker)) {
				continue
			}
			cut++
			next := slices.IndexFunc(events[at:], func(e job.Event) bool { return e.Kind == job.Reply && e.Worker == worker })
			if next < 0 || !events[at+next].Setup {
				t.Errorf("seed %d, %s: worker %d did not next reply to a new set-up", c.Seed, events[at].Text, worker)
			}
		}
	}
	if cut < 5 {
		t.Errorf("only %d workers were cut off", cut)
	}
}

func TestAsManyFaultsAsAskedComeEachWithinTwelveRepliesAWorker(t *testing.T) {
	c, shards := smallJob(t, 2)
	c.Path = 20 // long enough for them all
	for _, asked := range []int{0, 1, 10} {
		_, events := converge(t, c, sim.World{Faults: asked}, shards)
		faults, replies := 0, 0
		for _, e := range events {
			if e.Kind == job.Reply {
				replies++
			}
			if !isFault(e) {
				continue
			}
			if replies > 12*len(shards) {
				t.Errorf("fault %d came after %d replies", faults, replies)
			}
			faults++
			replies = 0
		}
		if faults != asked {
			t.Errorf("%d faults happened, want %d", faults, asked)
		}
	}
}
