//go:build unix

package output

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// takeOver gives f the mode, access list and owner of old, the file at path. It
// reports whether f can then replace that file without anything being lost.
func takeOver(f *os.File, path string, old fs.FileInfo) bool {
	was := old.Sys().(*syscall.Stat_t)
	kept := copyAccessAttributes(f, path)
	// Some file systems have one mode and owner for all, and refuse any change. So
	// what counts is the outcome.
	_ = f.Chmod(old.Mode())
	_ = f.Chown(-1, int(was.Gid))
	_ = f.Chown(int(was.Uid), -1)
	info, err := f.Stat()
	if err != nil {
		return false
	}
	now := info.Sys().(*syscall.Stat_t)
	return kept && was.Nlink <= 1 && now.Uid == was.Uid && now.Gid == was.Gid && info.Mode() == old.Mode()
}

// checkWritable returns why the existing file at path cannot be written, or nil. It does
// not open the file, which a pipe's reader or a watcher would notice.
func checkWritable(path string) error { return unix.Access(path, unix.W_OK) }
