package output

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// Unsaved is a result that could not be written where it was asked, and would be costly to make again.
type Unsaved struct {
	Name string // for its file
	// Write gives the content, as lines of text. It may be called more than once.
	Write func(io.Writer) error
}

// Rescue writes the results into a new private directory, under the current one or else
// under the temporary one. Failing both, it prints them on lastResort. It returns
// where they are, as in "in /tmp/spyglass-rescued-123".
func Rescue(results []Unsaved, lastResort io.Writer) (where string) {
	for _, parent := range []string{".", os.TempDir()} {
		if dir, err := writeAllUnder(parent, results); err == nil {
			return "in " + dir
		}
	}
	for _, r := range results {
		fmt.Fprintf(lastResort, "%s follows:\n", r.Name)
		_ = r.Write(lastResort) // there is nowhere left to report a failure
	}
	return "printed above"
}

func writeAllUnder(parent string, results []Unsaved) (dir string, err error) {
	parent, err = filepath.Abs(parent)
	if err != nil {
		return "", err
	}
	dir, err = os.MkdirTemp(parent, "spyglass-rescued-")
	if err != nil {
		return "", err
	}
	for _, r := range results {
		if err := Write(filepath.Join(dir, r.Name), r.Write); err != nil {
			os.RemoveAll(dir)
			return "", err
		}
	}
	return dir, nil
}
