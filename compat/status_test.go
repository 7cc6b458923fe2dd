package compat

import (
	"maps"
	"slices"
	"testing"
)

// statuses lists command lines by the status that they exit with. A bad line is one
// that can never be right, not one that asks for what a later release may add.
var statuses = map[int][]string{
	0: {
		"spyglass --version",
		"spyglass fit text --l1 0.01 --workers 3 --max-time 1h --quiet",
		"spyglass fit --l1=0.01 text.svm text-test.svm --max-time=3600 --report=page.html",
		"spyglass fit text.svm --method=qn-spy --patience=inf --input-format=libsvm",
		"spyglass fit text.svm --method=fista",
		"spyglass fit text.svm --method=ista --l2=0.1",
		"spyglass fit text.svm --method=admm --l2=0.1",
		"spyglass fit text.svm --method=cd --order=cyclic",
		"spyglass fit text.svm --method=cd --order=kink-half",
		"spyglass fit text.svm --method=approx",
		"spyglass fit text.svm --method=sdca --loss=hinge --l2=0.1 --no-intercept",
		"spyglass fit text.svm --method=pdcd --loss=hinge --l2=0.1",
		"spyglass fit lasso.svm --method=rpsd --loss=squared --sample=0.5 --sampling=independent",
		"spyglass fit lasso.svm --method=arpsd --loss=squared --penalty=tv",
		"spyglass sim text.svm --l2=0.1 --method=dave-pg --repeats=2 --delay=exponential",
		"spyglass sim text.svm --l2=0.1 --method=u-spy --pi=0.5 --delay=lognormal:0.5",
		"spyglass sim text.svm --l2=0.1 --method=i-spy --no-safeguard --delay=straggler:3",
		"spyglass sim text.svm --l2=0.1 --method=s-spy --pi=0.5 --delay=pause:0.1:5",
		"spyglass sim text.svm --l2=0.1 --method=is-spy --pi=0.5 --delay=none",
		"spyglass sim text.svm --l2=0.1 --method=reco-i-spy --explore=20 --inner=epochs:2 --warm-start --accelerate",
		"spyglass sim text.svm --l2=0.1 --method=reco-i-spy --explore=20 --inner=c3",
		"spyglass sim text.svm --faults=3 --seed=2 --latency=1ms --bandwidth=0.5",
		"spyglass compare text.svm --methods=qn-spy,i-spy:pi=0.5 --max-epochs=2 --seeds=2 --plot=plot.svg --csv=all.csv --report=page.html",
		"spyglass predict model.json text-test.svm --proba --out=predictions.txt",
		"spyglass inspect model.json --top=3 --names=names.txt",
		"spyglass export model.json --format=liblinear --out=model.liblinear",
		"spyglass split text.svm --shards=3 --row-weights=weights.txt --out=three",
		"spyglass gen --rows=10 --shards=2 --max-index=4294967295 --out=wide",
		"spyglass keygen --out=credentials --days=2",
		"master --version",
		"worker --version",
		"cluster text --peer-timeout=1m --method=dave-pg --l2=0.1",
	},
	1: {
		"master --listen=127.0.0.1:0 --shards=1 --join-timeout=10ms --linger=0",
	},
	2: {
		"spyglass no-such-command",
		"spyglass fit",
		"spyglass fit text.svm --no-such-flag",
		"spyglass fit absent.svm",
		"spyglass fit empty.svm",
		"spyglass fit twice.svm",
		"spyglass fit ragged.csv",
		"spyglass fit gaps.csv",
		"spyglass fit classes.svm --loss=logistic",
		"spyglass fit homes.csv --target=absent",
		"spyglass fit homes.csv --missing=guess",
		"spyglass fit lasso.svm --loss=squared --row-weights=weights.txt",
		"spyglass fit lasso.svm --loss=quantile --quantile=1.5",
		"spyglass fit text.svm --loss=no-such-loss",
		"spyglass fit text.svm --method=no-such-method",
		"spyglass fit text.svm --l1=-1",
		"spyglass fit text.svm --l1=much",
		"spyglass fit text.svm --l1=0.1 --l1-frac=0.1",
		"spyglass fit text.svm --cv=1",
		"spyglass fit text.svm --max-time=soon",
		"spyglass fit text.svm --init=text.svm",
		"spyglass fit text.svm --out=text.svm/model.json",
		"spyglass sim text.svm --delay=sometimes",
		"spyglass sim text.svm --delay=trace:absent.jsonl",
		"spyglass compare text.svm --methods=no-such-method",
		"spyglass predict absent.json text.svm",
		"spyglass predict model.json twice.svm",
		"spyglass inspect text.svm",
		"spyglass export model.json --format=no-such-format",
		"spyglass split text.svm --shards=0 --out=none",
		"spyglass gen --rows=-1",
		"spyglass keygen",
		"master --listen=127.0.0.1:0",
		"master --listen=127.0.0.1:0 --shards=0",
		"master --listen=127.0.0.1:0 --shards=1 --credentials=absent",
		"master --listen=127.0.0.1 --shards=1",
		"worker --shard=0 --data=text",
		"worker --shard=0 --data=text --master=127.0.0.1",
	},
	3: {
		"spyglass fit text.svm --max-epochs=1 --tol=1e-12",
		"spyglass sim text.svm --max-time=1us --tol=1e-12",
		"cluster text --max-epochs=1 --tol=1e-12",
	},
}

func TestExitStatusesAreTheSame(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		// Each build has its own directory, so that neither meets the other's output.
		old, _ := shells(t, release)
		_, now := shells(t, release)
		for _, s := range []shell{old, now} {
			s.output("spyglass fit text.svm --out=model.json")
			for _, want := range slices.Sorted(maps.Keys(statuses)) {
				for _, line := range statuses[want] {
					if p := s.run(line); p.status() != want {
						t.Errorf("%s\nexited %d, want %d\n%s", p.name, p.status(), want, &p.stderr)
					}
				}
			}
		}
	})
}
