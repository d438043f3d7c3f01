package valuation

import (
	"fmt"

	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// rateKey names a swap rate, and how it is paid.
type rateKey struct {
	place period.Node
	// paid is the day on which a CMS rate is paid, and zero for a swaption's.
	paid     curve.Date
	parYield bool
	// ownIndex floats a short swap on the market's main index, as the rest of a longer swap does.
	ownIndex bool
}

// place finds an option on the surface, unless it has expired.
func (d *desk) place(expiry, tenor period.Period) (period.Node, error) {
	today, conventions := d.Curves.Today(), d.Curves.Conventions()
	if expiry.IsDate() {
		if exercise, _ := conventions.Exercise(today, expiry); exercise <= today {
			return period.Node{}, fmt.Errorf("its expiry, %s, is not after the valuation date, %s: %w", expiry, today, ErrStarted)
		}
	}
	return conventions.Rolling(today, period.Node{Expiry: expiry, Tenor: tenor})
}

func (d *desk) swapRate(key rateKey) (*rate, error) {
	if r := d.rates[key]; r != nil {
		return r, nil
	}
	from, swap := d.swaptions, d.Curves.Swap(key.place)
	if pinned := d.wings[key.place.Tenor]; pinned != nil && key.paid != 0 {
		from = pinned
	}
	r := new(rate)
	err := from.read(r, key.place, func(at period.Node) (forward, years float64) {
		if n := from.nodes[at]; n != nil {
			return n.swap.Forward, n.swap.Years
		}
		return swap.Forward, swap.Years
	}, d.greeks)
	if err != nil {
		return nil, err
	}
	read := func(curves *curve.Set) reading { return d.readSwap(curves, key) }
	now := read(d.Curves)
	r.slide(now.forward - swap.Forward)
	r.Rate = cms.Rate{Smile: r.Smile, Theta: now.theta, Lower: d.CMS.LowerCutoff, Upper: d.CMS.UpperCutoff}
	r.weight = now.weight
	r.moves = d.scenarios.moves(read)
	r.extrapolated = r.extrapolated || swap.End > d.Curves.Horizon()+pillarSlack
	remember(d.rates, maxRates, key, r)
	return r, nil
}

// pillarSlack is the days by which a swap may outlast the curves through holidays alone.
const pillarSlack = 10

// slide moves the rate's forward, and its smiles with it.
func (r *rate) slide(by float64) {
	r.Smile.Forward += by
	for i := range r.raised {
		r.raised[i].smile.Forward += by
	}
}

func (d *desk) readSwap(curves *curve.Set, key rateKey) reading {
	swap := curves.Swap(key.place)
	switch {
	case key.paid != 0:
		return reading{curves.Discount(key.paid), swap.Forward, cms.Theta(curves, key.place, key.paid, d.CMS.MeanReversion)}
	case key.parYield:
		return reading{weight: curves.Discount(swap.Start) * curves.ParYieldAnnuity(swap, swap.Forward), forward: swap.Forward}
	case key.ownIndex:
		return reading{weight: swap.Annuity, forward: floatingLeg(curves, swap) / swap.Annuity}
	}
	return reading{weight: swap.Annuity, forward: swap.Forward}
}

// floatingLeg values a swap's floating payments on the market's main index.
func floatingLeg(curves *curve.Set, swap curve.Swap) (value float64) {
	c := curves.Conventions()
	for start, months := swap.Start, c.Float.Period.Months; start < swap.End; months += c.Float.Period.Months {
		end := min(c.Calendar.Adjust(swap.Start.Add(period.Period{Months: months})), swap.End)
		value += (curves.Projection(start)/curves.Projection(end) - 1) * curves.Discount(end)
		start = end
	}
	return value
}

func (d *desk) swaption(trade *Trade, t *tally) error {
	place, err := d.place(trade.Expiry, trade.Tenor)
	if err != nil {
		return err
	}
	r, err := d.swapRate(rateKey{place: place, parYield: trade.ParYield})
	if err != nil {
		return err
	}
	t.Forward = r.Smile.Forward
	t.Strike = trade.strikeGiven(t.Forward)
	return t.add(1, vanilla(trade.Side, t.Strike), r)
}
