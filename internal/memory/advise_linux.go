package memory

import "syscall"

// adviseHugePages is only a hint: where it fails, ordinary pages serve.
func adviseHugePages(memory []byte) { _ = syscall.Madvise(memory, syscall.MADV_HUGEPAGE) }
