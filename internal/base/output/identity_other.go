//go:build !unix

package output

import (
	"io/fs"
	"os"
)

// takeOver gives f the mode of old, and reports whether that worked. Owners, access
// lists and hard links are not looked at on this system.
func takeOver(f *os.File, _ string, old fs.FileInfo) bool { return f.Chmod(old.Mode()) == nil }

// checkWritable returns why the existing file at path cannot be written, or nil.
func checkWritable(path string) error {
	const ownerWrites = 0o200
	info, err := os.Stat(path)
	if err == nil && info.Mode()&ownerWrites == 0 {
		return fs.ErrPermission
	}
	return err
}
