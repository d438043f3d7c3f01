package cascade_test

import (
	"fmt"
	"log"

	"github.com/volstream/volstream/model/lmm/cascade"
)

func ExampleSolve() {
	// 1Yx1Y and 1Yx2Y, on two forwards of equal weight that move as one.
	result, err := cascade.Solve(cascade.Problem{
		Times:       []float64{0, 1, 2},
		Weights:     []float64{1, 1, 1},
		Correlation: func(int, int) float64 { return 1 },
		Vols:        [][]float64{{0.0100, 0.0095}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f bp and %.0f bp\n", 1e4*result.Vols[1][0], 1e4*result.Vols[2][0])
	// Output: 100 bp and 90 bp
}
