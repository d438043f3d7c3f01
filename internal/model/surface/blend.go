package surface

import (
	"cmp"
	"math"
	"slices"

	"github.com/volstream/volstream/internal/model/period"
	"github.com/volstream/volstream/internal/model/sabr"
)

// Source is a node's smile, and its weight at the point in question.
type Source struct {
	Share
	Smile sabr.Smile
}

// Underlying gives the forward and the years to exercise that curves and calendars imply. Without
// a curve it should give a zero forward, and the nodes' own are then interpolated.
type Underlying func(period.Node) (forward, years float64)

// Blend builds the smile at a point from the nodes of its stencil.
//
// Beta, rho, nu, the shift and the ATM normal vol are averaged, and alpha is solved to match that
// vol: alphas themselves cannot be averaged, as their unit depends on beta. The forward is the
// curve's plus the nodes' average distance from the curve, since a node's may come from its tick.
// Past the last expiry nu^2 T is held, as a held nu would drive the wings ever higher.
func Blend(at period.Node, sources []Source, underlying Underlying) (sabr.Smile, error) {
	if len(sources) == 1 && sources[0].Node == at {
		return sources[0].Smile, nil
	}
	var (
		out                         sabr.Smile
		atm, level, stretch, latest float64
	)
	forward, years := underlying(at)
	p := &out.Params
	for _, source := range sources {
		smile, w := source.Smile, source.Weight
		vol, err := smile.NormalVol(smile.Forward)
		if err != nil {
			return out, err
		}
		nodeForward, nodeYears := underlying(source.Node)
		forward += w * (smile.Forward - nodeForward)
		stretch += w * smile.Years / nodeYears
		latest = max(latest, source.Node.Expiry.Years())

		atm += w * vol
		level += w * smile.Params.Alpha * backbone(smile, vol) / vol
		p.Beta += w * smile.Params.Beta
		p.Rho += w * smile.Params.Rho
		p.Nu += w * smile.Params.Nu
		p.Shift += w * smile.Params.Shift
		p.P += w * smile.Params.P
	}
	out.Model, out.Forward, out.Years = sources[0].Smile.Model, forward, years*stretch
	p.Beta, p.P = min(p.Beta, 1), min(p.P, 1) // the weights' sum may round up
	p.Nu *= math.Sqrt(min(1, latest/at.Expiry.Years()))
	p.Alpha = 1
	if err := out.Model.Domain().Check(*p, out.Forward, out.Years); err != nil {
		return out, err
	}
	// Starting from the nodes' own level keeps to the same root as theirs.
	p.Alpha = level * atm / backbone(out, atm)
	return out.MatchATM(atm)
}

// backbone is C(F), kept away from the zero that a free boundary has there.
func backbone(s sabr.Smile, atm float64) float64 {
	domain, forward := s.Model.Domain(), s.Forward
	if !domain.UsesShift {
		forward = math.Hypot(forward, atm*math.Sqrt(s.Years)/4)
	}
	return domain.Backbone(s.Params, forward)
}

// OneModel keeps the sources that share the heaviest one's model, and scales their weights to sum
// to 1. Parameters do not carry over between models, which differ while a change of model is
// reaching the nodes.
func OneModel(sources []Source) []Source {
	model := slices.MaxFunc(sources, func(a, b Source) int { return cmp.Compare(a.Weight, b.Weight) }).Smile.Model
	kept := slices.DeleteFunc(sources, func(s Source) bool { return s.Smile.Model != model })
	if len(kept) < len(sources) {
		var total float64
		for _, source := range kept {
			total += source.Weight
		}
		for i := range kept {
			kept[i].Weight /= total
		}
	}
	return kept
}
