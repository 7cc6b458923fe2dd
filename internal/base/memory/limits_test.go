package memory

import (
	"maps"
	"math"
	"testing"
	"testing/fstest"
)

func filesOf(texts map[string]string) fstest.MapFS {
	root := fstest.MapFS{}
	for name, text := range texts {
		root[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return root
}

func TestTheTightestLimitIsFound(t *testing.T) {
	const (
		kib      = 1024
		v1, v2   = "sys/fs/cgroup/memory/", "sys/fs/cgroup/"
		withSwap = "MemTotal: 9000 kB\nSwapTotal: 500 kB\n"
		cgroup   = "the cgroup's memory limit"
	)
	type files = map[string]string
	common := files{
		"proc/self/status": "VmSize:\t 700 kB\nVmData:\t 60 kB\nRssAnon:\t 10 kB\nVmSwap:\t 0 kB\n",
		"proc/self/limits": "Max data size   unlimited   unlimited   bytes\nMax address space   unlimited   unlimited   bytes\n",
		"proc/meminfo":     "MemTotal: 9000 kB\nSwapTotal: 0 kB\n",
	}
	for name, c := range map[string]struct {
		files files
		limit string
		room  Bytes
	}{
		"machine":   {nil, "the machine's memory", 8990 * kib},
		"swap":      {files{"proc/meminfo": withSwap}, "the machine's memory", 9490 * kib},
		"ulimit -v": {files{"proc/self/limits": "Max address space  1024000  unlimited  bytes\n"}, "the address-space limit", addressShare * 305 * kib},
		"ulimit -d": {files{"proc/self/limits": "Max data size  1024000  unlimited  bytes\n"}, "the data-size limit", addressShare * 945 * kib},
		"v2, set on a parent": {
			files{"proc/self/cgroup": "0::/pod/a:b\n", v2 + "pod/a:b/memory.max": "max\n", v2 + "pod/memory.max": "1024000\n"}, cgroup, 990 * kib},
		"v2, with some swap": {
			files{"proc/self/cgroup": "0::/\n", v2 + "memory.max": "1024000\n", v2 + "memory.swap.max": "102400\n", "proc/meminfo": withSwap}, cgroup, 1090 * kib},
		"v2, with all the swap": {
			files{"proc/self/cgroup": "0::/\n", v2 + "memory.max": "1024000\n", v2 + "memory.swap.max": "max\n", "proc/meminfo": withSwap}, cgroup, 1490 * kib},
		"v1, in a container": {
			files{"proc/self/cgroup": "5:cpu:/x\n4:memory:/docker/abc\n0::/\n", v1 + "memory.limit_in_bytes": "1024000\n"}, cgroup, 990 * kib},
		"v1, with no swap allowed": {
			files{"proc/self/cgroup": "4:cpu,memory:/job\n", v1 + "job/memory.limit_in_bytes": "1024000\n", v1 + "job/memory.memsw.limit_in_bytes": "1024000\n", "proc/meminfo": withSwap}, cgroup, 990 * kib},
		"v1, unlimited": {
			files{"proc/self/cgroup": "4:memory:/\n", v1 + "memory.limit_in_bytes": "9223372036854771712\n"}, "the machine's memory", 8990 * kib},
	} {
		texts := maps.Clone(common)
		maps.Copy(texts, c.files)
		if l, room := tightest(readLimits(filesOf(texts)), heapState{free: 2 * kib, released: 3 * kib}); l.name != c.limit || math.Abs(float64(room-c.room)) > 1 {
			t.Errorf("%s: %s leaves %v bytes; want %s and %v", name, l.name, float64(room), c.limit, float64(c.room))
		}
	}
}

func TestEverythingFitsWhereNoLimitIsKnown(t *testing.T) {
	if _, room := tightest(readLimits(filesOf(nil)), heapState{}); !math.IsInf(float64(room), 1) {
		t.Errorf("the room is %v", room)
	}
}
