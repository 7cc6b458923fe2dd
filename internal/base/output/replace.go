package output

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// replaceFile gives the regular file at path, which need not exist, new content. That
// content is complete before the file is touched.
//
// It renames a new file into place, which is atomic. It overwrites the old file where a
// new one could not take its place: if the old one is a mount point, has other hard
// links, belongs to someone else, or is in a directory that cannot be written.
func replaceFile(path string, write func(io.Writer) error) error {
	old, _ := os.Stat(path) // nil if there is none
	pending, err := createBeside(path, old)
	if err != nil && old == nil {
		return err
	}
	if err != nil {
		return overwriteFromMemory(path, write)
	}
	defer os.Remove(pending.Name())
	defer pending.Close()
	if err := Buffered(pending, write); err != nil {
		return err
	}
	// A file that cannot be overwritten is replaced even if its owner or its links are lost.
	replace := old == nil || takeOver(pending, path, old) || checkWritable(path) != nil
	if err := cmp.Or(pending.Sync(), pending.Close()); err != nil {
		return err
	}
	if replace {
		err := os.Rename(pending.Name(), path)
		if err == nil {
			SyncDir(filepath.Dir(path))
		}
		if err == nil || old == nil {
			return err
		}
	}
	return overwriteFromFile(path, pending.Name())
}

// createBeside creates a hidden file in the directory of path. It is no more open to
// others than old, the file now at path, if there is one.
func createBeside(path string, old fs.FileInfo) (*os.File, error) {
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = 0o600
	}
	return os.OpenFile(filepath.Join(filepath.Dir(path), ".spyglass-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
}

func overwriteFromMemory(path string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	return overwrite(path, bytes.NewReader(content.Bytes()), int64(content.Len()))
}

func overwriteFromFile(path, source string) error {
	_ = os.Chmod(source, 0o600) // it may have taken a mode that forbids reading
	content, err := os.Open(source)
	if err != nil {
		return err
	}
	defer content.Close()
	info, err := content.Stat()
	if err != nil {
		return err
	}
	return overwrite(path, content, info.Size())
}

// overwrite puts content in the existing file at path. It writes whatever lies beyond the
// old end first, so that a disk without room for it leaves the old content as it was.
func overwrite(path string, content io.ReaderAt, size int64) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	copyRange := func(lo, hi int64) error {
		_, err := io.Copy(io.NewOffsetWriter(f, lo), io.NewSectionReader(content, lo, hi-lo))
		return cmp.Or(err, f.Sync())
	}
	common := min(info.Size(), size)
	if err := copyRange(common, size); err != nil {
		_ = f.Truncate(info.Size()) // the first error is the one to report
		return err
	}
	if err := cmp.Or(f.Truncate(size), copyRange(0, common), f.Close()); err != nil {
		return fmt.Errorf("%w, and the file is left incomplete", cause(err))
	}
	return nil
}
