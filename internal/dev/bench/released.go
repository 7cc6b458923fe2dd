package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spyglass/spyglass/internal/dev/reference"
)

// release is the commit that some rows compare with.
const release = "acb5de6"

// released returns the command line that b.spyglass does, for the release's program.
// The first call builds that program from the git history.
func (b *bench) released(command string, args ...string) ([]string, error) {
	dir := b.scratch(release)
	program := filepath.Join(dir, "bin", "spyglass")
	argv := slices.Replace(b.spyglass(command, args...), 0, 1, program)
	if _, err := os.Stat(program); err == nil {
		return argv, nil
	}
	b.logf("building %s", release)
	archive := dir + ".tar"
	if _, err := execute("git", "-C", reference.Root(), "archive", "--output", archive, release); err != nil {
		return nil, fmt.Errorf("%w\nthe benchmark builds release %s from the history; run it in a full clone", err, release)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	if _, err := execute("tar", "-C", dir, "-xf", archive); err != nil {
		return nil, err
	}
	_, err := execute(filepath.Join(dir, "scripts", "build"), filepath.Dir(program), release)
	return argv, err
}
