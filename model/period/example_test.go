package period_test

import (
	"fmt"
	"time"

	"github.com/volstream/volstream/model/period"
)

func ExampleParse() {
	for _, text := range []string{"12m", "1Y6M", "14D"} {
		fmt.Println(period.Parse(text))
	}
	// Output:
	// 1Y <nil>
	// 18M <nil>
	// 2W <nil>
}

// An expiry either rolls with the valuation date or stays on its own.
func ExampleParseNode() {
	today := period.NewDate(2025, time.January, 31)
	for _, expiry := range []string{"1M", "2025-06-13"} {
		node, _ := period.ParseNode(expiry, "10Y")
		fmt.Println(node, "expires on", today.Add(node.Expiry))
	}
	// Output:
	// 1Mx10Y expires on 2025-02-28
	// 2025-06-13x10Y expires on 2025-06-13
}
