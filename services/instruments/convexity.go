package instruments

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/period"
)

// The tenors and the expiries, in years, at which CMS rates are published if the smiles reach them.
var (
	usualTenors   = []int{2, 5, 10, 20, 30}
	usualExpiries = []int{1, 2, 3, 5, 7, 10, 15, 20, 30}
)

const (
	// A rate depends on the cut-off if the tail has more than heavyTail of it, and more than leastTail.
	heavyTail, leastTail = 0.1, 1 * bp
	// A swap is missed beyond half its spread, and beyond leastMiss.
	leastMiss = 0.25 * bp
	// A pin that moves the quoted part of a smile by more than strainedRMS disagrees with the swaptions.
	// Below shortExpiry years the quoted wings are too far out to say so.
	strainedRMS, shortExpiry = 1.5 * bp, 0.9
)

// replicate publishes the CMS rates, if there are any to publish or to take back.
func (c *core) replicate() {
	settings := c.settings.CMS
	event := &events.Convexity{
		Kind: events.KindConvexity, Market: c.market, Time: c.Time, Seq: c.Seq, Date: c.date(),
		LowerCutoff: settings.LowerCutoff, UpperCutoff: settings.UpperCutoff, MeanReversion: settings.MeanReversion,
		Period: settings.Period.String(), Tenors: []events.CMSTenor{},
	}
	swaps := map[period.Period][][]events.InstrumentQuote{}
	for _, quotes := range c.byInstrument(events.KindCMS) {
		tenor := codec.Period(quotes[0].Tenor)
		swaps[tenor] = append(swaps[tenor], quotes)
	}
	maps.DeleteFunc(c.pins, func(tenor string, _ *cms.Pinned) bool { return swaps[codec.Period(tenor)] == nil })
	c.wings = map[string]verdict{}

	var v verdict
	if c.curves != nil && c.surface.layOut(c.curves) {
		for _, tenor := range c.tenors(swaps) {
			described := c.describeTenor(tenor, swaps[tenor])
			v.worsen(described.Status, described.Tenor+": "+described.Reason)
			event.Tenors = append(event.Tenors, described)
		}
	}
	if len(event.Tenors) == 0 {
		if len(swaps) == 0 && (c.Convexity == nil || len(c.Convexity.Tenors) == 0) {
			return
		}
		v.worsen(events.StatusHeld, "CMS rates wait for a curve and for swaption smiles")
	}
	event.Status, event.Reason = v.result()
	c.Convexity = event
	c.done = append(c.done, event)
}

func (c *core) tenors(quoted map[period.Period][][]events.InstrumentQuote) []period.Period {
	tenors := slices.Collect(maps.Keys(quoted))
	shortest, longest, _ := c.surface.span()
	for _, years := range usualTenors {
		if float64(years) >= shortest && float64(years) <= longest {
			tenors = append(tenors, period.Period{Months: 12 * years})
		}
	}
	slices.SortFunc(tenors, period.Period.Compare)
	return slices.Compact(tenors)
}

func (c *core) describeTenor(tenor period.Period, swaps [][]events.InstrumentQuote) events.CMSTenor {
	out := events.CMSTenor{Tenor: tenor.String(), Rates: []events.CMSRate{}}
	var v verdict
	if len(swaps) > 0 {
		if err := c.pin(&out, &v, tenor, swaps); err != nil {
			delete(c.pins, out.Tenor)
			v.degrade("the CMS swaps are left out: %v", err)
		} else if c.pins[out.Tenor] != nil {
			c.wings[out.Tenor] = v
		}
	}
	_, _, latest := c.surface.span()
	for _, years := range usualExpiries {
		if float64(years) > max(latest, 1) {
			break
		}
		at := period.Node{Expiry: period.Period{Months: 12 * years}, Tenor: tenor}
		rate, err := c.describeRate(at, &v)
		if err != nil {
			v.degrade("there is no rate at %s: %v", at, err)
			continue
		}
		out.Rates = append(out.Rates, rate)
	}
	c.noteCurves(&v)
	out.Status, out.Reason = v.result()
	return out
}

