package compat

import (
	"reflect"
	"strings"
	"testing"
)

// problems leave all else to the defaults, which are the point of the test.
var problems = []string{
	"spyglass fit text.svm",
	"spyglass fit text.svm --loss=squared-hinge",
	"spyglass fit text.svm --loss=hinge",
	"spyglass fit classes.svm --loss=multinomial",
	"spyglass fit lasso.svm --loss=squared",
	"spyglass fit lasso.svm --loss=huber",
	"spyglass fit lasso.svm --loss=huber --huber-delta=0.5",
	"spyglass fit lasso.svm --loss=quantile",
	"spyglass fit lasso.svm --loss=quantile --quantile=0.8",

	"spyglass fit text.svm --l1=0.003 --l2=0.01",
	"spyglass fit text.svm --l1=0 --l2=0.01",
	"spyglass fit lasso.svm --loss=squared --l1=0",
	"spyglass fit text.svm --l1-frac=0.3 --no-intercept",
	"spyglass fit text.svm --non-negative",
	"spyglass fit text.svm --penalty-factors=factors.txt --l2=0.01",
	"spyglass fit text.svm --penalty=group --group-size=4",
	"spyglass fit text.svm --penalty=group --groups=groups.txt",
	"spyglass fit classes.svm --loss=multinomial --penalty=group",
	"spyglass fit lasso.svm --loss=squared --penalty=tv",
	"spyglass fit lasso.svm --loss=squared --penalty=tv --features=15",

	"spyglass fit text.svm --row-weights=weights.txt",
	"spyglass fit homes.csv --weight=count",
	"spyglass fit homes.csv --class-weight=balanced",
	"spyglass fit homes.csv --class-weight=yes=3,no=1",
	"spyglass fit text.svm --standardize --l2=0.01",
	"spyglass fit text.svm --standardize --no-intercept",
	"spyglass fit homes.csv --standardize --weight=count --class-weight=balanced",

	"spyglass fit homes.csv",
	"spyglass fit headless.csv",
	"spyglass fit european.csv",
	"spyglass fit european.csv --delimiter=; --decimal=comma --header=yes --encoding=windows-1252",
	"spyglass fit homes.csv --loss=squared --target=6 --ignore=noise,sold --categorical=rooms",
	"spyglass fit homes.csv --loss=multinomial --target=city",
	"spyglass fit gaps.csv --missing=mean --weight=count",
	"spyglass fit gaps.csv --missing=zero --standardize",
	"spyglass fit gaps.csv --missing=drop",

	"spyglass fit text.svm --path=5",
	"spyglass fit text.svm --path=4 --path-ratio=0.1",
	"spyglass fit text.svm --path=4 --l1=0.01",
	// The folds depend on the shards, and the choice on held-out losses that differ little.
	"spyglass fit text.svm --cv=3 --workers=2 --tol=1e-8",
	"spyglass fit lasso.svm --loss=squared --cv=4 --path=6 --select=1se --seed=5 --workers=3 --tol=1e-8",
	"spyglass fit homes.csv --cv=3 --path=6 --standardize --weight=count --workers=2 --tol=1e-8",
	"spyglass fit text.svm --validate=text-test.svm --tol=1e-8",

	"spyglass sim",
	"spyglass sim text.svm",
	"cluster text",
	"cluster homes --weight=count",
}

// statement is the part of a model file that states the problem.
type statement struct {
	Loss, Penalty string
	L2, Quantile  float64
	HuberDelta    float64 `json:"huber_delta"`
	FitIntercept  bool    `json:"fit_intercept"`
	Standardize   bool
	Labels        []string
	CSV           struct {
		Target, Missing string
		Columns         []struct {
			Name       string
			Index      int
			Categories []string
		}
	}
}

func TestTheSameFlagsSolveTheSameProblem(t *testing.T) {
	forEachCase(t, problems, func(t *testing.T, old, now shell, line string) {
		solve := func(s shell) (summary, statement) {
			result := decode[summary](t, s.run(line+" --json --out=model.json").exits(0))
			return result, decode[statement](t, s.take("model.json"))
		}
		tol := defaultTol
		if strings.Contains(line, "--tol=1e-8") {
			tol = 1e-8
		}
		want, wantStatement := solve(old)
		got, gotStatement := solve(now)
		checkSameSolution(t, want, got, tol)
		if !reflect.DeepEqual(gotStatement, wantStatement) {
			t.Errorf("the model states %+v, and the release's %+v", gotStatement, wantStatement)
		}
	})
}

func TestTheSameSeedGeneratesTheSameData(t *testing.T) {
	cases := []string{"spyglass gen --rows=50", "spyglass gen --kind=lasso --rows=3 --seed=7 --skip-rows=2"}
	forEachCase(t, cases, func(t *testing.T, old, now shell, line string) {
		checkSameLines(t, line, old.output(line), now.output(line), rounding)
	})
}
