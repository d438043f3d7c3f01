package valuation

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// strip is the caplets of one cap. One that has fixed has no smile but its forward.
type strip struct {
	caplets caplet.Cap
	rates   []*rate
	source  Source
}

// span gives the two ends of a cap or a CMS product, from the spot date.
func (d *desk) span(trade *Trade) (start, maturity period.Period, err error) {
	start = trade.Expiry
	if date := start.Date; start.IsDate() {
		spot := d.Curves.Conventions().Spot(d.Curves.Today())
		if date < spot {
			return start, start, fmt.Errorf("its start, %s, is before the spot date, %s: %w", date, spot, ErrStarted)
		}
		if spot.YearsTo(date) > period.MaxYears {
			return start, start, fmt.Errorf("its start, %s, is more than %d years away", date, period.MaxYears)
		}
		start = period.Period{}
		for spot.Add(period.Period{Months: start.Months + 1}) <= date {
			start.Months++
		}
		start.Days = int(date - spot.Add(start))
	}
	return start, period.Period{Months: start.Months + trade.Tenor.Months, Days: start.Days + trade.Tenor.Days}, nil
}

func (d *desk) capOrFloor(trade *Trade, t *tally) error {
	start, maturity, err := d.span(trade)
	if err == nil && trade.Index != (period.Period{}) {
		err = caplet.CheckIndex(trade.Index)
	}
	if err != nil {
		return err
	}
	s, err := d.strip(caplet.Terms{Start: start, Maturity: maturity, Index: trade.Index})
	if err != nil {
		return err
	}
	t.Source = s.source
	t.Forward = s.caplets.ATM()
	t.Strike = trade.strikeGiven(t.Forward)
	for i, r := range s.rates {
		if err := t.add(1, vanilla(trade.facing(), t.Strike), r); err != nil {
			return fmt.Errorf("the caplet from %s: %w", s.caplets[i].Start, err)
		}
	}
	return nil
}

func (d *desk) strip(terms caplet.Terms) (*strip, error) {
	if s := d.strips[terms]; s != nil {
		return s, nil
	}
	caplets, err := caplet.New(d.Curves, d.CapConventions, terms)
	if err != nil {
		return nil, err
	}
	every, compounded := d.CapConventions.Resolve(d.Curves.Conventions(), terms.Index)
	quoted := slices.IndexFunc(d.Caplets, func(c Caplets) bool { return c.Index == every && c.Compounded == compounded })
	s := &strip{caplets: caplets, source: FromSwaptions}
	if quoted >= 0 {
		s.source = FromCaps
	}
	laidOut := map[*curve.Set]caplet.Cap{}
	for i, c := range caplets {
		r := &rate{weight: c.Annuity}
		switch {
		case c.QuotedYears <= 0:
			r.Smile.Forward = c.Forward
		case quoted >= 0:
			err = d.readCaps(r, c, quoted, terms.Index)
		default:
			err = d.readSwaptions(r, c, every)
		}
		if err != nil {
			return nil, fmt.Errorf("the caplet from %s: %w", c.Start, err)
		}
		r.moves = d.scenarios.moves(func(curves *curve.Set) reading {
			if laidOut[curves] == nil {
				laidOut[curves], _ = caplet.New(curves, d.CapConventions, terms) // Its errors depend on dates alone.
			}
			return reading{weight: laidOut[curves][i].Annuity, forward: laidOut[curves][i].Forward}
		})
		s.rates = append(s.rates, r)
	}
	remember(d.strips, maxStrips, terms, s)
	return s, nil
}

// readSwaptions takes a caplet for a swaption on one period. A compounded rate's vol falls to nothing over
// the period, which adds a third of it to the option's life (Lyashenko and Mercurio 2019).
func (d *desk) readSwaptions(r *rate, c caplet.Caplet, every period.Period) error {
	const daysPerYear = 365
	life := c.Years
	if c.Compounded {
		life += (c.EndYears - c.Years) / 3
	}
	place := period.Node{Expiry: period.Period{Days: max(int(math.Round(life*daysPerYear)), 1)}, Tenor: every}
	err := d.swaptions.read(r, place, func(at period.Node) (forward, years float64) {
		if n := d.swaptions.nodes[at]; n != nil {
			return n.Smile.Smile.Forward, n.Smile.Smile.Years
		}
		return c.Forward, life
	}, d.greeks)
	r.slide(c.Forward - r.Smile.Forward)
	return err
}

// raisedCaps is a caplet surface refitted with the flat vol of one maturity volBump higher.
type raisedCaps struct {
	maturity period.Period
	surface  caplet.Surface
}

func (d *desk) readCaps(r *rate, c caplet.Caplet, quoted int, index period.Period) error {
	surface := d.Caplets[quoted].Surface
	smile, err := surface.Smile(c)
	if err != nil {
		return err
	}
	r.Smile = cube.Single(smile)
	r.extrapolated = c.Years >= surface.Knots[len(surface.Knots)-1].Years
	if d.greeks && d.raisedCaps[quoted] == nil {
		if d.raisedCaps[quoted], err = d.raiseCaps(surface, index); err != nil {
			return fmt.Errorf("the caps' vols cannot be raised: %w", err)
		}
	}
	for _, raised := range d.raisedCaps[quoted] {
		higher, err := raised.surface.Smile(c)
		if err != nil {
			return err
		}
		r.raised = append(r.raised, raisedSmile{bucket{period.Node{Tenor: raised.maturity}, true}, cube.Single(higher)})
	}
	return nil
}

// raiseCaps moves the knots' levels so that each ATM cap that ends on a knot rises alone.
func (d *desk) raiseCaps(surface caplet.Surface, index period.Period) ([]raisedCaps, error) {
	const levelBump, leastSingular = 1e-5, 1e-9
	n := len(surface.Knots)
	scaled := func(logs []float64, by float64) caplet.Surface {
		out := caplet.Surface{Model: surface.Model, Knots: slices.Clone(surface.Knots)}
		for k := range out.Knots {
			out.Knots[k].Params.Alpha *= math.Exp(by * logs[k])
		}
		return out
	}
	identity := mat.NewDense(n, n, nil)
	for k := range n {
		identity.Set(k, k, 1)
	}
	out, slopes := make([]raisedCaps, n), mat.NewDense(n, n, nil)
	for m, knot := range surface.Knots {
		out[m].maturity = period.Period{Months: int(math.Round(12 * knot.Years))}
		c, err := caplet.New(d.Curves, d.CapConventions, caplet.Terms{Maturity: out[m].maturity, Index: index})
		if err != nil {
			return nil, err
		}
		base, baseErr := flatVol(surface, c)
		for k := range n {
			vol, err := flatVol(scaled(identity.RawRowView(k), levelBump), c)
			if err := cmp.Or(baseErr, err); err != nil {
				return nil, err
			}
			slopes.Set(m, k, (vol-base)/levelBump)
		}
	}
	var svd mat.SVD
	if !svd.Factorize(slopes, mat.SVDFull) || svd.Rank(leastSingular) == 0 {
		return nil, errors.New("they do not depend on the caplets' vols")
	}
	var inverse mat.Dense
	svd.SolveTo(&inverse, identity, svd.Rank(leastSingular))
	for m := range out {
		out[m].surface = scaled(mat.Col(nil, m, &inverse), volBump)
	}
	return out, nil
}

func flatVol(surface caplet.Surface, c caplet.Cap) (float64, error) {
	value, err := surface.TimeValue(c, c.ATM())
	if err != nil {
		return 0, err
	}
	return c.FlatVol(c.ATM(), value)
}
