package memory

import (
	"io/fs"
	"math"
	"path"
	"strconv"
	"strings"
)

// A limit bounds one measure of a process's memory. Sizes are in bytes.
type limit struct {
	name   string // for messages
	remedy string
	size   float64
	used   float64 // by this process
	// virtual says that the limit counts address space, whether it is touched or not.
	virtual bool
}

// readLimits returns the limits that Linux's /proc and /sys show under root. It
// returns none where those files are missing, as on other systems.
func readLimits(root fs.FS) []limit {
	const kib = 1024
	status := readText(root, "proc/self/status")
	rlimits := readText(root, "proc/self/limits")
	machine := readText(root, "proc/meminfo")
	// A figure that the kernel does not give counts as zero.
	amount := func(text, key string) float64 {
		value, _ := numberAfter(text, key)
		return kib * value
	}
	resident := amount(status, "RssAnon:") + amount(status, "VmSwap:")
	swap := amount(machine, "SwapTotal:")

	var limits []limit
	if size, ok := numberAfter(rlimits, "Max address space"); ok {
		limits = append(limits, limit{"the address-space limit", "raise ulimit -v", size, amount(status, "VmSize:"), true})
	}
	if size, ok := numberAfter(rlimits, "Max data size"); ok {
		limits = append(limits, limit{"the data-size limit", "raise ulimit -d", size, amount(status, "VmData:"), true})
	}
	if size := cgroupLimit(root, swap); !math.IsInf(size, 1) {
		limits = append(limits, limit{"the cgroup's memory limit", "give the container or job more memory", size, resident, false})
	}
	if size := amount(machine, "MemTotal:"); size > 0 {
		limits = append(limits, limit{"the machine's memory", "use a machine with more", size + swap, resident, false})
	}
	return limits
}

// cgroupLimit returns the memory and swap that the process's cgroup may use, or +Inf.
// swap is how much of that the machine has.
func cgroupLimit(root fs.FS, swap float64) float64 {
	size := math.Inf(1)
	for line := range strings.Lines(readText(root, "proc/self/cgroup")) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		switch {
		case controllers == "": // version 2
			lowest := func(file string) float64 { return lowestOnPath(root, "sys/fs/cgroup", group, file) }
			size = min(size, lowest("memory.max")+min(swap, lowest("memory.swap.max")))
		case strings.Contains(","+controllers+",", ",memory,"):
			lowest := func(file string) float64 { return lowestOnPath(root, "sys/fs/cgroup/memory", group, file) }
			size = min(size, lowest("memory.limit_in_bytes")+swap, lowest("memory.memsw.limit_in_bytes"))
		}
	}
	return size
}

// lowestOnPath returns the lowest number in that file of a cgroup and of its ancestors,
// or +Inf. In a container the path may not exist, and the mount is then the cgroup itself.
func lowestOnPath(root fs.FS, mount, group, file string) float64 {
	lowest := math.Inf(1)
	for dir := path.Clean("/" + group); ; dir = path.Dir(dir) {
		if size, ok := numberAfter(readText(root, path.Join(mount, dir, file)), ""); ok {
			lowest = min(lowest, size)
		}
		if dir == "/" {
			return lowest
		}
	}
}

// readText returns a file's content, or "" if it cannot be read.
func readText(root fs.FS, name string) string {
	content, _ := fs.ReadFile(root, name)
	return string(content)
}

// numberAfter returns the number that follows key at the start of a line. It reports
// false if there is none, as for "max" and "unlimited".
func numberAfter(text, key string) (float64, bool) {
	for line := range strings.Lines(text) {
		rest, found := strings.CutPrefix(line, key)
		if fields := strings.Fields(rest); found && len(fields) > 0 {
			value, err := strconv.ParseUint(fields[0], 10, 64)
			return float64(value), err == nil
		}
	}
	return 0, false
}
