package bench

import (
	"fmt"
	"os"
)

// runOnGenerated runs spyglass's command on freshly generated data.
func (b *bench) runOnGenerated(gen []string, command string, flags ...string) (cost, error) {
	path := b.scratch("generated")
	defer os.Remove(path)
	if _, err := execute(append([]string{b.scratch("spyglass"), "gen", "--out", path}, gen...)...); err != nil {
		return cost{}, err
	}
	return b.repeat(b.spyglass(command, append(flags, path)...))
}

// addGrowth adds the rows that compare a run with one on a tenth of the data.
func (b *bench) addGrowth(name string, small, large cost) {
	b.add(measurement{
		name: "time, " + name, value: large.wall / small.wall, unit: "-fold", limit: 15,
		detail: fmt.Sprintf("%.2f s and %.2f s", large.wall, small.wall),
	})
	b.add(measurement{
		name: "memory, likewise", value: large.megabytes / small.megabytes, unit: "-fold", limit: 15,
		detail: fmt.Sprintf("%.0f MB and %.0f MB", large.megabytes, small.megabytes),
	})
}

func (b *bench) scale() error {
	var costs [2]cost
	for k, rows := range []string{"100000", "1000000"} {
		var err error
		costs[k], err = b.runOnGenerated([]string{"--rows", rows, "--per-row", "100", "--features", "1000000"}, "fit")
		if err != nil {
			return err
		}
	}
	b.addGrowth("100 million non-zeros over 10 million", costs[0], costs[1])
	wide, err := b.runOnGenerated([]string{"--rows", "2000", "--max-index", "4000000000"}, "fit")
	if err != nil {
		return err
	}
	b.add(measurement{name: "memory, 2,000 rows with indices to 4 billion", value: wide.megabytes, unit: " MB", limit: 200})
	manyWorkers, err := b.runOnGenerated([]string{"--rows", "100000"}, "sim", "--workers", "1000", "--delay", "lognormal:1")
	if err != nil {
		return err
	}
	b.add(measurement{name: "`sim` with 1,000 workers, lognormal:1", value: manyWorkers.wall, unit: " s", limit: 60, detail: fmt.Sprintf("100,000 rows; %.0f MB", manyWorkers.megabytes)})
	return nil
}
