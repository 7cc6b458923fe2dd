package heap

import (
	"bytes"
	"os"
	"syscall"
)

// growAdvised allocates and drops a block that asks for huge pages. It does
// nothing where they are off or always on. Nor does it where address space is
// limited, since a failed allocation would crash the runtime.
func growAdvised(size int64) bool {
	mode, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	overcommit, _ := os.ReadFile("/proc/sys/vm/overcommit_memory")
	const strictOvercommit = "2"
	var machine syscall.Sysinfo_t
	if !bytes.Contains(mode, []byte("[madvise]")) || bytes.HasPrefix(overcommit, []byte(strictOvercommit)) ||
		limited(syscall.RLIMIT_AS) || limited(syscall.RLIMIT_DATA) || syscall.Sysinfo(&machine) != nil {
		return false
	}
	// The kernel may refuse a mapping near the size of the memory, so take at most half.
	block := make([]byte, min(size, int64(machine.Totalram)*int64(machine.Unit)/2))
	_ = syscall.Madvise(block, syscall.MADV_HUGEPAGE) // without it, ordinary pages serve
	return true
}

func limited(resource int) bool {
	var limit syscall.Rlimit
	return syscall.Getrlimit(resource, &limit) != nil || limit.Cur != ^uint64(0)
}
