package spyglass_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/spyglass/spyglass"
)

// rows returns examples of 20 features whose label depends on features 3 and 7 alone.
func rows() *spyglass.Data {
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([]spyglass.Row, 1000)
	for i := range rows {
		values := make([]float64, 20)
		for j := range values {
			values[j] = random.NormFloat64()
		}
		rows[i].Values = values
		if 2*values[2]-values[6]+0.3*random.NormFloat64() > 0 {
			rows[i].Label = 1
		}
	}
	data, err := spyglass.NewData(rows, nil)
	if err != nil {
		log.Fatal(err)
	}
	return data
}

func ExampleTrain() {
	result, err := spyglass.Train(context.Background(), rows(), spyglass.Options{L1: new(0.03)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("features:", result.Model.Coefficients()[0].Indices)
	fmt.Println("proved optimal to 1e-4:", result.Gap <= 1e-4*result.Objective)
	// Output:
	// features: [3 7]
	// proved optimal to 1e-4: true
}

func ExampleSimulate() {
	options := spyglass.Options{L1: new(0.03), Workers: 16, Seed: 7}
	result, err := spyglass.Simulate(context.Background(), rows(), options, "straggler:10")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, "with features", result.Model.Coefficients()[0].Indices)
	// Output: converged with features [3 7]
}

func ExampleModel_Predict() {
	result, err := spyglass.Train(context.Background(), rows(), spyglass.Options{L1: new(0.03)})
	if err != nil {
		log.Fatal(err)
	}
	fresh, err := spyglass.NewData([]spyglass.Row{
		{Indices: []uint32{3}, Values: []float64{2}},
		{Indices: []uint32{7, 3}, Values: []float64{2, -1}},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	predictions, err := result.Model.Predict(fresh)
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range predictions {
		fmt.Printf("label %s, probability of 1: %.1f\n", p.Label, p.Probabilities[1])
	}
	// Output:
	// label 1, probability of 1: 1.0
	// label 0, probability of 1: 0.0
}
