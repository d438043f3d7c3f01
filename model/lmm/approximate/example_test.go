package approximate_test

import (
	"fmt"
	"log"

	"github.com/volstream/volstream/model/internal/lmmtest"
	"github.com/volstream/volstream/model/lmm/approximate"
	"github.com/volstream/volstream/model/period"
)

func ExampleSmiles() {
	model := lmmtest.Model() // in your program, from calibrate.Fit or client.ModelOf
	caplet, _ := period.ParseNode("2Y", "1Y")
	swaption, _ := period.ParseNode("2Y", "5Y")
	smiles, err := approximate.Smiles(model, "", caplet, swaption)
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range smiles {
		vol, err := s.NormalVol(s.Forward)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("alpha %.4f, rho %.2f, nu %.2f: %.1f bp at the money\n", s.Params.Alpha, s.Params.Rho, s.Params.Nu, 1e4*vol)
	}
	// Output:
	// alpha 0.0350, rho -0.20, nu 0.30: 93.8 bp at the money
	// alpha 0.0330, rho -0.18, nu 0.27: 88.2 bp at the money
}
