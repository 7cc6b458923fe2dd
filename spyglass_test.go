package spyglass_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/spyglass/spyglass"
)

func TestALimitGivesAnErrorAndTheBestModel(t *testing.T) {
	result, err := spyglass.Train(t.Context(), rows(), spyglass.Options{L1: new(1e-3), Tol: 1e-9, MaxEpochs: 4})
	if !errors.Is(err, spyglass.ErrNotConverged) || result.Status != "limit" || result.Nonzeros == 0 || result.Objective >= math.Ln2 {
		t.Fatalf("got %+v, %v", result, err)
	}
}

func TestCancellingIsReported(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := spyglass.Simulate(ctx, rows(), spyglass.Options{}, "none"); !errors.Is(err, context.Canceled) || !errors.Is(err, spyglass.ErrNotConverged) {
		t.Fatal(err)
	}
}

func TestBadInputMatchesErrInput(t *testing.T) {
	_, lengths := spyglass.NewData([]spyglass.Row{{Indices: []uint32{1}, Values: []float64{1, 2}}}, nil)
	_, twice := spyglass.NewData([]spyglass.Row{{Indices: []uint32{1, 1}, Values: []float64{1, 2}}}, nil)
	_, nan := spyglass.NewData([]spyglass.Row{{Values: []float64{math.NaN()}}}, nil)
	_, weights := spyglass.NewData([]spyglass.Row{{Values: []float64{1}}}, []float64{1, 2})
	_, noData := spyglass.Train(t.Context(), nil, spyglass.Options{})
	_, loss := spyglass.Train(t.Context(), rows(), spyglass.Options{Loss: "cubic"})
	_, workers := spyglass.Simulate(t.Context(), rows(), spyglass.Options{Workers: -1}, "none")
	_, delay := spyglass.Simulate(t.Context(), rows(), spyglass.Options{}, "sometimes")
	_, empty := new(spyglass.Model).Predict(rows())
	for k, err := range []error{lengths, twice, nan, weights, noData, loss, workers, delay, empty} {
		if !errors.Is(err, spyglass.ErrInput) {
			t.Errorf("case %d: %v", k, err)
		}
	}
}

func TestASavedModelPredictsCSVByColumnName(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	train, err := spyglass.ReadFiles(write("train.csv", "a,b,y\n1,0,3\n0,1,0\n2,1,4\n3,5,2\n"))
	if err != nil {
		t.Fatal(err)
	}
	result, err := spyglass.Train(t.Context(), train, spyglass.Options{Loss: "squared", L1: new(0.0), Tol: 1e-8})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "model.json")
	if err := result.Model.Save(path); err != nil {
		t.Fatal(err)
	}
	model, err := spyglass.LoadModel(path)
	if err != nil {
		t.Fatal(err)
	}
	fresh, err := model.ReadFiles(write("new.csv", "b,a\n10,20\n"))
	if err != nil {
		t.Fatal(err)
	}
	// The rows lie exactly on y = 1 + 2a − b.
	if got, err := model.Predict(fresh); err != nil || math.Abs(got[0].Value-31) > 1e-6 {
		t.Fatalf("got %v, %v; want 31", got, err)
	}
}
