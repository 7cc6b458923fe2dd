package output

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// Target is where a flag asks for output to go. An empty Path asks for none.
type Target struct{ Flag, Path string }

// UsesStdout reports whether any of the targets is standard output.
func UsesStdout(targets []Target) bool {
	return slices.ContainsFunc(targets, func(t Target) bool { return standardStream(t.Path) == os.Stdout })
}

// CheckAll is Check for each of a command's targets. It also refuses two that
// would overwrite each other, or both go to standard output.
func CheckAll(targets []Target, inputs ...string) error {
	taken := map[string]string{}
	for _, t := range targets {
		if t.Path == "" {
			continue
		}
		if err := Check(t.Path, inputs...); err != nil {
			return err
		}
		place, inPlace, _ := resolve(t.Path)
		place, _ = filepath.Abs(place)
		if standardStream(t.Path) == os.Stdout {
			place = "standard output"
		} else if inPlace || standardStream(t.Path) != nil {
			continue
		}
		if other, ok := taken[place]; ok {
			return usage.Errorf("%s and %s both write to %s; give each its own file", other, t.Flag, place)
		}
		taken[place] = t.Flag
	}
	return nil
}
