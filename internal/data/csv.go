package data

import (
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/usage"
)

type csvReader struct{}

func newCSVReader(Reader) *csvReader { return &csvReader{} }

func (*csvReader) read(f *source.File) error {
	return usage.Errorf("%s: this build reads LIBSVM only", f.Name)
}

func (*csvReader) finish() (*Table, error) { return &Table{}, nil }
