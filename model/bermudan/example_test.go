package bermudan_test

import (
	"context"
	"fmt"
	"log"

	"github.com/volstream/volstream/model/bermudan"
	"github.com/volstream/volstream/model/internal/lmmtest"
	"github.com/volstream/volstream/model/period"
)

func Example() {
	pricer, err := bermudan.New(lmmtest.Model())
	if err != nil {
		log.Fatal(err)
	}
	node, _ := period.ParseNode("1Y", "5Y")
	payer := bermudan.Swaption{Node: node, Strike: 0.04}
	result, err := pricer.Price(context.Background(), lmmtest.Curves(), payer, bermudan.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(bermudan.Exercises(lmmtest.Curves(), node))
	fmt.Printf("%.1f%% of the notional\n", 100*result.Value)
	// Output:
	// [1Yx5Y 2Yx4Y 3Yx3Y 4Yx2Y 5Yx1Y]
	// 2.3% of the notional
}
