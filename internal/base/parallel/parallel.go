// Package parallel shares out independent tasks among the cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Threads returns the number of threads that can run at once.
func Threads() int { return runtime.GOMAXPROCS(0) }

// For calls do once for each task from 0 up to n, on up to that many threads, and starts the
// tasks in order. Calls that have the same thread number, which is below threads, never overlap.
func For(n, threads int, do func(thread, task int)) {
	var next atomic.Int64
	work := func(thread int) {
		for task := int(next.Add(1)) - 1; task < n; task = int(next.Add(1)) - 1 {
			do(thread, task)
		}
	}
	var others sync.WaitGroup
	for thread := 1; thread < min(threads, n); thread++ {
		others.Go(func() { work(thread) })
	}
	work(0)
	others.Wait()
}
