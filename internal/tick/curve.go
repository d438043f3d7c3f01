package tick

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// Curve is a checked curve tick.
type Curve struct {
	Time    time.Time
	Role    events.CurveRole
	Type    events.CurveType
	Replace bool
	// Points are sorted by tenor, one for each.
	Points []CurvePoint
}

// CurvePoint is a curve's value at one tenor.
type CurvePoint struct {
	Tenor period.Period
	Value float64
}

func checkCurve(subject string, t *events.CurveTick, arrived time.Time) (*Curve, error) {
	market, isCurve := strings.CutPrefix(subject, "vol.curve.")
	if !isCurve || strings.Contains(market, ".") {
		return nil, fmt.Errorf("a curve belongs on the subject vol.curve.<market>, not %.200s", subject)
	}
	if err := cmp.Or(checkMarket(market, t.Market), checkTime(t.Time, arrived)); err != nil {
		return nil, err
	}
	curve := &Curve{Time: t.Time, Role: cmp.Or(t.Role, events.RoleProjection), Type: t.Type, Replace: t.Replace}
	if curve.Role != events.RoleProjection && curve.Role != events.RoleDiscount {
		return nil, fmt.Errorf("role must be projection or discount, not %.20q", t.Role)
	}
	if t.Index != "" {
		return nil, errors.New("index is not supported")
	}
	unit := curveRate
	switch t.Type {
	case events.CurvePar, events.CurveZero:
	case events.CurveDiscountFactor:
		unit = discount
	default:
		return nil, fmt.Errorf("type must be par, zero or discount_factor, not %.20q", t.Type)
	}
	var err error
	curve.Points, err = checkPoints(unit, t.Points)
	return curve, err
}

func checkPoints(unit scale, points []events.CurvePoint) ([]CurvePoint, error) {
	if len(points) == 0 {
		return nil, errors.New("points is missing or empty")
	}
	if len(points) > MaxCurvePoints {
		return nil, fmt.Errorf("the tick has %d points, above the limit of %d", len(points), MaxCurvePoints)
	}
	checked := make([]CurvePoint, len(points))
	for i, point := range points {
		if point.Date+point.Start+point.Against != "" || point.Convexity != nil || cmp.Or(point.Instrument, events.InstrumentSwap) != events.InstrumentSwap {
			return nil, fmt.Errorf("point %d: only swaps by tenor are supported", i+1)
		}
		tenor, err := period.Parse(point.Tenor)
		if err != nil {
			return nil, fmt.Errorf("tenor of point %d: %w", i+1, err)
		}
		if math.IsNaN(point.Value) {
			return nil, fmt.Errorf("the %s point has no value", tenor)
		}
		if err := unit.check(point.Value); err != nil {
			return nil, fmt.Errorf("%w, at the %s point", err, tenor)
		}
		checked[i] = CurvePoint{Tenor: tenor, Value: point.Value}
	}
	slices.SortFunc(checked, func(a, b CurvePoint) int { return a.Tenor.Compare(b.Tenor) })
	checked = slices.Compact(checked)
	for i := 1; i < len(checked); i++ {
		if checked[i].Tenor == checked[i-1].Tenor {
			return nil, fmt.Errorf("the %s point is given twice, with different values", checked[i].Tenor)
		}
	}
	return checked, nil
}