// smilesOf prices a tenor's rates: the pinned smiles if there are any, or else the swaptions' own.
func (c *core) smilesOf(tenor period.Period) *cube.Cube {
	if pinned := c.pins[tenor.String()]; pinned != nil {
		return pinned.Surface
	}
	return c.surface.cube
}

func (c *core) describeRate(at period.Node, tenor *verdict) (out events.CMSRate, err error) {
	settings := c.settings.CMS
	paid := c.curves.Conventions().Calendar.Adjust(c.curves.Swap(at).Start.Add(settings.Period))
	rate, err := cms.NewRate(c.curves, c.smilesOf(at.Tenor), settings, at, paid)
	if err != nil {
		return out, err
	}
	out = events.CMSRate{Expiry: at.Expiry.String(), Years: rate.Smile.Years, Forward: rate.Smile.Forward}
	out.Convexity, err = rate.Convexity()
	if err != nil {
		return out, err
	}
	out.Tail, err = rate.Tail((out.Forward + settings.UpperCutoff) / 2)
	v, extrapolated := c.surface.standing(at)
	wing := c.wings[at.Tenor.String()]
	v.worsen(wing.result())
	if out.Tail > max(heavyTail*out.Convexity, leastTail) {
		v.degrade("the rate at %s depends on the cut-off: %.1f of its %.1f bp come from the upper half of the strikes",
			at, out.Tail/bp, out.Convexity/bp)
	}
	out.Extrapolated = extrapolated
	out.Status, _ = v.result()
	tenor.worsen(v.result())
	return out, err
}

// pin fits a tenor's wing to its swaps, and describes them.
func (c *core) pin(out *events.CMSTenor, v *verdict, tenor period.Period, swaps [][]events.InstrumentQuote) error {
	settings := c.settings.CMS
	problem := cms.Problem{
		Curves: c.curves, Surface: c.surface.cube, Tenor: tenor, Expiries: c.surface.expiries(tenor), Start: c.pins[out.Tenor],
	}
	var limits []float64
	for _, quotes := range swaps {
		s := combine(quotes, v, func(q *events.InstrumentQuote) (float64, float64, error) { return q.Mid, q.Spread, nil })[0]
		maturity := codec.Period(s.first.Maturity)
		swap, err := cms.NewSwap(c.curves, settings, tenor, period.Period{}, maturity)
		if err != nil {
			return err
		}
		fair, err := swap.FairSpread(c.surface.cube)
		if err != nil {
			return err
		}
		out.Swaps = append(out.Swaps, events.CMSSwap{
			Maturity: s.first.Maturity, Market: s.value, Model: fair, Unpinned: fair, State: s.state(),
		})
		problem.Quotes = append(problem.Quotes, cms.Quote{Maturity: maturity, Spread: s.value})
		limits = append(limits, max(s.spread/2, leastMiss))
	}
	if !c.curves.Projects(settings.Period) {
		v.degrade("there is no %s curve, so the basis to the market's own index is taken for convexity", settings.Period)
	}
	if settings.Wing == cms.WingNone {
		return nil
	}
	pinned, err := cms.Pin(settings, problem)
	if err != nil {
		return fmt.Errorf("no wing can be fitted: %w", err)
	}
	c.pins[out.Tenor] = pinned
	out.Wing = pinned.Wing
	for i := range out.Swaps {
		swap := &out.Swaps[i]
		swap.Model = pinned.Spreads[i]
		if math.Abs(swap.Model-swap.Market) > limits[i] {
			v.degrade("the %s swap is quoted at %.1f bp, and the wing reaches only %.1f bp",
				swap.Maturity, swap.Market/bp, swap.Model/bp)
		}
	}
	for _, s := range pinned.Smiles {
		out.Smiles = append(out.Smiles, events.WingSmile{
			Expiry: s.Expiry.String(), Model: s.Model.Name(), Forward: s.Forward, Years: s.Years,
			Params: events.SABR(s.Params), RMS: s.RMS,
		})
		if s.RMS > strainedRMS && s.Years > shortExpiry {
			v.degrade("the wing that meets the CMS swaps is %.1f bp off the swaptions of %sx%s", s.RMS/bp, s.Expiry, tenor)
		}
	}
	return nil
}
