package sabr

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/volstream/volstream/model/option"
)

func mustLookup(tb testing.TB, name string) Model {
	tb.Helper()
	model, err := Lookup(name)
	if err != nil {
		tb.Fatal(err)
	}
	return model
}

// The file's last column names each value's origin: QuantLib, mpmath, a dense quadrature, or the
// tables of Jamjam (2016).
func TestReferenceValues(t *testing.T) {
	file, err := os.Open("testdata/smiles.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	worst := map[string]float64{}
	for line, row := range rows[1:] {
		number := func(column int) float64 {
			x, err := strconv.ParseFloat(row[column], 64)
			if err != nil && row[column] != "" {
				t.Fatal(err)
			}
			return x
		}
		model := mustLookup(t, row[0])
		o := option.European{Forward: number(1), Strike: number(2), Years: number(3)}
		p := Params{Alpha: number(4), Beta: number(5), Rho: number(6), Nu: number(7), Shift: number(8), P: number(9)}
		var got float64
		switch row[10] {
		case "normal_vol":
			got, err = model.NormalVol(p, o.Forward, o.Strike, o.Years)
		case "black_vol":
			got, err = model.BlackVol(p, o.Forward, o.Strike, o.Years)
		case "call_price":
			got, err = model.TimeValue(p, o.Forward, o.Strike, o.Years)
			got = o.Call(got)
		}
		share := math.Abs(got-number(11)) / number(12)
		if err != nil || !(share <= 1) {
			t.Errorf("line %d %v: got %.15g, %v", line+2, row, got, err)
		}
		key := row[0] + " against " + row[13]
		worst[key] = max(worst[key], share)
	}
	for key, share := range worst {
		t.Logf("%s: worst error is %.2g of the tolerance", key, share)
	}
}
