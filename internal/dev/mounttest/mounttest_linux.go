package mounttest

import (
	"fmt"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

// Isolate gives the test's goroutine mounts and a working directory of its own, or skips
// the test if it lacks the privilege. Other goroutines do not see the mounts.
func Isolate(t *testing.T) {
	t.Helper()
	runtime.LockOSThread() // for good, so that the thread ends with the test
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		t.Skipf("no mount namespace can be made: %v", err)
	}
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		t.Skipf("the mounts cannot be made private: %v", err)
	}
}

// Disk returns an empty directory that has room for that many KiB. Call Isolate first.
func Disk(t *testing.T, kib int) string {
	t.Helper()
	dir := t.TempDir()
	mount(t, "tmpfs", dir, "tmpfs", 0, fmt.Sprintf("size=%dk", kib))
	return dir
}

// Bind mounts one existing file on another. Call Isolate first.
func Bind(t *testing.T, file, on string) {
	t.Helper()
	mount(t, file, on, "", unix.MS_BIND, "")
}

// MakeReadOnly forbids writing to a directory from Disk, but not to the files mounted in it.
func MakeReadOnly(t *testing.T, disk string) {
	t.Helper()
	if err := unix.Mount("", disk, "", unix.MS_REMOUNT|unix.MS_RDONLY, ""); err != nil {
		t.Fatal(err)
	}
}

func mount(t *testing.T, source, target, kind string, flags uintptr, options string) {
	t.Helper()
	if err := unix.Mount(source, target, kind, flags, options); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Unmount(target, unix.MNT_DETACH) })
}
