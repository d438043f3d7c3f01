package option_test

import (
	"fmt"
	"log"

	"github.com/volstream/volstream/model/option"
)

func ExampleEuropean() {
	o := option.European{Forward: 0.04, Strike: 0.04, Years: 4}
	payer := o.Call(o.BachelierValue(0.01))
	black, err := o.NormalToBlack(0.01)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("at a normal vol of 100 bp the payer costs %.2f bp, a Black vol of %.1f%%\n", payer*1e4, black*100)
	// Output: at a normal vol of 100 bp the payer costs 79.79 bp, a Black vol of 25.3%
}
