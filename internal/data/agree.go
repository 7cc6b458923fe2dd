package data

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/usage"
)

// Agree makes the schema of a job from the descriptions of all its shards.
func Agree(shards []Description, task Task) (Schema, error) {
	s := Schema{Base: 1}
	var targets moments
	for i, d := range shards {
		if !d.valid(task) || d.Rows > math.MaxInt-s.Rows {
			return Schema{}, usage.Errorf("shard %d: the description of its data is malformed; run the same version on every machine", i)
		}
		s.Rows += d.Rows
		s.MaxIndex = max(s.MaxIndex, d.MaxIndex)
		if d.HasZero {
			s.Base = 0
		}
		targets.add(moments{d.Weight, d.Mean, d.Variance})
	}
	if s.Rows == 0 {
		return Schema{}, usage.Errorf("%sthe data has no rows; check that these are the right files", sources(shards))
	}
	if err := s.agreeColumns(shards); err != nil {
		return Schema{}, err
	}
	if task == Regression {
		s.Weight, s.TargetMean, s.TargetVariance = targets.weight, targets.mean, targets.variance
	} else if err := s.agreeLabels(shards, task); err != nil {
		return Schema{}, err
	}
	if s.Weight == 0 {
		return Schema{}, usage.Errorf("every row has weight 0; give some rows a positive weight")
	}
	return s, s.Check()
}

// valid reports whether Describe can have made d. Its bounds keep Agree's sums finite.
func (d Description) valid(task Task) bool {
	isSum := func(v float64) bool { return v >= 0 && v <= 1e20*number.Max*number.Max }
	ok := d.Rows >= 0 && isSum(d.Weight) && isSum(d.Variance) && number.InRange(d.Mean/2) &&
		len(d.Labels) == len(d.ClassWeight) && len(d.Labels) <= d.Rows &&
		(len(d.Labels) > 0) == (task != Regression && d.Rows > 0) &&
		len(d.Columns) <= column.MaxColumns && (d.Layout != nil || len(d.Columns) == 0) &&
		(d.Missing == "" || d.Missing == "zero" || d.Missing == "mean")
	for _, w := range d.ClassWeight {
		ok = ok && isSum(w)
	}
	for _, c := range d.Columns {
		ok = ok && isSum(math.Abs(c.Sum)) && isSum(c.Weight) && math.Abs(c.Sum) <= 2*number.Max*c.Weight
	}
	return ok
}

// peerText makes text that a peer sent safe to print.
func peerText(s string) string {
	quoted := strconv.Quote(s[:min(len(s), column.MaxWordBytes)])
	return quoted[1 : len(quoted)-1]
}

// sources starts a message about the data as a whole with the names of its files.
func sources(shards []Description) string {
	switch {
	case len(shards) == 0 || shards[0].Source == "":
		return ""
	case slices.ContainsFunc(shards, func(d Description) bool { return d.Source != shards[0].Source }):
		return peerText(shards[0].Source) + " and the other shards: "
	}
	return peerText(shards[0].Source) + ": "
}

