package query

import (
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// quoteSensitivities poses again the problem that a smile event solved, and bumps each quote of it.
// A held or pinned smile follows no quote, so it has none.
func (m *Market) quoteSensitivities(node period.Node, event *events.Smile) ([]events.QuoteSensitivity, error) {
	if m.settings == nil {
		return nil, refuse(events.CodeBadQuery, "quote sensitivities need the engine's settings: ask the server, not a local copy")
	}
	if event.Status == events.StatusHeld || event.Mark.Basis == events.BasisPinned {
		return nil, nil
	}
	settings := *m.settings
	settings.Model, settings.Shift, settings.ShiftByTenor = event.Model, event.Params.Shift, nil
	fitter, err := smile.NewFitter(settings)
	if err != nil {
		return nil, refuse(events.CodeUnavailable, "%s was fitted under other settings than this server has: %v", node, err)
	}
	problem, borrowed := problemOf(node, event)
	found, err := fitter.Sensitivities(problem, borrowed)
	if err != nil {
		return nil, refuse(events.CodeOutsideModel, "%s has no quote sensitivities: %v", node, err)
	}
	out := make([]events.QuoteSensitivity, len(found))
	for i, s := range found {
		out[i] = events.QuoteSensitivity{
			Offset: problem.Quotes[i].Offset, Alpha: s.Alpha, Beta: s.Beta, Rho: s.Rho, Nu: s.Nu, Gamma: s.Gamma,
		}
	}
	return out, nil
}

// problemOf also returns the shape of a smile that had only its level fitted.
func problemOf(node period.Node, event *events.Smile) (problem *smile.Problem, borrowed *smile.Shape) {
	p := sabr.Params(event.Params)
	problem = &smile.Problem{Node: node, Forward: event.Forward, Years: event.Years, Start: &p, Prior: (*smile.Shape)(event.Prior)}
	problem.LeanIfPoor = event.Prior != nil
	if event.StdErr.Beta == 0 {
		problem.Beta = new(p.Beta)
	}
	if event.StdErr.Gamma == 0 {
		problem.Gamma = new(p.Gamma)
	}
	if p.P != sabr.MixtureWeight(p.Beta, p.Rho) {
		problem.P = new(p.P)
	}
	problem.NuRatio = new(p.NuRatio)
	for _, q := range event.Quotes {
		if q.State == events.QuoteUsed || q.State == events.QuoteOutlier {
			problem.Quotes = append(problem.Quotes, smile.Quote{Offset: q.Offset, Vol: q.Market, Spread: q.Spread})
		}
	}
	const strikesForShape = 3 // a level, a skew and a curvature
	if len(problem.Quotes) < strikesForShape {
		borrowed = &smile.Shape{Beta: p.Beta, Rho: p.Rho, Nu: p.Nu, Gamma: p.Gamma}
	}
	return problem, borrowed
}
