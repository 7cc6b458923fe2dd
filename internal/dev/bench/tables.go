package bench

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strconv"

	"github.com/spyglass/spyglass/internal/job"
)

// A click log has this many cells in each row, besides its label. Each counts as an entry.
const clickColumns = 39

// tables measures the generated tables: a click log in CSV, and correlated columns in LIBSVM.
func (b *bench) tables() error {
	if err := b.clicks(); err != nil {
		return err
	}
	var costs [2]cost
	for k, rows := range []string{"10000", "100000"} {
		var err error
		costs[k], err = b.runOnGenerated([]string{"--kind", "correlated", "--rows", rows}, "fit", "--loss", "squared")
		if err != nil {
			return err
		}
	}
	b.addGrowth("`correlated`, 100,000 rows over 10,000", costs[0], costs[1])
	return nil
}

func (b *bench) clicks() error {
	const rows = 2_000_000
	flags := []string{"--l1", "1e-5"}
	small, err := b.runOnGenerated([]string{"--kind", "clicks", "--rows", strconv.Itoa(rows / 10)}, "fit", flags...)
	if err != nil {
		return err
	}
	path := b.scratch("clicks.csv")
	defer os.Remove(path)
	if _, err := execute(b.scratch("spyglass"), "gen", "--kind", "clicks", "--rows", strconv.Itoa(rows), "--out", path); err != nil {
		return err
	}
	args := append(flags, path)
	now, err := b.repeat(b.spyglass("fit", args...))
	if err != nil {
		return err
	}
	ours, err := summary(b.spyglass("fit", args...))
	if err != nil {
		return err
	}
	released, err := b.released("fit", args...)
	if err != nil {
		return err
	}
	then, err := execute(released...) // only once, since it is slow
	if err != nil {
		return err
	}
	var theirs job.Summary
	if err := json.Unmarshal(then.stdout, &theirs); err != nil {
		return err
	}
	if math.Abs(ours.Objective-theirs.Objective) > max(ours.Gap, theirs.Gap) {
		return fmt.Errorf("on clicks the checkout reaches %v, and %s reaches %v", ours.Objective, release, theirs.Objective)
	}
	b.add(measurement{
		name: "`clicks`, 2 million rows: against " + release, value: then.wall / now.wall, unit: "×", limit: 3,
		detail: fmt.Sprintf("%.2f s and %.1f s; %.1f× in CPU time", now.wall, then.wall, then.cpu/now.cpu),
	})
	b.add(measurement{
		name: "its peak memory for each entry", value: now.megabytes * 1e6 / (rows * clickColumns), unit: " bytes", limit: 14,
		detail: fmt.Sprintf("%.0f MB", now.megabytes),
	})
	b.addGrowth("`clicks`, 2 million rows over 200,000", small, now)
	return nil
}
