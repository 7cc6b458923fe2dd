package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/spyglass/spyglass/internal/base/memory"
	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/core/model"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/report/progress"
)

// scoreBytes is the size of one row's score for one class.
const scoreBytes = 8

type predictCommand struct {
	Model string   `arg:"" help:"Model file."`
	Data  []string `arg:"" help:"Files or directories of rows, with or without labels; - is standard input."`

	Probabilities bool   `xor:"what" aliases:"probability,proba" help:"Follow each label with the probability of every class, in the order of the model's labels."`
	Scores        bool   `xor:"what" help:"Follow each prediction with its score a·x + b, or one for every class."`
	Out           string `placeholder:"FILE" help:"File for the predictions (default: standard output)."`
	JSON          bool   `help:"Print the measures of fit and any warnings as one JSON object on standard output; predictions go only to --out."`
	Quiet         bool   `help:"Print only warnings and errors on standard error."`
	data.Options  `group:"Input"`
}

// read reads the rows to predict, and shows how far it has come.
func (c *predictCommand) read(s program.Streams, schema *data.Schema) (*data.Table, error) {
	reading := new(source.Progress)
	if !c.Quiet {
		defer progress.New(s.Err).WatchReading(reading)()
	}
	return read.Reader{Options: c.Options, Stdin: s.In, Trained: schema, Predicting: true, Progress: reading}.Read(c.Data)
}

// Run prints a prediction for each row, and how well they match any labels.
func (c *predictCommand) Run(s program.Streams) error {
	m, err := model.Load(c.Model)
	if err != nil {
		return err
	}
	if err := c.check(m); err != nil {
		return err
	}
	schema := m.Schema()
	table, err := c.read(s, &schema)
	if err != nil {
		return err
	}
	if table.Len() == 0 {
		return usage.Errorf("%s: the data has no rows; check that this is the right file", c.Data[0])
	}
	examples, err := table.BindFeatures(schema)
	if err != nil {
		return err
	}
	if short := memory.Check(memory.Bytes(table.Len()) * memory.Bytes(len(m.Coefficients)) * scoreBytes); short != nil {
		return usage.Errorf("not enough memory: the scores of %d rows need %v, but %s; %s, or predict fewer rows at a time",
			table.Len(), short.Need, short.Limit(), short.Remedy())
	}
	scores := m.Scores(examples)
	var extra [][]float64
	if c.Scores {
		extra = scores
	} else if c.Probabilities {
		extra, _ = m.Probabilities(scores) // check has already refused a model without probabilities
	}
	if !c.JSON || c.Out != "" {
		if err := writeTo(c.Out, s, func(w io.Writer) error { return writePredictions(w, m, scores, extra) }); err != nil {
			return err
		}
	}

	// The predictions are written first, so placeholder or unknown labels affect only the scoring.
	var warnings []string
	examples.Target, err = table.Targets(schema)
	if err != nil {
		warnings = append(warnings, fmt.Sprintf("%v (such rows are predicted, but not scored)", err))
	}
	warnings = slices.Concat(m.Warnings(table, examples), warnings)
	return c.report(s, m.Evaluate(examples, scores), program.AllInFlags(table.Choices()), program.AllInFlags(warnings))
}

// predictSummary is what --json prints.
type predictSummary struct {
	model.DefinedMetrics
	Warnings []string `json:"warnings,omitempty"`
}

// report prints all but the predictions.
func (c *predictCommand) report(s program.Streams, metrics model.Metrics, notes, warnings []string) error {
	display := progress.New(s.Err)
	if c.Quiet {
		display = progress.NewQuiet(s.Err)
	}
	for _, note := range notes {
		display.Note(note)
	}
	for _, warning := range warnings {
		display.Warn(warning)
	}
	if c.JSON {
		return json.NewEncoder(s.Out).Encode(predictSummary{metrics.Defined(), warnings})
	}
	if metrics.Rows > 0 && !c.Quiet {
		fmt.Fprintln(s.Err, metrics)
	}
	return nil
}

func (c *predictCommand) check(m *model.Model) error {
	if c.Probabilities {
		if _, err := m.Probabilities(make([][]float64, 1)); err != nil {
			return err
		}
	}
	if c.Missing == "drop" {
		return usage.Errorf("--missing drop would put the predictions out of line with the rows; use --missing zero or mean")
	}
	if c.Out == "" {
		return nil
	}
	return output.Check(c.Out, append([]string{c.Model}, c.Data...)...)
}

// writePredictions writes a line a row: the label or value, then the extra
// numbers, with tabs between.
func writePredictions(w io.Writer, m *model.Model, scores, extra [][]float64) error {
	labels := make([]string, len(m.Labels))
	for k, label := range m.Labels {
		labels[k] = output.Printable(label)
	}
	classes := m.Classes(scores)
	var line []byte
	for row, score := range scores[0] {
		if classes != nil {
			line = append(line[:0], labels[classes[row]]...)
		} else {
			line = model.AppendNumber(line[:0], score)
		}
		for _, numbers := range extra {
			line = model.AppendNumber(append(line, '\t'), numbers[row])
		}
		line = append(line, '\n')
		if _, err := w.Write(line); err != nil {
			return err
		}
	}
	return nil
}
