package bench

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/dev/reference"
)

func (b *bench) multinomial() error {
	if err := b.news20(); err != nil {
		return err
	}
	return b.tenTimesTheClasses()
}

// news20 compares a fit of 20 classes of text with the release's.
func (b *bench) news20() error {
	path, err := b.uncompressed(filepath.Join(reference.Dir(), "news20.svm.bz2"))
	if err != nil {
		return err
	}
	args := []string{path, "--loss", "multinomial", "--l1", "1e-3", "--out", b.scratch("model")}
	released, err := b.released("fit", args...)
	if err != nil {
		return err
	}
	var costs [2]cost
	var objectives, gaps [2]float64
	for k, argv := range [][]string{b.spyglass("fit", args...), released} {
		s, err := summary(argv)
		if err != nil {
			return err
		}
		objectives[k], gaps[k] = s.Objective, s.Gap
		costs[k], err = b.repeat(argv)
		if err != nil {
			return err
		}
	}
	if math.Abs(objectives[0]-objectives[1]) > max(gaps[0], gaps[1]) {
		return fmt.Errorf("on news20 the checkout reaches %v, and %s reaches %v", objectives[0], release, objectives[1])
	}
	now, then := costs[0], costs[1]
	b.add(measurement{
		name: "news20, multinomial: against " + release, value: then.wall / now.wall, unit: "×", limit: 3,
		detail: fmt.Sprintf("%.2f s and %.2f s; %.1f× in CPU time", now.wall, then.wall, then.cpu/now.cpu),
	})
	return nil
}

// tenTimesTheClasses times a path, every value of which needs a certificate, on 20 classes and on 200.
// The second is the harder problem, so it compares the time for an epoch.
func (b *bench) tenTimesTheClasses() error {
	var costs [2]cost
	var epochs [2]int
	for k, classes := range []int{20, 200} {
		path := b.scratch("classes.svm")
		if err := output.Write(path, func(w io.Writer) error { return writeTopics(w, classes) }); err != nil {
			return err
		}
		argv := b.spyglass("fit", path, "--loss", "multinomial", "--path", "10", "--path-ratio", "0.1")
		s, err := summary(argv)
		if err != nil {
			return err
		}
		epochs[k] = s.Epochs
		costs[k], err = b.repeat(argv)
		if err != nil {
			return err
		}
	}
	few, many := costs[0], costs[1]
	b.add(measurement{
		name: "time for an epoch, 200 classes over 20", value: many.wall / float64(epochs[1]) / (few.wall / float64(epochs[0])), unit: "-fold", limit: 15,
		detail: fmt.Sprintf("%.2f s and %.2f s; %d and %d epochs", many.wall, few.wall, epochs[1], epochs[0]),
	})
	return nil
}

// writeTopics writes seeded rows of words. Most are drawn with Zipf frequencies from one
// vocabulary, and a few from a handful that belong to the row's class.
func writeTopics(w io.Writer, classes int) error {
	const rows, vocabulary, commonWords, ownWords, ownVocabulary = 20_000, 5000, 30, 2, 5
	r := rand.New(rand.NewPCG(1, 1))
	for range rows {
		class := r.IntN(classes)
		var words []int
		for range commonWords {
			words = append(words, int(math.Pow(vocabulary, r.Float64())))
		}
		for range ownWords {
			words = append(words, vocabulary-class*ownVocabulary-r.IntN(2*ownVocabulary))
		}
		slices.Sort(words)
		line := fmt.Append(nil, class)
		for _, word := range slices.Compact(words) {
			line = fmt.Appendf(line, " %d:1", word)
		}
		if _, err := w.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return nil
}
