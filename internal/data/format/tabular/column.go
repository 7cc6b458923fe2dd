package tabular

import (
	"slices"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/source"
)

// A columnBuilder is a column that is being read.
type columnBuilder struct {
	name     string
	position int // in the first file
	role     role
	cells    []float64
	words    column.Dictionary
	style    NumberStyle // in the current file

	categorical    bool     // numbers are read as words too
	trainedFeature bool     // the column is a feature of the training data's schema
	trainedLabels  []string // for the target column, the labels of that schema
}

// setTrainedFeature makes the column a feature, of the kind that it had in training.
func (c *columnBuilder) setTrainedFeature(trained data.Column) {
	c.role = featureRole
	c.name = trained.Name
	c.trainedFeature = true
	c.categorical = len(trained.Categories) > 0
	// A marker such as NA that was a category in training is a category here too.
	for _, category := range trained.Categories {
		if isMissingMarker(category) {
			c.words.Add(category)
		}
	}
}

// isMissing reports whether a cell's text means a missing value in this column.
// An empty cell always does. A marker such as NA does, unless the user declared
// the column categorical, or the marker was a category or label in training.
func (c *columnBuilder) isMissing(text []byte) bool {
	if len(text) > maxMissingMarkerBytes || !isMissingMarker(source.View(text)) {
		return false
	}
	if len(text) == 0 {
		return true
	}
	declaredCategorical := c.categorical && !c.trainedFeature
	_, isCategory := c.words.Lookup(source.View(text))
	return !declaredCategorical && !isCategory && !slices.Contains(c.trainedLabels, source.View(text))
}
