package smile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	lanes = 4 // the width of a vector

	// No spread counts as tighter than this share of the smile's mean spread.
	tightestSpread = 0.1
	minVegaWeight  = 1e-3
)

var errNoQuotes = errors.New("no quote has a strike that the model can price")

// edge is an offset at which a model has no vol. A quote's weight fades to zero as it comes near,
// so that the parameters do not jump when it crosses.
type edge struct {
	offset   float64
	width    float64 // of the fade
	twoSided bool    // whether strikes below it have vols again
}

func (e edge) distance(offset float64) float64 {
	if e.twoSided {
		return math.Abs(offset - e.offset)
	}
	return offset - e.offset
}

// arrays are slices of one length, each padded to a whole number of vectors.
type arrays struct {
	members []*[]float64
	storage []float64
}

// resize leaves the values undefined. It allocates only for a length beyond any before.
func (a *arrays) resize(n int) {
	if n == len(*a.members[0]) && a.storage != nil {
		return
	}
	room := (n + lanes) / lanes * lanes
	if room*len(a.members) > len(a.storage) {
		a.storage = make([]float64, 2*room*len(a.members))
	}
	for i, member := range a.members {
		*member = a.storage[i*room : i*room+n : (i+1)*room]
	}
}

// clearPadding zeroes the rest of each slice's last vector.
func (a *arrays) clearPadding() {
	n := len(*a.members[0])
	if n%lanes == 0 {
		return
	}
	for _, member := range a.members {
		*(*[lanes]float64)((*member)[n-n%lanes : n-n%lanes+lanes]) = [lanes]float64{}
	}
}

// strikes holds, by ascending offset, the quotes that enter the sum of squares: all but a matched
// ATM quote and those outside the model.
type strikes struct {
	arrays
	count    int
	index    []int // into Problem.Quotes
	offset   []float64
	market   []float64
	fade     []float64
	base     []float64 // weight before outliers are discounted; 1 for a typical quote
	trust    []float64 // from 1 down to 0 for an outlier
	weight   []float64 // base times trust
	vol      []float64 // the model's; not positive where it has none
	residual []float64 // vol less market
	ones     []float64
	column   [axisCount][]float64

	atm        int     // index of the ATM quote, or -1
	spread     float64 // of a typical quote
	lightest   float64 // the least weight, before fading
	worth      float64 // the sum of fade: the number of quotes, counted without jumps
	discounted float64 // the part of worth that is not trusted
}

// gather takes the quotes that the model can price, at equal weights but for the fade. It reports
// whether any has a spread.
func (s *strikes) gather(quotes []Quote, e edge, matchATM bool) (twoWay bool, err error) {
	index, atm, sorted, last, spreads := s.index[:0], -1, true, math.Inf(-1), 0.0
	for i := range quotes {
		q := &quotes[i]
		size := math.Abs(q.Offset)
		if !(q.Vol > 0 && q.Spread >= 0 && q.Vol+q.Spread+size <= math.MaxFloat64) {
			return false, fmt.Errorf("the quote at %g bp has a vol of %g bp and a spread of %g bp, which cannot be fitted",
				q.Offset/bp, q.Vol/bp, q.Spread/bp)
		}
		if q.Offset < last {
			sorted = false
		}
		last, spreads = q.Offset, spreads+q.Spread
		if size < atmWidth && atm < 0 {
			atm = i
			if matchATM {
				continue
			}
		}
		if e.distance(q.Offset) > atmWidth {
			index = append(index, i)
		}
	}
	s.index = index
	s.atm = atm
	if len(index) == 0 && (atm < 0 || !matchATM) {
		return false, errNoQuotes
	}
	if !sorted {
		slices.SortFunc(index, func(i, j int) int { return cmp.Compare(quotes[i].Offset, quotes[j].Offset) })
	}
	s.fill(quotes, e)
	return spreads > 0, nil
}

func (s *strikes) fill(quotes []Quote, e edge) {
	n := len(s.index)
	s.resize(n)
	s.clearPadding()
	offset, market, fade, ones := s.offset[:n], s.market[:n], s.fade[:n], s.ones[:n]
	base, trust, weight := s.base[:n], s.trust[:n], s.weight[:n]
	s.count, s.worth, s.discounted, s.lightest = n, float64(n), 0, 1
	for k, i := range s.index {
		q, w := &quotes[i], 1.0
		if distance := e.distance(q.Offset); distance < e.width {
			w = smoothstep(distance / e.width)
			s.worth -= 1 - w
		}
		offset[k], market[k], fade[k], base[k], weight[k], trust[k], ones[k] = q.Offset, q.Vol, w, w, w, 1, 1
	}
}

// meanSpread is the spread that a mid among two-way quotes is taken to have.
func (s *strikes) meanSpread(quotes []Quote, fallback float64) float64 {
	var sum, count float64
	for k, i := range s.index {
		if spread := quotes[i].Spread; spread > 0 {
			sum, count = sum+s.fade[k]*spread, count+s.fade[k]
		}
	}
	missing := max(1-count, 0) // so that a lone spread fades in with its quote
	return (sum + missing*fallback) / (count + missing)
}

func (s *strikes) weighBySpread(quotes []Quote) {
	for k, i := range s.index {
		if spread := quotes[i].Spread; spread > 0 {
			ratio := s.spread / max(spread, tightestSpread*s.spread)
			s.scale(k, ratio*ratio)
		}
	}
}

// weighByVega uses Bachelier's vega at the quoted vol, relative to the money's.
func (s *strikes) weighByVega(years float64) {
	for k, offset := range s.offset {
		d := offset / s.market[k]
		s.scale(k, max(math.Exp(-d*d/(2*years)), minVegaWeight))
	}
}

func (s *strikes) scale(k int, weight float64) {
	s.base[k] *= weight
	s.weight[k] = s.base[k]
	if weight < s.lightest {
		s.lightest = weight
	}
}

// setTrust reports whether the trust has changed.
func (s *strikes) setTrust(trust []float64) (changed bool) {
	s.discounted = 0
	for k, t := range trust {
		changed = changed || t != s.trust[k]
		s.trust[k], s.weight[k] = t, t*s.base[k]
		s.discounted += (1 - t) * s.fade[k]
	}
	return changed
}

func (s *strikes) isOutlier(k int) bool { return s.trust[k] < 0.5 }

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
