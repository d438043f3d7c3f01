package correlation_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/volstream/volstream/model/correlation"
)

func ExampleStructure_Matrix() {
	s := correlation.DefaultStructure()
	s.Rate = correlation.Block{Form: correlation.Exponential, Params: map[string]float64{"floor": 0.5, "decay": 0.2}}
	m, err := s.Matrix([]float64{0, 1, 6}, []float64{-0.2, -0.2, -0.2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("the 1Y and 6Y forwards: %.3f; the first with the second's vol: %.3f\n", m.Rate(1, 2), m.Cross(1, 2))
	// Output: the 1Y and 6Y forwards: 0.684; the first with the second's vol: -0.137
}

func ExampleNewEstimate() {
	// Simulated changes with one common factor, so that each pair's true correlation is 0.5.
	random := rand.New(rand.NewPCG(1, 2))
	changes := make([][]float64, 5000)
	for day := range changes {
		common := random.NormFloat64()
		for range 3 {
			changes[day] = append(changes[day], 5e-4*(common+random.NormFloat64()))
		}
	}
	estimate, err := correlation.NewEstimate([]float64{1, 5, 10}, changes, 2000, 40)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", estimate.Matrix)
	// Output: [[1.0 0.5 0.5] [0.5 1.0 0.5] [0.5 0.5 1.0]]
}
