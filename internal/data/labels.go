package data

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/number"
)

// mergeLabels sets the classes and their weights. Numeric labels are matched by value,
// and each class keeps the plainest of its spellings.
func (s *Schema) mergeLabels(shards []Description, task Task) error {
	spelling, weight := map[string]string{}, map[string]float64{}
	numericShard, wordShard := -1, -1 // the first shard whose labels are numbers, and the first whose labels are words
	for i, d := range shards {
		if d.Rows > 0 && d.FirstWord == "" && numericShard < 0 {
			numericShard = i
		} else if d.Rows > 0 && d.FirstWord != "" && wordShard < 0 {
			wordShard = i
		}
		for k, label := range d.Labels {
			key := label
			if d.FirstWord == "" {
				key = labelKey(label)
			}
			if old, ok := spelling[key]; !ok || column.CompareSpellings(label, old) < 0 {
				spelling[key] = label
			}
			weight[key] += d.ClassWeight[k]
		}
	}
	if numericShard >= 0 && wordShard >= 0 {
		return usage.Errorf("%s: the label %s is a word, but the labels of shard %d are numbers; write them one way in all shards",
			escapePeerText(shards[wordShard].FirstWord), diag.Quote(shards[wordShard].Labels[0]), numericShard)
	}
	for _, key := range slices.SortedFunc(maps.Keys(spelling), compareLabels) {
		s.Labels = append(s.Labels, spelling[key])
		s.ClassWeight = append(s.ClassWeight, weight[key])
		s.Weight += weight[key]
	}
	if len(s.Labels) == 1 {
		return usage.Errorf("%severy row has the label %s%s, which is one class, and classification needs two; add rows of another class", sourcePrefix(shards), diag.Quote(s.Labels[0]), inTargetColumn(s.Layout))
	}
	if err := checkClassCount(s.Labels, task, s.Layout); err != nil {
		return err
	}
	if class := slices.Index(s.ClassWeight, 0); class >= 0 && s.Weight > 0 {
		return usage.Errorf("every row of class %s has weight 0; give one a positive weight, or remove them", diag.Quote(s.Labels[class]))
	}
	return nil
}

// labelKey returns the same text for labels that mean the same class, such as 1.0 and +1.
func labelKey(label string) string {
	if v, ok := number.Parse(label); ok && number.InRange(v) {
		return number.Format(v)
	}
	return label
}

// compareLabels sorts numbers by value, before words.
func compareLabels(a, b string) int {
	x, aNumber := number.Parse(a)
	y, bNumber := number.Parse(b)
	switch {
	case aNumber && bNumber:
		return cmp.Or(cmp.Compare(x, y), strings.Compare(a, b))
	case aNumber:
		return -1
	case bNumber:
		return 1
	}
	return strings.Compare(a, b)
}
