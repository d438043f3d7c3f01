package sabr_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/volstream/volstream/model/sabr"
)

func ExampleNewSmile() {
	params := sabr.Params{Alpha: 0.034, Beta: 0.5, Rho: 0.1, Nu: 0.3, Shift: 0.03}
	smile, err := sabr.NewSmile("hagan", params, 0.04, 5)
	if err != nil {
		log.Fatal(err)
	}
	for _, quantity := range []struct {
		name string
		at   func(strike float64) (float64, error)
	}{
		{"normal vol", smile.NormalVol}, {"Black vol", smile.BlackVol},
		{"payer", smile.Call}, {"receiver", smile.Put}, {"delta", smile.Delta},
	} {
		value, err := quantity.at(0.045)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s %.6f\n", quantity.name, value)
	}

	_, err = smile.NormalVol(-0.04)
	fmt.Println(errors.Is(err, sabr.ErrStrike))
	// Output:
	// normal vol 0.009609
	// Black vol 0.133078
	// payer 0.006303
	// receiver 0.011303
	// delta 0.436775
	// true
}
