// Package source turns the paths that a user gives into streams of text. It
// expands directories and undoes compression and encodings, known by content.
package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/spyglass/spyglass/internal/usage"
)

// Stdin is the path that means standard input.
const Stdin = "-"

// headBytes is how much of a file is looked at to tell its format.
const headBytes = 64 << 10

// A File is an open input, read as UTF-8 text without a byte-order mark.
// Bytes of an unnamed legacy code page pass through; see [Text].
type File struct {
	Name    string // for messages
	text    *bufio.Reader
	plain   *io.SectionReader // the text in a regular file, where it needs no decoding
	closers []func()
}

// Open opens the file at path, or reads raw under that name when raw is not nil.
// An empty encoding is worked out from the content.
func Open(path, encoding string, raw io.Reader) (*File, error) {
	f := &File{Name: Name(path)}
	if raw == nil {
		file, err := os.Open(path)
		if err != nil {
			return nil, pathError(path, err)
		}
		f.closers = append(f.closers, func() { file.Close() })
		raw = file
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			f.plain = io.NewSectionReader(file, 0, info.Size())
		}
	}
	f.text = bufio.NewReaderSize(&checked{r: raw, name: f.Name}, headBytes)
	err := f.decompress()
	if err == nil {
		err = f.decode(encoding)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Name returns a path as messages show it.
func Name(path string) string {
	if path == Stdin {
		return "standard input"
	}
	if strings.ContainsFunc(path, unicode.IsControl) {
		return strconv.Quote(path)
	}
	return path
}

func pathError(path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return usage.Errorf("%s: %w; check the path", Name(path), err)
}

// Read implements io.Reader. Its errors name the file.
func (f *File) Read(p []byte) (int, error) { return f.text.Read(p) }

// Head returns the start of the text without consuming it, and whether that is
// the whole. It is valid until the next Read.
func (f *File) Head() (head []byte, whole bool) {
	head, err := f.text.Peek(headBytes) // an error comes again when it is read
	return head, err == io.EOF
}

// Close releases the file.
func (f *File) Close() {
	for _, release := range slices.Backward(f.closers) {
		release()
	}
}

// decompress unwraps the stream, a second time too: downloads are sometimes
// compressed again on the way.
func (f *File) decompress() error {
	for range 2 {
		head, _ := f.text.Peek(10)
		var r io.Reader
		var err error
		c := &checked{name: f.Name}
		switch magic := string(head); {
		case strings.HasPrefix(magic, "\x1f\x8b"):
			c.archive = "gzip"
			r, err = gzip.NewReader(f.text)
		case strings.HasPrefix(magic, "\x28\xb5\x2f\xfd"), len(head) >= 4 && head[0]>>4 == 5 && magic[1:4] == "\x2a\x4d\x18":
			c.archive = "zstd"
			var z *zstd.Decoder
			// 2 GiB is the window of zstd --long=31, the largest that it writes.
			if z, err = zstd.NewReader(f.text, zstd.WithDecoderMaxWindow(2<<30)); err == nil {
				r, f.closers = z, append(f.closers, z.Close)
			}
		case len(head) >= 5 && magic[:3] == "BZh" && (strings.HasPrefix("1AY&SY", magic[4:]) || head[4] == 0x17):
			c.archive = "bzip2"
			r = bzip2.NewReader(f.text)
		case strings.HasPrefix(magic, "\xfd7zXZ\x00"):
			c.archive = "xz"
			r, err = newXZReader(f.text)
		default:
			return nil
		}
		if err != nil {
			return c.explain(err)
		}
		c.r = r
		f.text, f.plain = bufio.NewReaderSize(c, headBytes), nil
	}
	return nil
}

// newXZReader reads xz and insists on the stream's footer, since the library
// takes a file cut between two blocks for complete.
func newXZReader(r io.Reader) (io.Reader, error) {
	tail := &tailReader{r: r}
	z, err := xz.NewReader(bufio.NewReader(tail))
	return readerFunc(func(p []byte) (int, error) {
		n, err := z.Read(p)
		if err == io.EOF && string(tail.last) != "YZ" {
			err = io.ErrUnexpectedEOF
		}
		return n, err
	}), err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// A tailReader remembers the last two bytes before any padding of zeros.
type tailReader struct {
	r    io.Reader
	last []byte
}

func (t *tailReader) Read(p []byte) (int, error) {
	n, err := t.r.Read(p)
	content := bytes.TrimRight(p[:n], "\x00")
	t.last = append(t.last, content[max(len(content)-2, 0):]...)
	t.last = t.last[max(len(t.last)-2, 0):]
	return n, err
}

// A checked reader explains its errors and repeats them, so that one met while
// peeking is never lost.
type checked struct {
	r       io.Reader
	name    string
	archive string // "" for the file itself
	err     error
}

func (c *checked) Read(p []byte) (n int, err error) {
	if c.err == nil {
		if n, c.err = c.r.Read(p); c.err != nil && c.err != io.EOF {
			c.err = c.explain(c.err)
		}
	}
	return n, c.err
}

func (c *checked) explain(err error) error {
	switch {
	case errors.Is(err, usage.Err):
		return err
	case c.archive == "":
		return usage.Errorf("%s: cannot be read: %w", c.name, err)
	case errors.Is(err, io.ErrUnexpectedEOF), err == io.EOF:
		return usage.Errorf("%s: the %s archive is truncated; copy or download it again", c.name, c.archive)
	}
	return usage.Errorf("%s: the %s archive is damaged or truncated (%v); copy or download it again", c.name, c.archive, err)
}

// Expand replaces each directory by the files under it, in natural order, so
// that part-2 comes before part-10. It skips names that start with . or _, which
// Spark and Hadoop use for their own files.
func Expand(paths []string) ([]string, error) {
	var files []string
	for _, path := range paths {
		if path == Stdin {
			if slices.Contains(files, Stdin) {
				return nil, usage.Errorf("standard input is named twice, and can be read once; remove one -")
			}
			files = append(files, path)
			continue
		}
		found, err := expand(path, nil)
		if err != nil {
			return nil, err
		}
		if len(found) == 0 {
			return nil, usage.Errorf("%s: the directory has no data files, so no rows (names that start with . or _ are skipped); check the path", Name(path))
		}
		files = append(files, found...)
	}
	return files, nil
}

// Size guesses the bytes of text in some files, without opening them.
func Size(files []string) int64 {
	const unknown, compression = 64 << 20, 4
	var size int64
	for _, path := range files {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			size += unknown
		} else if slices.Contains([]string{".gz", ".zst", ".bz2", ".xz"}, filepath.Ext(path)) {
			size += compression * info.Size()
		} else {
			size += info.Size()
		}
	}
	return size
}

func expand(path string, parents []fs.FileInfo) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, pathError(path, err)
	}
	if !info.IsDir() {
		return []string{path}, nil
	}
	if slices.ContainsFunc(parents, func(p fs.FileInfo) bool { return os.SameFile(p, info) }) {
		return nil, usage.Errorf("%s: the link leads back to a directory above it; remove it", Name(path))
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, pathError(path, err)
	}
	slices.SortStableFunc(entries, func(a, b fs.DirEntry) int { return compareNatural(a.Name(), b.Name()) })
	var files []string
	for _, e := range entries {
		if name := e.Name(); name[0] != '.' && name[0] != '_' {
			found, err := expand(filepath.Join(path, name), append(parents, info))
			if err != nil {
				return nil, err
			}
			files = append(files, found...)
		}
	}
	return files, nil
}

// compareNatural compares names with runs of digits taken as numbers.
func compareNatural(a, b string) int {
	const digits = "0123456789"
	for a != "" && b != "" {
		restA, restB := strings.TrimLeft(a, digits), strings.TrimLeft(b, digits)
		if restA == a || restB == b {
			if a[0] != b[0] {
				break
			}
			a, b = a[1:], b[1:]
			continue
		}
		x, y := strings.TrimLeft(a[:len(a)-len(restA)], "0"), strings.TrimLeft(b[:len(b)-len(restB)], "0")
		if len(x) != len(y) {
			return len(x) - len(y)
		} else if x != y {
			return strings.Compare(x, y)
		}
		a, b = restA, restB
	}
	return strings.Compare(a, b)
}
