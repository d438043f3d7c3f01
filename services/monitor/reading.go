package monitor

import (
	"math"
	"strings"

	"github.com/volstream/volstream/events"
)

type quantity int

// The quantities that are followed. A smile has those before smileQuantities.
const (
	atm quantity = iota
	rho
	nu
	beta
	humpG
	humpH
	correlation
	quantityCount

	smileQuantities = humpG
)

var quantities = [quantityCount]struct {
	name string
	size func(*Moves) float64
}{
	atm:         {"atm", func(m *Moves) float64 { return m.ATM }},
	rho:         {"rho", func(m *Moves) float64 { return m.Rho }},
	nu:          {"nu", func(m *Moves) float64 { return m.Nu }},
	beta:        {"beta", func(m *Moves) float64 { return m.Beta }},
	humpG:       {"g", func(m *Moves) float64 { return m.G }},
	humpH:       {"h", func(m *Moves) float64 { return m.H }},
	correlation: {"correlation", func(m *Moves) float64 { return m.Correlation }},
}

// atmWidth is how far from the forward a quote still sets the level.
const atmWidth = 1 * bp

// reading is what the rules need of a smile event.
type reading struct {
	At, QuotedAt   instant
	Values, Errors [smileQuantities]float64
	// Model and Shift give the parameters their meaning.
	Model string
	Shift float64

	Held, Borrowed bool
	// Inferred says that the level is followed or pinned, and so no sample of the node's own.
	Inferred, Unconfirmed bool
	// Aged says that the level or the shape is from quotes that are past their age limit.
	Aged     bool
	Seq      uint64
	Swaption swaption
	// OwnShape is false when rho and nu come from other nodes, wholly or in part.
	OwnShape bool
	OwnATM   bool
	AtBound  []string

	RMS float64
	// FarShare is the part of RMS that goes away when the far wings are discounted.
	FarShare float64
	// WorstOffset and WorstError, model minus market, belong to the quote that fits worst.
	WorstOffset, WorstError float64
	Quotes, Stale           int
	// Sum changes when any quote does.
	Sum float64
}

func (r *reading) fill(s *events.Smile) {
	*r = reading{
		At: instantOf(s.Time), QuotedAt: instantOf(s.QuoteTime), Model: s.Model, Shift: s.Params.Shift,
		Values: [...]float64{atm: s.ATM, rho: s.Params.Rho, nu: s.Params.Nu, beta: s.Params.Beta},
		Errors: [...]float64{rho: s.StdErr.Rho, nu: s.StdErr.Nu, beta: s.StdErr.Beta},
		Held:   s.Status == events.StatusHeld, Borrowed: s.Status == events.StatusBorrowed,
		AtBound: s.AtBound, RMS: s.Fit.RMS, Quotes: len(s.Quotes),
	}
	mark := &s.Mark
	r.Seq, r.Swaption = s.Seq, swaption{s.Params, s.Forward, s.Years, s.Annuity}
	r.Inferred, r.Unconfirmed = mark.Basis == events.BasisFollowed || mark.Basis == events.BasisPinned, mark.Unconfirmed
	// An old curve has a rule of its own.
	r.Aged = mark.Stale && max(mark.Age, mark.WingAge) > mark.CurveAge
	r.OwnShape = len(s.Donors) == 0 && !r.Borrowed
	if r.QuotedAt == 0 {
		r.QuotedAt = r.At
	}
	var squares, discounted float64
	for i := range s.Quotes {
		switch q := &s.Quotes[i]; q.State {
		case events.QuoteStale:
			r.Stale++
		case events.QuoteUsed, events.QuoteOutlier:
			r.Sum += q.Market
			r.OwnATM = r.OwnATM || math.Abs(q.Offset) <= atmWidth
			if q.Model == 0 {
				continue
			}
			miss := q.Model - q.Market
			if math.Abs(miss) > math.Abs(r.WorstError) {
				r.WorstOffset, r.WorstError = q.Offset, miss
			}
			counted := miss * wingDiscount(q)
			squares, discounted = squares+miss*miss, discounted+counted*counted
		}
	}
	if discounted > 0 {
		r.FarShare = 1 - math.Sqrt(discounted/squares)
	}
}

// farWing is the offset beyond which SABR misses sound quotes, by about the square of the distance.
const farWing = 200 * bp

func wingDiscount(q *events.FittedQuote) float64 {
	if q.State == events.QuoteOutlier || math.Abs(q.Offset) <= farWing {
		return 1
	}
	return farWing * farWing / (q.Offset * q.Offset)
}

// densityReading holds the strikes free of arbitrage as offsets.
type densityReading struct {
	Arbitrage        bool
	FreeFrom, FreeTo float64
}

func firstOf(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return names[0]
}

func boundText(names []string) string {
	if len(names) == 1 {
		return names[0] + " is at its bound"
	}
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " and " + names[last] + " are at their bounds"
}