func (s *Schema) agreeLabels(shards []Description, task Task) error {
	spelling, weight := map[string]string{}, map[string]float64{}
	numeric, word := -1, -1 // the first shard of each kind
	for i, d := range shards {
		if d.Rows > 0 && d.FirstWord == "" && numeric < 0 {
			numeric = i
		} else if d.Rows > 0 && d.FirstWord != "" && word < 0 {
			word = i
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
	if numeric >= 0 && word >= 0 {
		return usage.Errorf("%s: the label %s is a word, but the labels of shard %d are numbers; write them one way in all shards",
			peerText(shards[word].FirstWord), diag.Quote(shards[word].Labels[0]), numeric)
	}
	for _, key := range slices.SortedFunc(maps.Keys(spelling), compareLabels) {
		s.Labels = append(s.Labels, spelling[key])
		s.ClassWeight = append(s.ClassWeight, weight[key])
		s.Weight += weight[key]
	}
	if len(s.Labels) == 1 {
		return usage.Errorf("%severy row has the label %s%s, which is one class, and classification needs two; add rows of another class", sources(shards), diag.Quote(s.Labels[0]), inTarget(s.Layout))
	}
	if err := checkClassCount(s.Labels, task, s.Layout); err != nil {
		return err
	}
	if class := slices.Index(s.ClassWeight, 0); class >= 0 && s.Weight > 0 {
		return usage.Errorf("every row of class %s has weight 0; give one a positive weight, or remove them", diag.Quote(s.Labels[class]))
	}
	return nil
}

// agreeColumns matches CSV columns by name, in the order of the first shard with rows.
func (s *Schema) agreeColumns(shards []Description) error {
	first := slices.IndexFunc(shards, func(d Description) bool { return d.Rows > 0 })
	model := shards[first]
	position := map[string]int{}
	for k, c := range model.Columns {
		position[c.Name] = k
	}
	merged := make([]mergedColumn, len(model.Columns))
	for i, d := range shards {
		if d.Rows == 0 {
			continue
		}
		if a, b := d.Layout, model.Layout; a != nil && b != nil && a.Width == b.Width && a.Target != b.Target {
			return usage.Errorf("shard %d does not match shard %d: its target is %s, not %s; the target is the last column unless --target names it, so give the master --target", i, first, diag.Quote(a.Target), diag.Quote(b.Target))
		}
		if cause := d.differs(model, position); cause != "" {
			return usage.Errorf("shard %d does not match shard %d: %s; give every shard the same format, header and input flags", i, first, cause)
		}
		for _, c := range d.Columns {
			if err := merged[position[c.Name]].add(c, i); err != nil {
				return err
			}
		}
	}
	if model.Layout == nil {
		return nil
	}
	s.Layout, s.Missing, s.Base, s.MaxIndex = model.Layout, model.Missing, 1, 0
	for k, m := range merged {
		c := Column{Name: model.Columns[k].Name, Index: s.MaxIndex + 1, Categories: slices.Sorted(maps.Keys(m.categories))}
		if m.weight > 0 {
			c.Mean = m.sum / m.weight
		}
		s.Columns = append(s.Columns, c)
		s.MaxIndex += uint32(c.width())
	}
	return nil
}

// differs says how d's columns differ from model's, or returns "".
func (d Description) differs(model Description, position map[string]int) string {
	switch {
	case (d.Layout == nil) != (model.Layout == nil):
		return "one is CSV and the other LIBSVM"
	case d.Layout == nil:
		return ""
	case (d.Layout.Width == 0) != (model.Layout.Width == 0):
		return "only one has a header"
	case d.Layout.Width != model.Layout.Width:
		return fmt.Sprintf("it has %d columns, not %d", d.Layout.Width, model.Layout.Width)
	case d.Missing != model.Missing:
		return "--missing differs"
	}
	for _, c := range d.Columns {
		if _, ok := position[c.Name]; !ok {
			return "it has the extra column " + diag.Quote(c.Name)
		}
	}
	if len(d.Columns) != len(model.Columns) {
		return fmt.Sprintf("it has %d feature columns, not %d", len(d.Columns), len(model.Columns))
	}
	return ""
}

type mergedColumn struct {
	categories  map[string]bool
	word        ColumnSummary // of the first shard where the column is text
	numeric     string        // a shard where it is numeric
	sum, weight float64
}

func (m *mergedColumn) add(c ColumnSummary, shard int) error {
	if len(c.Categories) > 0 && m.categories == nil {
		m.categories, m.word = map[string]bool{}, c
	} else if len(c.Categories) == 0 && !c.Empty && m.numeric == "" {
		m.numeric = "shard " + strconv.Itoa(shard)
	}
	if m.categories != nil && m.numeric != "" {
		return usage.Errorf("%s: column %s holds the word %s, but only numbers in %s; correct the cell, or name the column in --categorical",
			peerText(m.word.FirstWord), diag.Quote(c.Name), diag.Quote(m.word.Categories[0]), m.numeric)
	}
	for _, category := range c.Categories {
		if m.categories[category] = true; len(m.categories) > column.MaxCategories {
			return column.CategoryLimitError("shard "+strconv.Itoa(shard), c.Name)
		}
	}
	m.sum += c.Sum
	m.weight += c.Weight
	return nil
}
