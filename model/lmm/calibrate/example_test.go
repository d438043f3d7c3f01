package calibrate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/volstream/volstream/model/internal/lmmtest"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
)

func ExampleFit() {
	problem := calibrate.Problem{Curves: lmmtest.Curves()} // in your program, from curve.Bootstrap
	for _, row := range []struct {
		expiry, tenor  string
		low, atm, high float64 // made-up normal vols at -100, 0 and +100 bp
	}{
		{"1Y", "1Y", 0.0102, 0.0100, 0.0108}, {"1Y", "5Y", 0.0097, 0.0096, 0.0103},
		{"5Y", "1Y", 0.0094, 0.0095, 0.0101}, {"5Y", "5Y", 0.0088, 0.0089, 0.0095},
	} {
		node, _ := period.ParseNode(row.expiry, row.tenor)
		problem.Swaptions = append(problem.Swaptions, calibrate.Swaption{Node: node, Quotes: []smile.Quote{
			{Offset: -0.01, Vol: row.low}, {Offset: 0, Vol: row.atm}, {Offset: 0.01, Vol: row.high},
		}})
	}
	fit, err := calibrate.Fit(context.Background(), calibrate.DefaultSettings(), problem)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d forwards fit %d quotes to %.1f bp\n", fit.Model.Len(), fit.Quotes, 1e4*fit.RMS)
	// Output: 20 forwards fit 12 quotes to 0.4 bp
}
