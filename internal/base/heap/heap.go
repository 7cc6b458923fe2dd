// Package heap puts the Go heap on huge pages. A short run spends much of its
// time faulting in fresh 4 KiB pages, on a virtual machine above all, and most
// Linux systems give huge pages only to memory that asks for them.
package heap

import (
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

var (
	owned    atomic.Bool
	reserved sync.Once
)

// Own says that the process is one of our programs. Without it Reserve does
// nothing, so a program that imports the library keeps its heap to itself.
func Own() { owned.Store(true) }

// Reserve prepares the heap for a data set of about the given size, and for
// training on it. It takes address space only, and acts once in a process.
//
// The runtime maps each addition to the heap afresh, which forgets any advice.
// So Reserve grows the heap by one untouched block, advises that, and frees it
// for later allocations to fill.
func Reserve(dataBytes int64) {
	const (
		worthwhile = 512 << 10 // below this the collection costs more than it saves
		least      = 256 << 20
	)
	if owned.Load() && dataBytes >= worthwhile {
		reserved.Do(func() {
			percent := debug.SetGCPercent(-1)
			if growAdvised(max(least, 4*min(dataBytes, 1<<40))) {
				runtime.GC()
			}
			postponeCollection(percent)
		})
	}
}

// postponeCollection makes the next collection wait for a heap of 80 MiB, not 4,
// and then restores the given setting. Loading makes almost no garbage to collect.
func postponeCollection(percent int) {
	if percent != 100 { // the user's own GOGC
		debug.SetGCPercent(percent)
		return
	}
	debug.SetGCPercent(2000)
	runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, percent)
}
