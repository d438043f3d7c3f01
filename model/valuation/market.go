package valuation

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Market is what a book is valued on. It needs Curves and Smiles, and the rest may be left out.
// client.MarketOf makes one from a live engine's events.
type Market struct {
	Curves *curve.Set
	// Quotes are those that Curves were bootstrapped from. Without them delta is by the zero rate of each pillar.
	Quotes CurveQuotes
	Smiles []Smile
	// Model values Bermudans, and gives a correlation to spread options that have no other.
	Model *lmm.Model

	// Caplets are fitted to the market's caps. A cap on any other index reads the swaptions of the nearest tenor.
	Caplets        []Caplets
	CapConventions caplet.Conventions
	// CMS is cms.DefaultSettings if it is zero.
	CMS cms.Settings
	// Wings take the place of Smiles for the CMS rates of their tenors, as cms.Pin refitted them.
	Wings        []Smile
	Correlations []Correlation
}

// CurveQuotes are the arguments of curve.Bootstrap.
type CurveQuotes struct {
	Projection, Discount *curve.Quotes
	Further              []*curve.Quotes
}

// Smile is one node of the surface. Its expiry may be a date.
type Smile struct {
	Node  period.Node
	Smile sabr.Smile
	// Offsets are the strikes, less the forward, that the smile was fitted to. With three or more, vega raises
	// the vol at each and refits the shape. With fewer it keeps the shape.
	Offsets []float64
}

// Caplets are the smiles of the caplets of one length.
type Caplets struct {
	Index      period.Period
	Compounded bool
	Surface    caplet.Surface
}

// Correlation is that of the copula between two swap rates, as a quoted spread option implies it.
type Correlation struct {
	Long, Short period.Period
	// Years run to the fixing, and Offset is the strike less the spread's forward.
	Years, Offset, Value float64
}

const (
	bp = 1e-4
	// The steps of finite differences: small enough to be one-sided, and far above the solvers' tolerances.
	quoteBump = 0.01 * bp
	volBump   = 0.02 * bp
)

// scenarios are the curves with each quote raised in turn.
type scenarios struct {
	// base is bootstrapped as the others are, so that only the bump tells them apart.
	base   *curve.Set
	raised []*curve.Set
	quotes []*Quote
}

func newScenarios(curves *curve.Set, given CurveQuotes) (*scenarios, error) {
	if given.Projection == nil && given.Discount == nil && len(given.Further) == 0 {
		given = pillarQuotes(curves)
	}
	all := append([]*curve.Quotes{given.Projection, given.Discount}, given.Further...)
	bootstrap := func(q []*curve.Quotes) (*curve.Set, error) {
		return curve.Bootstrap(curves.Conventions(), curves.Today(), q[0], q[1], q[2:]...)
	}
	base, err := bootstrap(all)
	if err != nil {
		return nil, fmt.Errorf("the curve quotes: %w", err)
	}
	s := &scenarios{base: base}
	for c, quotes := range all {
		if quotes == nil {
			continue
		}
		for i, point := range quotes.Points {
			moved := slices.Clone(all)
			moved[c] = raise(quotes, i, curves.Today())
			raised, err := bootstrap(moved)
			if err != nil {
				return nil, fmt.Errorf("raising the curve quote %s: %w", point, err)
			}
			s.raised = append(s.raised, raised)
			s.quotes = append(s.quotes, &Quote{Discount: c == 1, Index: quotes.Index, Type: quotes.Type, Point: point})
		}
	}
	return s, nil
}

// raise bumps one quote. A discount factor moves by its zero rate.
func raise(quotes *curve.Quotes, i int, today curve.Date) *curve.Quotes {
	out := *quotes
	out.Points = slices.Clone(quotes.Points)
	point := &out.Points[i]
	if quotes.Type == curve.DiscountFactor {
		point.Value *= math.Exp(-quoteBump * today.YearsTo(max(today.Add(point.Tenor), today+1)))
	} else {
		point.Value += quoteBump
	}
	return &out
}

func pillarQuotes(curves *curve.Set) CurveQuotes {
	of := func(index period.Period, pillars []curve.Pillar) *curve.Quotes {
		quotes := &curve.Quotes{Type: curve.DiscountFactor, Index: index}
		for _, p := range pillars {
			quotes.Points = append(quotes.Points, curve.Point{Tenor: period.Period{Date: p.Date}, Value: p.DiscountFactor})
		}
		return quotes
	}
	projection, discount := curves.Pillars()
	out := CurveQuotes{Projection: of(period.Period{}, projection), Discount: of(period.Period{}, discount)}
	for _, further := range curves.FurtherPillars() {
		out.Further = append(out.Further, of(further.Index, further.Pillars))
	}
	return out
}

func (m *Market) check() error {
	switch {
	case m.Curves == nil:
		return errors.New("the market has no curve to discount with")
	case len(m.Smiles) == 0:
		return errors.New("the market has no smile")
	}
	if err := m.CapConventions.Validate(); err != nil {
		return fmt.Errorf("caps.%w", err)
	}
	if err := m.CMS.Validate(); err != nil {
		return fmt.Errorf("cms.%w", err)
	}
	return nil
}
