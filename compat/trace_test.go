package compat

import (
	"testing"
)

// queueing allows for the virtual seconds that a replayed reply waits for the master.
const queueing = 1e-3

// turnarounds returns each worker's turnarounds for the method's messages.
func turnarounds(t *testing.T, trace string) map[int][]float64 {
	t.Helper()
	byWorker := map[int][]float64{}
	for _, reply := range events(t, trace, "reply") {
		if !reply.Setup {
			byWorker[reply.Worker] = append(byWorker[reply.Worker], reply.Turnaround)
		}
	}
	return byWorker
}

func TestAReleasesTraceReplays(t *testing.T) {
	recordings := []string{"cluster text", "spyglass fit text.svm --workers=3", "spyglass sim text.svm --workers=5 --latency=50ms --delay=lognormal:1"}
	forEachCase(t, recordings, func(t *testing.T, old, now shell, line string) {
		recorded := decode[summary](t, old.run(line+" --json --trace=old.jsonl").exits(0))
		replayed := decode[summary](t, now.output("spyglass sim text.svm --delay=trace:old.jsonl --json --trace=new.jsonl"))
		checkSameSolution(t, recorded, replayed, defaultTol)
		now.output("spyglass compare text.svm --methods=qn-spy --delay=trace:old.jsonl")

		want, got := turnarounds(t, old.read("old.jsonl")), turnarounds(t, now.read("new.jsonl"))
		if replayed.Workers != recorded.Workers || len(got) != recorded.Workers {
			t.Fatalf("replayed on %d workers, of which %d replied; the recording has %d", replayed.Workers, len(got), recorded.Workers)
		}
		for worker, times := range got {
			for n, took := range times {
				if taped := want[worker][n%len(want[worker])]; took < taped-1e-6 || took > taped+queueing {
					t.Fatalf("worker %d's reply %d took %v s, and %v s in the recording", worker, n, took, taped)
				}
			}
		}
	})
}
