package smile_test

import (
	"fmt"
	"log"

	"github.com/volstream/volstream/model/smile"
)

func ExampleFit() {
	settings := smile.DefaultSettings()
	settings.Beta = smile.FixedAt(0.4)
	fit, err := smile.Fit(settings, smile.Problem{Forward: 0.04, Years: 5, Quotes: []smile.Quote{
		{Offset: -0.01, Vol: 0.00880}, {Offset: -0.005, Vol: 0.00890}, {Offset: 0, Vol: 0.00910},
		{Offset: 0.005, Vol: 0.00941}, {Offset: 0.01, Vol: 0.00980},
	}})
	if err != nil {
		log.Fatal(err)
	}
	payer, err := fit.Smile().Call(0.0475)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rho %.2f, nu %.2f, RMS error %.1f bp\n", fit.Params.Rho, fit.Params.Nu, fit.RMS*1e4)
	fmt.Printf("the payer at 4.75%% costs %.1f bp of annuity\n", payer*1e4)
	// Output:
	// rho 0.15, nu 0.33, RMS error 0.0 bp
	// the payer at 4.75% costs 53.3 bp of annuity
}
