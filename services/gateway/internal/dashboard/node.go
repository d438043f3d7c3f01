package dashboard

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/sabr"
)

const (
	curvePoints = 161
	// slowCurvePoints is for the models that price by quadrature.
	slowCurvePoints = 61
	// The strikes span the quotes, and so many standard deviations up to widestReach.
	deviations  = 3
	widestReach = 0.03
	// reachStep rounds the span, so that the axis stays still as the vol ticks.
	reachStep = 0.0025
)

// curve is a line of a chart. It is sent with six digits, and with null where it has no value.
type curve []float64

func (c curve) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, value := range c {
		if i > 0 {
			text = append(text, ',')
		}
		if math.IsNaN(value) || math.IsInf(value, 0) {
			text = append(text, "null"...)
		} else {
			text = strconv.AppendFloat(text, value, 'g', 6, 64)
		}
	}
	return append(text, ']'), nil
}

// trace evaluates f at each x, and leaves a gap where it fails.
func trace(xs []float64, f func(float64) (float64, error)) curve {
	ys := make(curve, len(xs))
	for i, x := range xs {
		var err error
		if ys[i], err = f(x); err != nil {
			ys[i] = math.NaN()
		}
	}
	return ys
}

type nodeDetail struct {
	Smile   *events.Smile   `json:"smile"`
	Check   *events.Density `json:"check,omitempty"`
	Offsets curve           `json:"offsets"`
	Model   curve           `json:"model"`
	Density curve           `json:"density"`
	LMM     curve           `json:"lmm,omitempty"`
}

// newNodeDetail draws a smile's curves. check and lmm may be nil.
func newNodeDetail(event *events.Smile, check *events.Density, lmm *events.LMM) *nodeDetail {
	detail := &nodeDetail{Smile: event, Check: check}
	smile, err := codec.Smile(event)
	if err != nil {
		// A later release may have published it: its quotes can still be shown.
		detail.Offsets = offsetsAround(event, 2)
		return detail
	}
	points := curvePoints
	if smile.Model.Domain().Integral {
		points = slowCurvePoints
	}
	detail.Offsets = offsetsAround(event, points)
	detail.Model = trace(detail.Offsets, func(offset float64) (float64, error) { return smile.NormalVol(event.Forward + offset) })
	detail.Density = trace(detail.Offsets, func(offset float64) (float64, error) { return smile.Density(event.Forward + offset) })
	if lmm != nil {
		detail.LMM = lmmSmile(lmm, event, detail.Offsets)
	}
	return detail
}

func offsetsAround(smile *events.Smile, points int) []float64 {
	reach := min(widestReach, deviations*smile.ATM*math.Sqrt(smile.Years))
	low, high := -reach, reach
	for _, quote := range smile.Quotes {
		low, high = min(low, quote.Offset), max(high, quote.Offset)
	}
	widen := func(offset float64) float64 { return reachStep * math.Ceil(1.02*offset/reachStep) }
	return floats.Span(make([]float64, points), -widen(-low), widen(high))
}

// lmmSmile is nil for a node that the LMM was not calibrated to.
func lmmSmile(lmm *events.LMM, node *events.Smile, offsets []float64) curve {
	at := slices.IndexFunc(lmm.Swaptions, func(s events.LMMSwaption) bool { return s.Expiry == node.Expiry && s.Tenor == node.Tenor })
	formula, err := sabr.Lookup(lmm.Formula)
	if at < 0 || err != nil {
		return nil
	}
	swaption := &lmm.Swaptions[at]
	params := codec.LMMSmile(lmm, swaption)
	return trace(offsets, func(offset float64) (float64, error) {
		vol, err := formula.NormalVol(params, swaption.Forward, swaption.Forward+offset, swaption.Years)
		return vol + biasAt(swaption.Bias, offset), err
	})
}

// biasAt is linear between the strikes at which the formula's bias was measured, and flat beyond.
func biasAt(biases []events.LMMBias, offset float64) float64 {
	switch above := slices.IndexFunc(biases, func(b events.LMMBias) bool { return b.Offset >= offset }); {
	case len(biases) == 0:
		return 0
	case above < 0:
		return biases[len(biases)-1].Vol
	case above == 0:
		return biases[0].Vol
	default:
		a, b := biases[above-1], biases[above]
		return a.Vol + (b.Vol-a.Vol)*(offset-a.Offset)/(b.Offset-a.Offset)
	}
}
