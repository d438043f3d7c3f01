package cube

import (
	"cmp"
	"math"
	"slices"

	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Source is a node's smile, and its weight at the point in question.
type Source struct {
	Share
	Smile sabr.Smile
}

// Underlying gives the forward and the years to exercise that curves and calendars imply. Without
// a curve it should give a zero forward, and the nodes' own are then interpolated.
type Underlying func(period.Node) (forward, years float64)

// Blend builds the smile at a point from the nodes of its stencil. Its ATM normal vol is their
// average. Its forward is the curve's plus their average distance from the curve, since a node's
// forward may come from its tick.
func Blend(at period.Node, sources []Source, underlying Underlying) (Smile, error) {
	if len(sources) == 1 && sources[0].Node == at {
		return Single(sources[0].Smile), nil
	}
	b := blend{sources: sources, atms: make([]float64, len(sources))}
	var stretch float64
	b.forward, b.years = underlying(at)
	for i, source := range sources {
		smile, w := source.Smile, source.Weight
		var err error
		if b.atms[i], err = smile.NormalVol(smile.Forward); err != nil {
			return Smile{}, err
		}
		forward, years := underlying(source.Node)
		b.forward += w * (smile.Forward - forward)
		b.atm += w * b.atms[i]
		stretch += w * smile.Years / years
	}
	b.years *= stretch
	if domain := sources[0].Smile.Model.Domain(); !domain.UsesShift && domain.MaxBeta > 0 {
		return b.ofDistributions(), nil
	}
	return b.ofParameters(at.Expiry)
}

// blend is a point whose level is known, and whose shape is still to come from its sources.
type blend struct {
	forward, years, atm float64
	sources             []Source
	atms                []float64 // of each source
}

// ofParameters averages beta, rho, nu and the shift, and solves for alpha, which cannot be averaged
// as its unit depends on beta. Past the last expiry nu^2 T is held, since a held nu would drive the
// wings ever higher.
func (b *blend) ofParameters(expiry period.Period) (Smile, error) {
	out := sabr.Smile{Model: b.sources[0].Smile.Model, Params: sabr.Params{Alpha: 1}, Forward: b.forward, Years: b.years}
	p, domain := &out.Params, out.Model.Domain()
	var level, latest float64
	for i, source := range b.sources {
		from, w := source.Smile.Params, source.Weight
		p.Beta += w * from.Beta
		p.Rho += w * from.Rho
		p.Nu += w * from.Nu
		p.Shift += w * from.Shift
		level += w * from.Alpha * domain.Backbone(from, source.Smile.Forward) / b.atms[i]
		latest = max(latest, source.Node.Expiry.Years())
	}
	p.Beta = min(p.Beta, 1) // the weights' sum may round up
	p.Nu *= math.Sqrt(min(1, latest/expiry.Years()))
	if err := domain.Check(*p, out.Forward, out.Years); err != nil {
		return Smile{}, err
	}
	// Starting from the nodes' own level keeps to the same root as theirs.
	p.Alpha = level * b.atm / domain.Backbone(*p, out.Forward)
	out, err := out.MatchATM(b.atm)
	return Single(out), err
}

// ofDistributions is for the free boundary. Its parameters mean something else at each distance of
// the forward from zero, so averaging them puts the wings tens of bp out where forwards change sign.
// Each node's distribution is stretched to the point's standard deviation instead, which gives
// another SABR smile, and their prices are averaged.
func (b *blend) ofDistributions() Smile {
	out := Smile{Forward: b.forward, Years: b.years, parts: make([]part, len(b.sources))}
	for i, source := range b.sources {
		s := source.Smile
		pace := math.Sqrt(s.Years / b.years)
		scale := b.atm / (b.atms[i] * pace)
		s.Params.Alpha *= pace * math.Pow(scale, 1-s.Params.Beta)
		s.Params.Nu *= pace
		s.Forward, s.Years = scale*s.Forward, b.years
		out.parts[i] = part{s, source.Weight}
	}
	return out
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
