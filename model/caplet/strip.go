package caplet

import (
	"cmp"
	"errors"
	"slices"
)

// Quote is a market's flat normal vol for a cap at one strike.
type Quote struct {
	Cap    Cap
	Strike float64
	Vol    float64
	// Spread is ask minus bid, or zero for a mid.
	Spread float64
}

// The reasons why a quote cannot be stripped.
var (
	ErrTooCheap  = errors.New("the shorter caps of this strike are already worth as much")
	ErrNoCaplets = errors.New("other caps of this strike already cover its caplets")
)

// Stripped is the one normal vol of the caplets that a quote adds to those before it.
type Stripped struct {
	Vol     float64
	Caplets Cap
	// Err says why there is no such vol. Longer caps then take over the caplets.
	Err error
}

// Strip finds caplet vols that reprice each quote exactly, and returns them in the order of the quotes.
// For each strike it takes the caps by rising maturity, and gives one vol to the caplets that each adds.
// Vols that are constant between maturities zigzag less than linear ones.
//
// A quote whose strike no shorter cap shares keeps its flat vol, so ATM caps are for Fit.
func Strip(quotes []Quote) []Stripped {
	order := make([]int, len(quotes))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := &quotes[i], &quotes[j]
		return cmp.Or(cmp.Compare(a.Strike, b.Strike), cmp.Compare(a.Cap.endYears(), b.Cap.endYears()), len(a.Cap)-len(b.Cap))
	})
	stripped := make([]Stripped, len(quotes))
	values := map[Caplet]float64{}
	for k, i := range order {
		if k > 0 && quotes[i].Strike != quotes[order[k-1]].Strike {
			clear(values)
		}
		stripped[i] = stripOne(&quotes[i], values)
	}
	return stripped
}

// stripOne adds the time values of a quote's new caplets to those that are known at its strike.
func stripOne(q *Quote, values map[Caplet]float64) Stripped {
	left := q.Cap.BachelierValue(q.Strike, q.Vol)
	var added Cap
	for _, c := range q.Cap {
		value, known := values[c]
		left -= value
		if !known {
			added = append(added, c)
		}
	}
	switch {
	case len(added) == 0:
		return Stripped{Err: ErrNoCaplets}
	case !(left > 0):
		return Stripped{Err: ErrTooCheap}
	}
	vol, err := added.flatVolFrom(q.Vol, q.Strike, left)
	if err != nil {
		return Stripped{Err: err}
	}
	for _, c := range added {
		values[c] = c.Annuity * c.Option(q.Strike).BachelierValue(vol)
	}
	return Stripped{Vol: vol, Caplets: added}
}

func (c Cap) endYears() float64 {
	if len(c) == 0 {
		return 0
	}
	return c[len(c)-1].EndYears
}
