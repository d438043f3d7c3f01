package instruments

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// A fit is poor beyond poorRMS, and beyond poorShare of the mean vol.
const poorRMS, poorShare = 3 * bp, 0.03

// capGroup is the caps on one index, on their way to a surface.
type capGroup struct {
	verdict
	event events.CapletSurface
	// index is the curve that projects the rate.
	index   period.Period
	problem caplet.Problem
	// rows gives the place of each of the problem's quotes among the event's caps.
	rows []int
}

// fitCaplets publishes the caplet smiles, if the market has or has had caps.
func (c *core) fitCaplets() {
	caps := c.byInstrument(events.KindCap)
	if len(caps) == 0 && (c.Caplets == nil || len(c.Caplets.Surfaces) == 0 && c.Caplets.Status == events.StatusOK) {
		return
	}
	event := &events.Caplets{
		Kind: events.KindCaplets, Market: c.market, Time: c.Time, Seq: c.Seq, Date: c.date(), Surfaces: []events.CapletSurface{},
	}
	c.Borrows = false
	var v verdict
	if c.curves == nil && len(caps) > 0 {
		v.worsen(events.StatusHeld, "the caps wait for a curve")
		caps = nil
	}
	for _, g := range c.groupCaps(caps) {
		c.fitGroup(g)
		g.event.Status, g.event.Reason = g.result()
		v.worsen(g.result())
		event.Surfaces = append(event.Surfaces, g.event)
	}
	event.Status, event.Reason = v.result()
	c.Caplets = event
	c.done = append(c.done, event)
}

// groupCaps converts the quotes, and puts the usual index first.
func (c *core) groupCaps(caps [][]events.InstrumentQuote) (groups []*capGroup) {
	conventions := c.settings.Caps.Conventions
	slices.SortStableFunc(caps, func(a, b []events.InstrumentQuote) int { return cmp.Compare(a[0].Index, b[0].Index) })
	for _, quotes := range caps {
		terms := codec.CapTerms(quotes[0].InstrumentTerms)
		every, compounded := conventions.Resolve(c.curves.Conventions(), terms.Index)
		i := slices.IndexFunc(groups, func(g *capGroup) bool {
			return g.event.Index == every.String() && g.event.Compounded == compounded
		})
		if i < 0 {
			i = len(groups)
			groups = append(groups, c.newCapGroup(every, compounded))
		}
		laidOut, err := caplet.New(c.curves, conventions, terms)
		if err != nil {
			groups[i].degrade("the %s is left out: %v", quotes[0].Name(), err)
			continue
		}
		groups[i].add(c.curves, laidOut, quotes)
	}
	return groups
}

func (c *core) newCapGroup(every period.Period, compounded bool) *capGroup {
	settings := c.settings.Caps
	g := &capGroup{index: every, event: events.CapletSurface{
		Index: every.String(), Compounded: compounded, FirstCaplet: settings.FirstCaplet, VolTime: settings.VolTime,
		Model: settings.Model, Knots: []events.CapletKnot{}, Caplets: []events.Caplet{}, Caps: []events.FittedCap{},
	}}
	if compounded {
		g.index = curve.Overnight()
	}
	return g
}

func (g *capGroup) add(curves *curve.Set, laidOut caplet.Cap, quotes []events.InstrumentQuote) {
	flatVol := func(q *events.InstrumentQuote) (vol, spread float64, err error) {
		converted, err := codec.CapQuote(curves, laidOut, q)
		return converted.Vol, converted.Spread, cmp.Or(err, tick.CheckImplied(converted.Vol+q.Moved))
	}
	atm := laidOut.ATM()
	for _, s := range combine(quotes, &g.verdict, flatVol) {
		strike := codec.Strike(s.first, atm)
		row := events.FittedCap{
			Maturity: s.first.Maturity, Start: s.first.Start, Strike: strike, Offset: strike - atm, Market: s.value, State: s.state(),
		}
		switch {
		case s.err != nil:
			row.Reason = s.err.Error()
		case s.superseded:
			row.Reason = "it is stale, and the cap has fresh quotes"
		default:
			g.problem.Quotes = append(g.problem.Quotes, caplet.Quote{Cap: laidOut, Strike: strike, Vol: s.value, Spread: s.spread})
			g.rows = append(g.rows, len(g.event.Caps))
		}
		g.event.Caps = append(g.event.Caps, row)
		if s.time.After(g.event.QuoteTime) {
			g.event.QuoteTime = s.time
		}
	}
}

func (c *core) fitGroup(g *capGroup) {
	began := time.Now()
	last := c.lastSurface(&g.event)
	if last != nil {
		if start, _, err := codec.CapletSurface(last); err == nil {
			g.problem.Start = &start
		}
	}
	g.problem.Prior = c.swaptionShape()
	fit, err := caplet.Fit(c.settings.Caps.Settings, g.problem)
	if err != nil {
		g.worsen(events.StatusHeld, err.Error())
		if last != nil {
			g.event.Model = last.Model
			g.event.Knots = last.Knots
			g.event.Caplets = last.Caplets
		}
		return
	}
	c.Borrows = c.Borrows || !fit.Determined
	g.describe(fit)
	g.strip(fit)
	g.judge(fit)
	if !c.curves.Projects(g.index) {
		g.degrade("there is no %s curve, so its caplets are projected on the market's own", g.index)
	}
	c.noteCurves(&g.verdict)
	g.event.Fit.Micros = float64(time.Since(began)) / float64(time.Microsecond)
}

