package tick

import (
	"cmp"
	"errors"
	"fmt"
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
	// Index is the tenor of the rate that a projection curve is for, or zero for the market's own.
	Index period.Period
	// Points are sorted by tenor, one for each instrument.
	Points []CurvePoint
}

func checkCurve(subject string, t *events.CurveTick, arrived time.Time) (*Curve, error) {
	market, isCurve := strings.CutPrefix(subject, "vol.curve.")
	if !isCurve || strings.Contains(market, ".") {
		return nil, fmt.Errorf("a curve belongs on the subject vol.curve.<market>, not %.200s", subject)
	}
	if err := cmp.Or(checkMarket(market, t.Market), checkTime(t.Time, arrived)); err != nil {
		return nil, err
	}
	checked := &Curve{Time: t.Time, Role: cmp.Or(t.Role, events.RoleProjection), Type: t.Type, Replace: t.Replace}
	if checked.Role != events.RoleProjection && checked.Role != events.RoleDiscount {
		return nil, fmt.Errorf("role must be projection or discount, not %.20q", t.Role)
	}
	if t.Type != events.CurvePar && t.Type != events.CurveZero && t.Type != events.CurveDiscountFactor {
		return nil, fmt.Errorf("type must be par, zero or discount_factor, not %.20q", t.Type)
	}
	var err error
	checked.Index, err = parseIndex(t.Index)
	if err != nil {
		return nil, fmt.Errorf("index: %w", err)
	}
	if checked.Role == events.RoleDiscount && checked.Index.Months > 0 {
		return nil, fmt.Errorf("index %s needs the role projection: the discount curve is the overnight rate's", checked.Index)
	}
	checked.Points, err = checkPoints(checked, t.Points)
	return checked, err
}

func checkPoints(t *Curve, points []events.CurvePoint) ([]CurvePoint, error) {
	if len(points) == 0 {
		return nil, errors.New("points is missing or empty")
	}
	if len(points) > MaxCurvePoints {
		return nil, fmt.Errorf("the tick has %d points, above the limit of %d", len(points), MaxCurvePoints)
	}
	checked := make([]CurvePoint, len(points))
	for i := range points {
		var err error
		checked[i], err = checkPoint(t, i+1, &points[i])
		if err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(checked, comparePoints)
	for i := 1; i < len(checked); i++ {
		if comparePoints(checked[i-1], checked[i]) == 0 && checked[i-1].Value != checked[i].Value {
			return nil, fmt.Errorf("the %s point is given twice, with different values", checked[i])
		}
	}
	return slices.CompactFunc(checked, func(p, q CurvePoint) bool { return comparePoints(p, q) == 0 }), nil
}

func comparePoints(p, q CurvePoint) int {
	if order := p.Tenor.Compare(q.Tenor); order != 0 {
		return order
	}
	return p.Compare(q.Terms)
}
