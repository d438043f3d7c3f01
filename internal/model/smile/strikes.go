package smile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	lanes = 4 // the columns of strikes have room for a whole number of vectors of this width

	// A quote's weight fades to zero over this distance above minus the shift.
	fadeWidth = 50 * bp
	// No spread counts as tighter than this share of the smile's mean spread.
	tightestSpread = 0.1
	minVegaWeight  = 1e-3
)

var errNoQuotes = errors.New("no quote has a strike that the model can price")

// strikes holds, by ascending offset, the quotes that enter the sum of squares: all but a matched
// ATM quote and those outside the model.
type strikes struct {
	count  int
	index  []int // into Problem.Quotes
	offset []float64
	market []float64
	fade   []float64
	base   []float64 // weight before outliers are discounted; 1 for a typical quote
	trust  []float64 // from 1 down to 0 for an outlier
	weight []float64 // base times trust
	vol    []float64 // the model's; not positive where it has none
	column [axisCount][]float64

	atm      int     // index of the ATM quote, or -1
	spread   float64 // of a typical quote
	lightest float64 // the least weight, before fading
	worth    float64 // the sum of fade: the number of quotes, counted without jumps
}

// sized returns a slice of n values, with room to the end of the last vector.
func sized(values []float64, n int) []float64 {
	if room := (n + lanes - 1) / lanes * lanes; cap(values) < room {
		return make([]float64, n, 2*room)
	}
	return values[:n]
}

func (s *strikes) resize(n int) {
	if n == s.count {
		return
	}
	s.count = n
	for _, values := range []*[]float64{&s.offset, &s.market, &s.fade, &s.base, &s.trust, &s.weight, &s.vol} {
		*values = sized(*values, n)
	}
	for axis := range s.column {
		s.column[axis] = sized(s.column[axis], n)
	}
}

// gather takes the quotes above the lowest offset that the model can price.
func (s *strikes) gather(quotes []Quote, lowest float64, matchATM bool) error {
	index, atm, sorted, last := s.index[:0], -1, true, math.Inf(-1)
	for i := range quotes {
		q := &quotes[i]
		if !(q.Vol > 0 && q.Spread >= 0 && q.Vol+q.Spread+math.Abs(q.Offset) <= math.MaxFloat64) {
			return fmt.Errorf("the quote at %g bp has a vol of %g bp and a spread of %g bp, which cannot be fitted",
				q.Offset/bp, q.Vol/bp, q.Spread/bp)
		}
		sorted, last = sorted && q.Offset >= last, q.Offset
		if math.Abs(q.Offset) < ATMWidth && atm < 0 {
			if atm = i; matchATM {
				continue
			}
		}
		if q.Offset > lowest+ATMWidth {
			index = append(index, i)
		}
	}
	if s.index, s.atm = index, atm; len(index) == 0 && atm < 0 {
		return errNoQuotes
	}
	if !sorted {
		slices.SortFunc(index, func(i, j int) int { return cmp.Compare(quotes[i].Offset, quotes[j].Offset) })
	}
	s.resize(len(index))
	perWidth, worth := 1/min(fadeWidth, -lowest/2), 0.0
	offset, market, fade := s.offset[:len(index)], s.market[:len(index)], s.fade[:len(index)]
	for k, i := range index {
		q := &quotes[i]
		offset[k], market[k], fade[k] = q.Offset, q.Vol, smoothstep((q.Offset-lowest)*perWidth)
		worth += fade[k]
	}
	s.worth = worth
	return nil
}

// weigh sets the weights. A mid among two-way quotes is taken to have their mean spread.
func (s *strikes) weigh(in *Problem, settings *Settings) {
	var sum, count float64
	for k, i := range s.index {
		if spread := in.Quotes[i].Spread; spread > 0 {
			sum, count = sum+s.fade[k]*spread, count+s.fade[k]
		}
	}
	s.spread, s.lightest = settings.DefaultSpread, 1
	if count > 0 {
		missing := max(1-count, 0) // so that a lone spread fades in with its quote
		s.spread = (sum + missing*s.spread) / (count + missing)
	}
	copy(s.base, s.fade)
	switch {
	case count > 0 && settings.Weights == WeightsSpread:
		for k, i := range s.index {
			if spread := in.Quotes[i].Spread; spread > 0 {
				ratio := s.spread / max(spread, tightestSpread*s.spread)
				s.scale(k, ratio*ratio)
			}
		}
	case settings.Weights == WeightsVega:
		for k, offset := range s.offset {
			d := offset / s.market[k]
			s.scale(k, max(math.Exp(-d*d/(2*in.Years)), minVegaWeight))
		}
	}
	s.trustAll()
}

func (s *strikes) scale(k int, weight float64) {
	s.base[k] *= weight
	s.lightest = min(s.lightest, weight)
}

func (s *strikes) trustAll() {
	copy(s.weight, s.base)
	for k := range s.trust {
		s.trust[k] = 1
	}
}

// level reads the ATM vol off the quotes, along a line if none is at the money.
func (s *strikes) level(quotes []Quote) float64 {
	if s.atm >= 0 {
		return quotes[s.atm].Vol
	}
	above, _ := slices.BinarySearch(s.offset, 0)
	if above == 0 || above == s.count {
		return s.market[min(above, s.count-1)]
	}
	share := s.offset[above] / (s.offset[above] - s.offset[above-1])
	return share*s.market[above-1] + (1-share)*s.market[above]
}
