package smile

import (
	"math"
	"slices"
	"strconv"
)

const (
	// Vols this close are the same number, whatever arithmetic they have been through.
	sameVol = 1e-3 * bp
	// Equal vols over less than this may be a true minimum, rounded.
	minFlatRun = 60 * bp
	// The error that counts as poor grows by this share of the offset.
	poorPerOffset = 0.02
)

// appendTrouble says what a trader should know about a fit, most specific cause first.
func (f *Fitter) appendTrouble(text []byte, in *Problem, out *Result) []byte {
	if text = f.appendFlatRun(text); len(text) == 0 && f.objective.straight() {
		text = append(text, "the quotes lie on a straight line, which leaves no curvature to fit"...)
	}
	text = f.appendOutliers(text)
	text = f.appendPoorFit(text, in, out)
	for _, name := range out.AtBound {
		// Beta or gamma rests at an end of its range on many sound smiles.
		if name != f.objective.exponentName() || len(text) > 0 {
			text = append(append(clause(text), name...), " is at its bound"...)
		}
	}
	return text
}

// appendFlatRun finds three or more neighbouring strikes with one vol: a feed that pads its wings.
func (f *Fitter) appendFlatRun(text []byte) []byte {
	s := &f.objective.strikes
	market := s.market
	for first := 0; first+2 < len(market); first++ {
		if math.Abs(market[first+2]-market[first]) >= sameVol {
			continue
		}
		last := first
		for last+1 < len(market) && math.Abs(market[last+1]-market[first]) < sameVol {
			last++
		}
		if last-first >= 2 && s.offset[last]-s.offset[first] >= minFlatRun {
			text = appendBP(append(clause(text), "the quotes are flat, with the same vol of "...), market[first])
			text = appendOffset(append(text, " from "...), s.offset[first])
			return appendOffset(append(text, " to "...), s.offset[last])
		}
	}
	return text
}

// straight reports whether the wings were filled in along a line. SABR can often imitate one, with
// a rho that says nothing about the market.
func (s *strikes) straight() bool {
	last := s.count - 1
	if last < 3 || s.offset[last]-s.offset[0] < minFlatRun {
		return false
	}
	width, rise := s.offset[last]-s.offset[0], s.market[last]-s.market[0]
	for k := 1; k < last; k++ {
		if math.Abs((s.market[k]-s.market[0])*width-(s.offset[k]-s.offset[0])*rise) > sameVol*width {
			return false
		}
	}
	return true
}

func (f *Fitter) appendOutliers(text []byte) []byte {
	s := &f.objective.strikes
	for k := 0; s.discounted > 0 && k < s.count; k++ {
		if s.isOutlier(k) && s.vol[k] > 0 {
			text = appendOffset(append(clause(text), "the quote at "...), s.offset[k])
			text = append(appendSide(append(text, " is an outlier, "...), s.market[k]-s.vol[k]), " the smile"...)
		}
	}
	return text
}

// appendPoorFit names the quote that misses by the most, for its offset and beyond its spread.
func (f *Fitter) appendPoorFit(text []byte, in *Problem, out *Result) []byte {
	if out.MaxError <= f.settings.PoorFit {
		return text
	}
	s := &f.objective.strikes
	worst, most := -1, 1.0
	for k, offset := range s.offset {
		room := f.settings.PoorFit + poorPerOffset*math.Abs(offset) + in.Quotes[s.index[k]].Spread/2
		if miss := math.Abs(s.vol[k]-s.market[k]) * s.fade[k]; miss > most*room && !s.isOutlier(k) && s.vol[k] > 0 {
			worst, most = k, miss/room
		}
	}
	if worst < 0 {
		return text
	}
	text = append(clause(text), "poor fit: "...)
	if gap := f.atmGap(); math.Abs(gap) > f.settings.PoorFit {
		return append(appendSide(append(text, "the ATM quote is "...), gap), " the line of its own wings"...)
	}
	text = appendOffset(append(text, "the quote at "...), s.offset[worst])
	return append(appendSide(append(text, " is "...), s.market[worst]-s.vol[worst]), " the smile"...)
}

// atmGap is how far a matched ATM quote stands from both its neighbours, or zero.
func (f *Fitter) atmGap() float64 {
	s := &f.objective.strikes
	above, _ := slices.BinarySearch(s.offset, 0)
	if f.fitsLevel || above == 0 || above == s.count {
		return 0
	}
	left, right := s.vol[above-1]-s.market[above-1], s.vol[above]-s.market[above]
	if math.Abs(left-right) > math.Abs(left+right)/2 {
		return 0
	}
	return (left + right) / 2
}

func clause(text []byte) []byte {
	if len(text) == 0 {
		return text
	}
	return append(text, "; "...)
}

// appendBP writes the size of a value in bp, to a tenth.
func appendBP(text []byte, value float64) []byte {
	tenths := int64(min(math.Abs(value)*(10/bp), 1e15) + 0.5)
	if text = strconv.AppendInt(text, tenths/10, 10); tenths%10 != 0 {
		text = append(text, '.', byte('0'+tenths%10))
	}
	return append(text, " bp"...)
}

func appendOffset(text []byte, offset float64) []byte {
	switch {
	case offset <= -atmWidth:
		return appendBP(append(text, '-'), offset)
	case offset >= atmWidth:
		return appendBP(append(text, '+'), offset)
	}
	return append(text, "the money"...)
}

func appendSide(text []byte, gap float64) []byte {
	if gap < 0 {
		return append(appendBP(text, gap), " below"...)
	}
	return append(appendBP(text, gap), " above"...)
}
