package compat

import (
	"fmt"
	"strings"
	"testing"
)

// addFields adds the path and type of a JSON value, and of all that it holds.
// The elements of an array share one path.
func addFields(fields set, path string, value any) {
	kind := "null"
	switch value := value.(type) {
	case bool:
		kind = "boolean"
	case float64:
		kind = "number"
	case string:
		kind = "string"
	case []any:
		kind = "array"
		for _, element := range value {
			addFields(fields, path+"[]", element)
		}
	case map[string]any:
		kind = "object"
		for name, member := range value {
			addFields(fields, path+"."+name, member)
		}
	}
	fields[fmt.Sprintf("%s (%s)", path, kind)] = true
}

// trainings between them give every field that is sometimes left out.
var trainings = []string{
	"spyglass fit text.svm",
	"spyglass fit text.svm --cv=3 --path=3",
	"spyglass fit classes.svm --loss=multinomial",
	"spyglass fit lasso.svm --loss=huber --validate=lasso.svm --path=3",
	"spyglass fit lasso.svm --loss=quantile",
	"spyglass fit lasso.svm --loss=squared --method=arpsd",
	"spyglass fit gaps.csv --missing=mean --standardize",
	"spyglass fit headless.csv",
	"spyglass sim text.svm",
	"spyglass sim text.svm --cv=3 --path=3",
	"cluster homes --cv=3 --path=3",
}

func TestSummariesModelsAndTracesKeepTheirFields(t *testing.T) {
	forEachCase(t, trainings, func(t *testing.T, old, now shell, line string) {
		fieldsOf := func(s shell) set {
			fields := set{}
			addFields(fields, "summary", decode[any](t, s.run(line+" --json --out=model.json --trace=trace.jsonl").exits(0)))
			addFields(fields, "model", decode[any](t, s.take("model.json")))
			for text := range strings.Lines(s.take("trace.jsonl")) {
				addFields(fields, "trace:"+decode[event](t, text).Event, decode[any](t, text))
			}
			return fields
		}
		checkKept(t, "JSON", fieldsOf(old), fieldsOf(now))
	})
}

func TestOtherOutputsKeepTheirFields(t *testing.T) {
	cases := []string{
		"spyglass predict logistic.json text-test.svm",
		"spyglass predict squared.json lasso.svm",
		"spyglass compare text.svm --methods=qn-spy,arpsd --l2=0.1 --tol=1e-3 --seeds=2",
		"master --listen=127.0.0.1:0 --shards=1 --join-timeout=10ms --linger=0", // a summary without a model
	}
	forEachCase(t, cases, func(t *testing.T, old, now shell, line string) {
		old.output("spyglass fit text.svm --out=logistic.json")
		old.output("spyglass fit lasso.svm --loss=squared --out=squared.json")
		first := old.run(line + " --json")
		oldFields, nowFields := set{}, set{}
		addFields(oldFields, "output", decode[any](t, first.stdout.String()))
		addFields(nowFields, "output", decode[any](t, now.run(line+" --json").exits(first.status())))
		checkKept(t, "JSON", oldFields, nowFields)
	})
}
