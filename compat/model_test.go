package compat

import (
	"slices"
	"strings"
	"testing"
)

// models holds the rows to predict, then the data and flags to train with.
var models = []string{
	"text-test.svm text.svm",
	"text-test.svm text.svm --loss=squared-hinge --no-intercept",
	"text-test.svm text.svm --loss=hinge --l2=0.01",
	"text-test.svm text.svm --penalty=group --group-size=4 --standardize",
	"classes.svm classes.svm --loss=multinomial",
	"lasso.svm lasso.svm --loss=squared --penalty=tv",
	"lasso.svm lasso.svm --loss=huber --huber-delta=0.5",
	"lasso.svm lasso.svm --loss=quantile --quantile=0.8",
	"fresh.csv gaps.csv --missing=mean",
	"fresh.csv gaps.csv --missing=zero --standardize --loss=squared --target=price --categorical=rooms",
	"fresh.csv gaps.csv --missing=mean --loss=multinomial --target=count",
	"headless.csv headless.csv",
}

func TestAReleasesModelsOpenWhole(t *testing.T) {
	forEachCase(t, models, func(t *testing.T, old, now shell, c string) {
		rows, training, _ := strings.Cut(c, " ")
		trained := decode[summary](t, old.output("spyglass fit "+training+" --json --out=model.json"))

		predict := "spyglass predict model.json " + rows
		for _, line := range []string{predict, predict + " --scores", "spyglass export model.json --format=csv"} {
			checkSameLines(t, line, old.output(line), now.output(line), rounding)
		}
		// Some models have no probabilities, and some do not fit LIBLINEAR's format.
		for _, line := range []string{predict + " --probabilities", "spyglass export model.json --format=liblinear"} {
			if p := old.run(line); p.status() != 2 {
				checkSameLines(t, line, p.exits(0), now.output(line), rounding)
			}
		}
		measures := decode[map[string]any](t, now.output(predict+" --json"))
		for name, want := range decode[map[string]float64](t, old.output(predict+" --json")) {
			if got, _ := measures[name].(float64); !near(got, want, rounding) {
				t.Errorf("%s is %v, and the release has %v", name, measures[name], want)
			}
		}
		const inspect = "spyglass inspect model.json --top=0"
		checkShowsAll(t, old.output(inspect), now.output(inspect))

		// One epoch reaches the optimum only if it starts there.
		warm := now.run("spyglass fit " + training + " --init=model.json --max-epochs=1 --json")
		if warm.status() != 3 {
			warm.exits(0)
		}
		if got := decode[summary](t, warm.stdout.String()); !near(got.Objective, trained.Objective, defaultTol+l1Tol) {
			t.Errorf("an epoch from --init ends at %v, and the model's objective is %v", got.Objective, trained.Objective)
		}
	})
}

// checkShowsAll checks that a text for people has the release's lines, in order.
// It may have others between them, and be aligned differently.
func checkShowsAll(t *testing.T, old, now string) {
	t.Helper()
	rest := slices.Collect(strings.Lines(now))
	for line := range strings.Lines(old) {
		at := slices.IndexFunc(rest, func(other string) bool { return slices.Equal(strings.Fields(line), strings.Fields(other)) })
		if at < 0 {
			t.Errorf("the release's line %q is missing from\n%s", line, now)
			return
		}
		rest = rest[at+1:]
	}
}
