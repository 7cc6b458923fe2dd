package read

import (
	"bytes"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/source"
)

// readWeights reads the file of Input.RowWeights, which must have a weight for each row.
func readWeights(opener *source.Opener, path string, rows int) ([]float64, error) {
	weights := make([]float64, 0, rows)
	err := opener.Each([]string{path}, func(f *source.File) error {
		return f.EachLine(func(line []byte, lineNumber int) error {
			line, _, _ = bytes.Cut(line, []byte{'#'})
			line = bytes.TrimSpace(line)
			if len(line) == 0 {
				return nil
			}
			w, ok := number.Parse(source.View(line))
			if !ok || !column.IsWeight(w) {
				return column.WeightError(diag.Location(f.Name, lineNumber), string(line))
			}
			weights = append(weights, w)
			return nil
		})
	})
	if err == nil && len(weights) != rows {
		err = usage.Errorf("%s: there are %d weights for %d rows; give one a row", source.Name(path), len(weights), rows)
	}
	return weights, err
}
