package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/data/split"
)

// maxShardFiles stops a mistyped --shards from filling a directory.
const maxShardFiles = 100_000

type splitCommand struct {
	Data         []string `arg:"" help:"Files or directories of rows; - is standard input."`
	Shards       int      `required:"" placeholder:"M" help:"Number of shards."`
	Out          string   `required:"" placeholder:"DIR" help:"Directory for shard-0.svm and the rest (.csv for CSV); made if need be."`
	data.Options `group:"Input"`
}

// Run cuts the rows into files of consecutive rows.
func (c *splitCommand) Run(s program.Streams) error {
	if err := makeShardDir(c.Out, c.Shards); err != nil {
		return err
	}
	splitter, err := split.New(read.Reader{Options: c.Options, Stdin: s.In}, c.Data, c.Out)
	if err != nil {
		return err
	}
	defer splitter.Close()
	if splitter.Rows == 0 {
		return usage.Errorf("%s: the data has no rows; check that this is the right file", c.Data[0])
	}
	shards := shardFiles{c.Out, "shard-", splitter.Extension, c.Shards}
	if err := shards.write(splitter.Rows, splitter.Files, func(w io.Writer, lo, hi int) error { return splitter.Copy(w, hi-lo) }); err != nil {
		return err
	}
	if c.RowWeights != "" {
		// The underscore keeps these from being read as parts of the data.
		weights := shardFiles{c.Out, "_shard-", ".weights", c.Shards}
		err = weights.write(splitter.Rows, []string{c.RowWeights}, func(w io.Writer, lo, hi int) (err error) {
			for row := lo; row < hi && err == nil; row++ {
				_, err = fmt.Fprintln(w, splitter.Weights[row])
			}
			return err
		})
	}
	if err == nil {
		fmt.Fprintf(s.Err, "wrote %d rows to %s\n", splitter.Rows, shards)
	}
	return err
}

func makeShardDir(dir string, shards int) error {
	if shards < 1 || shards > maxShardFiles {
		return usage.Errorf("--shards must be from 1 to %d", maxShardFiles)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return usage.Errorf("%w; give --out a directory that can be written", err)
	}
	return nil
}

// shardFiles names the files of a split.
type shardFiles struct {
	dir, prefix, extension string
	count                  int
}

func (f shardFiles) name(i int) string { return fmt.Sprint(f.prefix, i, f.extension) }

func (f shardFiles) String() string {
	if f.count == 1 {
		return filepath.Join(f.dir, f.name(0))
	}
	return filepath.Join(f.dir, f.name(0)) + " … " + f.name(f.count-1)
}

// write writes each file's range of rows. First it makes sure that no input is
// overwritten, and that no shard of another split stays to be read with these.
func (f shardFiles) write(rows int, inputs []string, write func(w io.Writer, lo, hi int) error) error {
	entries, err := os.ReadDir(f.dir)
	if err != nil {
		return usage.Errorf("%w; give --out a directory that can be read", err)
	}
	for _, e := range entries {
		var i int
		if _, err := fmt.Sscanf(e.Name(), f.prefix+"%d", &i); err != nil {
			continue
		}
		path := filepath.Join(f.dir, e.Name())
		if i >= f.count || e.Name() != f.name(i) {
			if slices.Contains([]string{".svm", ".csv", ".weights"}, strings.TrimPrefix(e.Name(), fmt.Sprint(f.prefix, i))) {
				return usage.Errorf("%s is left from another split, and would be read with these shards; remove it, or choose another --out", path)
			}
		} else if err := output.Check(path, inputs...); err != nil {
			return err
		}
	}
	for i := range f.count {
		lo, hi := data.ShardStart(rows, f.count, i), data.ShardStart(rows, f.count, i+1)
		path := filepath.Join(f.dir, f.name(i))
		if err := output.Check(path); err != nil {
			return err
		}
		if err := output.Write(path, func(w io.Writer) error { return write(w, lo, hi) }); err != nil {
			return err
		}
	}
	return nil
}
