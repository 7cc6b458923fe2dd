// Package output writes files so that a crash or a full disk never leaves half
// of one, and keeps users' text harmless in spreadsheets and terminals.
package output

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"unicode"

	"github.com/google/renameio/v2"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// Write replaces the file at path with what write produces, atomically and
// synced to disk. If anything fails, an earlier file stays as it was. A symbolic
// link is followed and kept. A device or a pipe, such as /dev/stdout, is written
// in place, and "-" is standard output.
func Write(path string, write func(io.Writer) error) error {
	err := replace(path, write)
	if err == nil || errors.Is(err, usage.Err) {
		return err
	}
	return fmt.Errorf("writing %s: %w", path, cause(err))
}

func replace(path string, write func(io.Writer) error) error {
	if stream := standardStream(path); stream != nil {
		return Buffered(stream, write)
	}
	target, inPlace, err := resolve(path)
	if err != nil {
		return err
	}
	if inPlace {
		f, err := os.OpenFile(target, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return err
		}
		return errors.Join(Buffered(f, write), f.Close())
	}
	f, err := newPendingFile(target)
	if err != nil {
		return err
	}
	defer f.Cleanup()
	if err := Buffered(f, write); err != nil {
		return err
	}
	if err := f.CloseAtomicallyReplace(); err != nil {
		return err
	}
	SyncDir(filepath.Dir(target))
	return nil
}

// SyncDir makes the new names in a directory survive a power cut. Some file
// systems cannot do that, and the files are in place regardless.
func SyncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		dir.Close()
	}
}

// bufferBytes is the capacity of a Linux pipe, and large enough to make system calls rare.
const bufferBytes = 64 << 10

// Buffered calls write with a buffer in front of w, and flushes it.
func Buffered(w io.Writer, write func(io.Writer) error) error {
	buffer := bufio.NewWriterSize(w, bufferBytes)
	if err := write(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

func newPendingFile(target string) (*renameio.PendingFile, error) {
	return renameio.NewPendingFile(target,
		renameio.WithTempDir(filepath.Dir(target)), renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
}

func standardStream(path string) *os.File {
	switch path {
	case "-", "/dev/stdout", "/dev/fd/1":
		return os.Stdout
	case "/dev/stderr", "/dev/fd/2":
		return os.Stderr
	}
	return nil
}

// resolve follows symbolic links, dangling ones too, to the file to write.
func resolve(path string) (target string, inPlace bool, err error) {
	info, err := os.Stat(path)
	switch {
	case err == nil && info.IsDir(), strings.HasSuffix(path, "/"):
		return "", false, syscall.EISDIR
	case err == nil && (!info.Mode().IsRegular() || strings.HasPrefix(path, "/dev/fd/")):
		return path, true, nil
	case err != nil && !errors.Is(err, fs.ErrNotExist), path == "":
		return "", false, err
	}
	for {
		dir, base := filepath.Split(path)
		dir, err = filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return "", false, err
		}
		path = filepath.Join(dir, base)
		link, err := os.Readlink(path)
		if err != nil {
			return path, false, nil
		}
		path = link
		if !filepath.IsAbs(link) {
			path = dir + "/" + link
		}
	}
}

// cause drops the temporary file's name, which means nothing to the user.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

// Check refuses, as a usage error, a path that Write could not write or that is
// one of the inputs, so that no work is lost to it. It leaves no file behind.
func Check(path string, inputs ...string) error {
	if standardStream(path) != nil {
		return nil
	}
	target, inPlace, err := resolve(path)
	if err == nil && !inPlace {
		var f *renameio.PendingFile
		f, err = newPendingFile(target)
		if err == nil {
			err = f.Cleanup()
		}
	}
	if err == nil {
		const writable = 2 // W_OK
		err = syscall.Access(target, writable)
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
	}
	if err != nil {
		return usage.Errorf("cannot write %s: %w; name a file in a directory that exists and is writable", path, cause(err))
	}
	if out, err := os.Stat(target); err == nil && !inPlace {
		for _, input := range inputs {
			if in, err := os.Stat(input); err == nil && os.SameFile(in, out) {
				return usage.Errorf("writing %s would destroy the input %s; name another file", path, input)
			}
		}
	}
	return nil
}

// Cell returns text for a cell of a CSV file, before CSV quoting. An apostrophe
// goes in front of anything that a spreadsheet would run as a formula.
func Cell(text string) string {
	if start := strings.TrimLeft(text, " "); start != "" && strings.IndexByte("=+-@\t\r\n", start[0]) >= 0 {
		return "'" + text
	}
	return text
}

// Printable returns text as it is, or quoted if it holds characters that would
// break a line or control a terminal.
func Printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.Quote(text)
	}
	return text
}
