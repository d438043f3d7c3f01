package levels_test

import (
	"fmt"
	"math"

	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/smiles/internal/book/internal/levels"
)

func ExampleFilter() {
	at := func(expiry, tenor string) levels.Place {
		return levels.PlaceOf(period.Node{Expiry: period.MustParse(expiry), Tenor: period.MustParse(tenor)})
	}
	filter := levels.New()
	// A day on, 1Yx10Y is seen 2% higher, to within 0.1%.
	filter.Advance(1)
	filter.Observe(at("1Y", "10Y"), 0.02, 0.001*0.001)

	other := at("2Y", "5Y")
	fmt.Printf("2Yx5Y is up %.1f%%, give or take %.1f%%\n", 100*filter.Move(other), 100*math.Sqrt(filter.Variance(other)))
	// Output: 2Yx5Y is up 1.4%, give or take 0.6%
}
