package simulate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/volstream/volstream/model/internal/lmmtest"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/model/period"
)

func ExamplePrice() {
	model := lmmtest.Model() // in your program, from calibrate.Fit or client.ModelOf
	node, _ := period.ParseNode("2Y", "5Y")
	swaptions := []simulate.Swaption{{Node: node, Offsets: []float64{0}}}
	results, err := simulate.Price(context.Background(), model, swaptions, simulate.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	vol := results[0].Vols[0]
	fmt.Printf("%.0f bp at the money, with a standard error of %.2f bp\n", 1e4*vol.Value, 1e4*vol.StdErr)
	// Output: 88 bp at the money, with a standard error of 0.03 bp
}
