package heap

import (
	"bytes"
	"os"
	"runtime"
	"runtime/metrics"
	"testing"
)

func advised(t *testing.T) bool {
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	return bytes.Contains(maps, []byte(" hg"))
}

func TestReserveActsOnlyWhenEnabledAndLeavesNothingAllocated(t *testing.T) {
	before := advised(t)
	Reserve(1 << 20)
	if advised(t) != before {
		t.Fatal("the heap of a library's host was changed")
	}
	Enable()
	Reserve(1 << 20)
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	if stats.HeapAlloc > 16<<20 {
		t.Errorf("%d bytes stay allocated", stats.HeapAlloc)
	}
	runtime.GC()
	for setting := []metrics.Sample{{Name: "/gc/gogc:percent"}}; os.Getenv("GOGC") == ""; runtime.Gosched() {
		metrics.Read(setting)
		if setting[0].Value.Uint64() == 100 {
			break // or the test times out: collections would stay rare for good
		}
	}
	if got := advised(t); growAdvised(1<<20) && !got {
		t.Error("no memory asks for huge pages")
	}
}