func (c *core) lastSurface(like *events.CapletSurface) *events.CapletSurface {
	if c.Caplets == nil {
		return nil
	}
	for i := range c.Caplets.Surfaces {
		if s := &c.Caplets.Surfaces[i]; s.Index == like.Index && s.Compounded == like.Compounded {
			return s
		}
	}
	return nil
}

// swaptionShape lends the rho and nu of the shortest swaptions, if they share the caplets' formula and backbone.
func (c *core) swaptionShape() func(years float64) (rho, nu float64) {
	if !c.surface.layOut(c.curves) {
		return nil
	}
	settings := c.settings.Caps
	paramsAt := func(years float64) (sabr.Params, bool) {
		const longest = 12 * period.MaxYears
		at := period.Node{Expiry: period.Period{Months: min(max(int(12*years), 1), longest)}, Tenor: period.Period{Months: 1}}
		s, err := c.surface.cube.Smile(at, nil)
		if err != nil {
			return sabr.Params{}, false
		}
		p, ok := s.Params()
		return p, ok && s.Model().Domain().UsesShift && math.Abs(p.Beta-settings.Beta) < 0.1 && math.Abs(p.Shift-settings.Shift) < 0.01
	}
	usual, ok := paramsAt(1)
	if !ok {
		return nil
	}
	return func(years float64) (rho, nu float64) {
		if p, ok := paramsAt(years); ok {
			return p.Rho, p.Nu
		}
		return usual.Rho, usual.Nu
	}
}

var quoteStates = map[smile.State]events.QuoteState{smile.Outlier: events.QuoteOutlier, smile.OutsideModel: events.QuoteOutsideModel}

func (g *capGroup) describe(fit *caplet.Result) {
	e := &g.event
	e.Fit = events.SmileFit{RMS: fit.RMS, MaxError: fit.MaxError, Iterations: fit.Iterations, Start: events.StartCold}
	if fit.Warm {
		e.Fit.Start = events.StartWarm
	}
	for _, knot := range fit.Surface.Knots {
		e.Knots = append(e.Knots, events.CapletKnot{Years: knot.Years, Params: events.SABR(knot.Params)})
	}
	caplets := map[caplet.Caplet]bool{}
	for i, row := range g.rows {
		fitted := &e.Caps[row]
		fitted.Model = fit.Vols[i]
		fitted.State = cmp.Or(quoteStates[fit.States[i]], fitted.State)
		if fit.States[i] == smile.OutsideModel {
			fitted.Reason = "the model has no vol at its strike or its forwards"
			continue
		}
		for _, one := range g.problem.Quotes[i].Cap {
			if !caplets[one] && one.QuotedYears > 0 {
				caplets[one] = true
				e.Caplets = append(e.Caplets, describeCaplet(fit.Surface, one))
			}
		}
	}
	slices.SortFunc(e.Caplets, func(a, b events.Caplet) int {
		return cmp.Or(cmp.Compare(a.End, b.End), cmp.Compare(a.Start, b.Start))
	})
}

func describeCaplet(surface caplet.Surface, one caplet.Caplet) events.Caplet {
	atm, _ := surface.NormalVol(one, one.Forward) // The fit has priced it, and it is zero otherwise.
	return events.Caplet{
		Start: one.Start.String(), End: one.End.String(), Years: one.Years, EndYears: one.EndYears,
		Forward: one.Forward, Annuity: one.Annuity, Params: events.SABR(surface.Params(one.EndYears)), ATM: atm,
	}
}

// strip leaves out the outliers, each of which would spoil two steps, and the strikes that only one cap has.
func (g *capGroup) strip(fit *caplet.Result) {
	caps := map[float64]int{}
	for _, q := range g.problem.Quotes {
		caps[q.Strike]++
	}
	var quotes []caplet.Quote
	var rows []int
	for i, q := range g.problem.Quotes {
		if fit.States[i] != smile.Outlier && (caps[q.Strike] > 1 || len(fit.Surface.Knots) == 1) {
			quotes = append(quotes, q)
			rows = append(rows, g.rows[i])
		}
	}
	for i, stripped := range caplet.Strip(quotes) {
		row := &g.event.Caps[rows[i]]
		row.Stripped = stripped.Vol
		if stripped.Err != nil {
			row.Reason = cmp.Or(row.Reason, "it cannot be stripped: "+stripped.Err.Error())
		}
	}
}

func (g *capGroup) judge(fit *caplet.Result) {
	var meanVol float64
	for _, q := range g.problem.Quotes {
		meanVol += q.Vol / float64(len(g.problem.Quotes))
	}
	for _, row := range g.event.Caps {
		name := fmt.Sprintf("the %s at %.2f%%", events.InstrumentTerms{Maturity: row.Maturity, Start: row.Start}.Name(), 100*row.Strike)
		switch row.State {
		case events.QuoteOutlier:
			g.degrade("%s is set aside: it is quoted at %.1f bp, and the other caps imply %.1f bp",
				name, row.Market/bp, row.Model/bp)
		case events.QuoteOutsideModel:
			g.degrade("%s is left out: %s", name, row.Reason)
		}
	}
	switch {
	case fit.RMS > max(poorRMS, poorShare*meanVol):
		g.degrade("the fit is poor: %.1f bp RMS, and at most %.1f bp", fit.RMS/bp, fit.MaxError/bp)
	case !fit.Converged:
		g.degrade("the fit did not converge")
	case !fit.Determined && g.problem.Prior != nil:
		g.worsen(events.StatusBorrowed, "no cap has three strikes, so the smiles take the shape of the shortest swaptions")
	case !fit.Determined:
		g.worsen(events.StatusBorrowed, "no cap has three strikes, so the smiles take a typical shape")
	}
}
