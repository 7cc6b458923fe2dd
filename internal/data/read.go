package data

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/heap"
	"github.com/spyglass/spyglass/internal/usage"
)

// Read parses files, directories of part files and "-" (standard input) into one
// table, in the order given. A table without rows is no error: one shard may be empty.
func Read(paths []string, o Options) (*Table, error) {
	return Reader{Options: o}.Read(paths)
}

// A Reader is [Read] with the settings that are not the user's to give.
type Reader struct {
	Options
	// Stdin is what "-" reads; nil means os.Stdin.
	Stdin io.Reader
	// Trained, for data to predict or validate on, is the training data's schema.
	// CSV columns then take their roles and kinds from it, and labels may be absent.
	Trained *Schema
	// Predicting says that each row gets a line of output, so that an empty row
	// is either kept or noted.
	Predicting bool

	chunkBytes int                 // 0 means defaultChunkBytes
	countOnly  bool                // keep no features
	spooled    map[string]*os.File // copies of the inputs that can be read only once
}

// defaultChunkBytes keeps a chunk and its parsed entries in a core's own cache.
const defaultChunkBytes = 256 << 10

// A format reads files of one kind into a table.
type format interface {
	read(f *source.File) error
	finish() (*Table, error)
}

// Read is as the function [Read].
func (r Reader) Read(paths []string) (*Table, error) {
	if err := r.Check(); err != nil {
		return nil, err
	}
	files, err := source.Expand(paths)
	if err != nil {
		return nil, err
	}
	heap.Reserve(source.Size(files))
	var reading format
	var kind, first string
	err = r.eachFile(files, func(f *source.File) error {
		switch k := r.formatOf(f); {
		case k == "":
			return r.skipBlank(f)
		case reading == nil:
			kind, first = k, f.Name
			if k == "CSV" {
				reading = newCSVReader(r)
			} else if flag := r.columnFlag(); flag != "" {
				return usage.Errorf("%s: %s names a CSV column, but this is LIBSVM data; drop the flag (--row-weights FILE gives weights), or pass --input-format csv", f.Name, flag)
			} else {
				reading = newLIBSVMReader(r)
			}
		case k != kind:
			return usage.Errorf("%s looks like %s, but %s like %s; give files of one format, or pass --input-format", f.Name, k, first, kind)
		}
		return reading.read(f)
	})
	if err != nil {
		return nil, err
	}
	t := &Table{}
	if reading != nil {
		if t, err = reading.finish(); err != nil {
			return nil, err
		}
	}
	if r.Predicting && t.frame == nil {
		t.noteGaps()
	}
	if len(paths) > 0 {
		t.source = source.Name(paths[0])
	}
	if len(paths) > 1 {
		t.source += " and the rest"
	}
	if r.RowWeights != "" {
		if t.weights, err = r.readWeights(t.rows); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (r Reader) stdin() io.Reader {
	if r.Stdin == nil {
		return os.Stdin
	}
	return r.Stdin
}

func (r Reader) eachFile(paths []string, use func(*source.File) error) error {
	for _, path := range paths {
		var content io.Reader
		if spool := r.spooled[path]; spool != nil {
			content = io.NewSectionReader(spool, 0, math.MaxInt64)
		} else if path == source.Stdin {
			content = r.stdin()
		}
		f, err := source.Open(path, r.Encoding, content)
		if err != nil {
			return err
		}
		err = use(f)
		f.Close()
		if err != nil {
			return err
		}
	}
	return nil
}

// skipBlank reads a file without rows to its end, where an error may wait.
func (r Reader) skipBlank(f *source.File) error {
	return r.eachLine(f, func([]byte, int) error { return nil })
}

func (r Reader) chunker(f *source.File) source.Chunker {
	c := source.Chunker{Reader: f, Size: r.chunkBytes, MaxLine: maxLineBytes}
	if c.Size == 0 {
		c.Size = defaultChunkBytes
	}
	if head, whole := f.Head(); whole {
		c.Size = min(c.Size, len(head)+1)
	}
	return c
}

func (r Reader) eachLine(f *source.File, use func(line []byte, number int) error) error {
	lines := source.Lines{Chunker: r.chunker(f)}
	for {
		line, err := lines.Next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return streamError(err, f.Name, lines.Number+1)
		}
		if err := use(line, lines.Number); err != nil {
			return err
		}
	}
}

// streamError explains an error met in reading a line.
func streamError(err error, file string, line int) error {
	if errors.Is(err, source.ErrLongLine) {
		return usage.Errorf("%s:%d: the line is longer than the limit of %d MiB; check that the file has line ends", file, line, maxLineBytes>>20)
	}
	if errors.Is(err, usage.Err) {
		return usage.Errorf("%w (reading stopped at line %d)", err, line)
	}
	return usage.Errorf("%s:%d: %w", file, line, err)
}

// formatOf returns "LIBSVM", "CSV", or "" for a file with only blanks and comments.
func (r Reader) formatOf(f *source.File) string {
	head, whole := f.Head()
	var pairs, delimited, other, hashed int
	for line := []byte(nil); len(head) > 0 && pairs+delimited < 50; {
		line, head = source.CutLine(head)
		line = bytes.TrimSpace(line)
		content, _, _ := bytes.Cut(line, []byte{'#'})
		switch {
		case len(content) == 0 && len(line) > 1 && line[1] != ' ' && line[1] != '#' && bytes.ContainsAny(line[2:], ",;\t|"):
			hashed++
		case len(bytes.TrimSpace(content)) == 0:
		case looksLikePairs(content):
			pairs++
		case bytes.ContainsAny(bytes.TrimSpace(content), ",;\t|"):
			delimited++
		default:
			other++
		}
	}
	name := strings.ToLower(f.Name)
	switch {
	case pairs+delimited+other == 0 && hashed > 0 && r.Format != "libsvm":
		return "CSV" // whose first column holds colours, tags or the like
	case pairs+delimited+other == 0 && whole:
		return ""
	case r.Format == "libsvm":
		return "LIBSVM"
	case r.Format == "csv", r.Format == "tsv", r.Delimiter != "", delimited > pairs:
		return "CSV"
	case (pairs == 0 || delimited > 0) && (strings.HasSuffix(name, ".csv") || r.Trained != nil && r.Trained.Layout != nil):
		return "CSV" // of one column, or with times of day
	}
	return "LIBSVM"
}

// looksLikePairs reports whether the start of a line is a label and index:value pairs.
func looksLikePairs(line []byte) bool {
	const enough = 400
	fields := bytes.Fields(line[:min(len(line), enough)])
	if len(line) > enough && len(fields) > 1 {
		fields = fields[:len(fields)-1] // it may be cut short
	}
	isPair := func(field []byte) bool {
		index, value, ok := bytes.Cut(field, []byte{':'})
		return ok && !bytes.ContainsAny(value, ":;") && bytes.Count(value, []byte{','}) <= 1 &&
			(string(index) == "qid" || len(index) > 0 && len(bytes.Trim(index, "-+0123456789")) == 0)
	}
	if len(fields) < 2 {
		return len(fields) == 1 && isPair(fields[0]) && !bytes.Contains(line, []byte{','})
	}
	// A date and a time followed by cells also has a colon in its second field.
	if len(fields) == 2 && bytes.ContainsAny(fields[1], ",") {
		return false
	}
	return !slices.ContainsFunc(fields[1:], func(field []byte) bool { return !isPair(field) })
}

// readWeights reads the file of --row-weights.
func (r Reader) readWeights(rows int) ([]float64, error) {
	weights := make([]float64, 0, rows)
	err := r.eachFile([]string{r.RowWeights}, func(f *source.File) error {
		return r.eachLine(f, func(line []byte, lineNumber int) error {
			line, _, _ = bytes.Cut(line, []byte{'#'})
			if line = bytes.TrimSpace(line); len(line) == 0 {
				return nil
			}
			w, ok := number.Parse(source.View(line))
			if !ok || !column.IsWeight(w) {
				return column.WeightError(fmt.Sprintf("%s:%d", f.Name, lineNumber), string(line))
			}
			weights = append(weights, w)
			return nil
		})
	})
	if err == nil && len(weights) != rows {
		err = usage.Errorf("%s: there are %d weights for %d rows; give one a row", source.Name(r.RowWeights), len(weights), rows)
	}
	return weights, err
}

const maxLineBytes = 256 << 20
