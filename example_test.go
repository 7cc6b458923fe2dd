package spyglass_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"strings"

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

func ExampleResult_Path() {
	result, err := spyglass.Train(context.Background(), rows(), spyglass.Options{Path: 4, PathRatio: 0.1, CV: 5})
	if err != nil {
		log.Fatal(err)
	}
	for _, step := range result.Path() {
		fmt.Printf("l1 %.2f: %d non-zeros, held-out loss %.1f, chosen: %v\n", step.L1, step.Nonzeros, step.Score.Loss, step.Chosen)
	}
	// Output:
	// l1 0.33: 0 non-zeros, held-out loss 0.7, chosen: false
	// l1 0.15: 2 non-zeros, held-out loss 0.5, chosen: false
	// l1 0.07: 2 non-zeros, held-out loss 0.3, chosen: false
	// l1 0.03: 2 non-zeros, held-out loss 0.2, chosen: true
}

func ExampleInput_Read() {
	const table = "price,rooms,town\n200,2,Aby\n300,3,Aby\n350,3,Bex\n450,4,Bex\n"
	data, err := spyglass.Input{Target: "price"}.Read("houses", strings.NewReader(table))
	if err != nil {
		log.Fatal(err)
	}
	result, err := spyglass.Train(context.Background(), data, spyglass.Options{Loss: "squared", L1: new(0.001)})
	if err != nil {
		log.Fatal(err)
	}
	c := result.Model.Coefficients()[0]
	fmt.Printf("%s: %.0f\n", c.Names[0], c.Values[0])
	// Output: rooms: 100
}
