package query

import (
	"cmp"
	"math"
	"net/url"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// instrumentsService names the service that fits caps and CMS swaps.
const instrumentsService = "instruments"

// InstrumentsStall returns why a market's caplets, CMS rates and spread vols have stopped, or nil.
func (ms *Markets) InstrumentsStall(market string) *events.Stall {
	stalls := ms.Stalls(market)
	if i := slices.IndexFunc(stalls, func(s events.Stall) bool { return s.Marks || s.Service == instrumentsService }); i >= 0 {
		return &stalls[i]
	}
	return nil
}

// CapletFromURL reads a query from URL parameters, and refuses unknown ones.
func CapletFromURL(values url.Values) (q events.CapletQuery, err error) {
	err = readParams(values, "use expiry or maturity, offset or strike, and index", "give it once", map[string]any{
		"expiry": &q.Expiry, "maturity": &q.Maturity, "index": &q.Index, "offset": &q.Offset, "strike": &q.Strike,
	})
	return q, err
}

func checkCaplet(q events.CapletQuery) (terms caplet.Terms, err error) {
	if q.Expiry == "" && q.Maturity == "" {
		return terms, refuse(events.CodeBadQuery, "a query needs a caplet's expiry or a cap's maturity, such as 5Y")
	}
	for _, field := range []struct {
		name, text string
		period     *period.Period
	}{{"expiry", q.Expiry, &terms.Start}, {"maturity", q.Maturity, &terms.Maturity}, {"index", q.Index, &terms.Index}} {
		if field.text == "" {
			continue
		}
		if err := field.period.UnmarshalText([]byte(field.text)); err != nil {
			return terms, refuse(events.CodeBadQuery, "%s: %v", field.name, err)
		}
	}
	return terms, checkStrike(q.Offset, q.Strike, nil)
}

// Caplet prices a caplet or a cap on the fitted smiles and the present curves. Its errors are *events.QueryError.
func (m *Market) Caplet(q events.CapletQuery) (*events.CapletAnswer, error) {
	terms, err := checkCaplet(q)
	if err != nil {
		return nil, err
	}
	m.mu.Lock()
	fit, c := m.caplets, m.curves
	m.mu.Unlock()
	event, err := m.capletSurface(fit, terms.Index)
	if err != nil {
		return nil, err
	}
	if c == nil || c.set == nil {
		return nil, refuse(events.CodeNoData, "market %s has no curve", m.name)
	}
	surface, conventions, err := codec.CapletSurface(event)
	if err != nil {
		return nil, refuse(events.CodeOutsideModel, "the caplet smiles cannot be read: %v", err)
	}
	terms.Index = period.Period{}
	if q.Maturity == "" {
		every := codec.Period(event.Index)
		terms.Maturity = period.Period{Months: terms.Start.Months + every.Months, Days: terms.Start.Days + every.Days}
	}
	laidOut, err := caplet.New(c.set, conventions, terms)
	if err != nil {
		return nil, refuse(events.CodeBadQuery, "%v", err)
	}
	a, err := priceCap(surface, laidOut, q)
	if err != nil {
		return nil, refuse(events.CodeOutsideModel, "model %s cannot price it at strike %.6g (forward %.6g): %v",
			event.Model, a.Strike, a.Forward, err)
	}
	a.Market, a.Index, a.Compounded = m.name, event.Index, event.Compounded
	a.Time, a.Seq = fit.Time, fit.Seq
	a.Status, a.Reason = event.Status, event.Reason
	if stall := m.instrumentsStall.Load(); stall != nil {
		a.Status, a.Reason = events.StatusHeld, HeldReason(stall, a.Reason)
	}
	if len(laidOut) == 1 {
		a.StrippedVol = strippedVol(event, c.set, laidOut[0], a.Strike)
	}
	return a, nil
}

// capletSurface finds an index's surface. With no index it is the first.
func (m *Market) capletSurface(fit *events.Caplets, index period.Period) (*events.CapletSurface, error) {
	if fit == nil || len(fit.Surfaces) == 0 {
		reason := "it needs cap quotes and a curve"
		if fit != nil {
			reason = cmp.Or(fit.Reason, reason)
		}
		return nil, refuse(events.CodeNoData, "market %s has no caplet smiles: %s", m.name, reason)
	}
	i := slices.IndexFunc(fit.Surfaces, func(s events.CapletSurface) bool {
		return index == period.Period{} || index == curve.Overnight() && s.Compounded || s.Index == index.String()
	})
	switch {
	case i < 0:
		return nil, refuse(events.CodeNoData, "market %s has no cap quotes on index %s", m.name, index)
	case len(fit.Surfaces[i].Knots) == 0:
		return nil, refuse(events.CodeNoData, "market %s has no caplet smiles: %s", m.name, fit.Surfaces[i].Reason)
	}
	return &fit.Surfaces[i], nil
}

// priceCap gives the forward and the strike even with an error.
func priceCap(surface caplet.Surface, c caplet.Cap, q events.CapletQuery) (a *events.CapletAnswer, err error) {
	const calendarSlack = 10.0 / 365
	first, last := c[0], c[len(c)-1]
	a = &events.CapletAnswer{
		Start: first.Start.String(), End: last.End.String(), Caplets: len(c), Forward: c.ATM(), Annuity: c.Annuity(),
		Extrapolated: last.EndYears > surface.Knots[len(surface.Knots)-1].Years+calendarSlack,
	}
	a.Strike = a.Forward
	switch {
	case q.Strike != nil:
		a.Strike, a.Offset = *q.Strike, *q.Strike-a.Forward
	case q.Offset != nil:
		a.Strike, a.Offset = a.Forward+*q.Offset, *q.Offset
	}
	value, err := surface.TimeValue(c, a.Strike)
	if err != nil {
		return a, err
	}
	capValue, floorValue := c.Intrinsic(a.Strike)
	a.CapPrice, a.FloorPrice = capValue+value, floorValue+value
	if len(c) > 1 || first.QuotedYears <= 0 {
		a.NormalVol, err = c.FlatVol(a.Strike, value)
		return a, err
	}
	a.Years = first.QuotedYears
	a.Model = surface.Model.Name()
	a.Params = events.SABR(surface.Params(first.EndYears))
	a.NormalVol, err = surface.NormalVol(first, a.Strike)
	return a, err
}

// strippedVol is linear between the strikes of the shortest caps that cover a caplet, and zero beyond them.
func strippedVol(event *events.CapletSurface, curves *curve.Set, one caplet.Caplet, strike float64) float64 {
	spot, middle := curves.Conventions().Spot(curves.Today()), (one.Start+one.End)/2
	type step struct {
		end curve.Date
		vol float64
	}
	steps := map[float64]step{}
	for _, row := range event.Caps {
		start, end := spot.Add(codec.Period(row.Start)), spot.Add(codec.Period(row.Maturity))
		shortest, known := steps[row.Strike]
		if row.Stripped != 0 && start < middle && middle < end && (!known || end < shortest.end) {
			steps[row.Strike] = step{end, row.Stripped}
		}
	}
	const rounding = 1e-9
	below, above := math.Inf(-1), math.Inf(1)
	for quoted, at := range steps {
		switch {
		case math.Abs(quoted-strike) < rounding:
			return at.vol
		case quoted < strike:
			below = max(below, quoted)
		default:
			above = min(above, quoted)
		}
	}
	if math.IsInf(above-below, 0) {
		return 0
	}
	return steps[below].vol + (steps[above].vol-steps[below].vol)*(strike-below)/(above-below)
}
