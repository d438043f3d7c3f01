package cube

import (
	"errors"
	"math"

	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Smile builds the smile at the point. Its ATM normal vol is the nodes' average. Its forward is the
// curve's plus their average distance from the curve, since a node's forward may be a quoted one.
//
// underlying gives the forward and the years to exercise that curves and calendars imply. Without a
// curve it should give a zero forward, and the nodes' own are then interpolated.
func (p Point) Smile(underlying func(period.Node) (forward, years float64)) (Smile, error) {
	if len(p.smiles) == 0 || len(p.smiles) != len(p.Shares) {
		return Smile{}, errors.New("the point is not one that Cube.At returned")
	}
	if len(p.Shares) == 1 && p.Shares[0].Node == p.node {
		return Single(p.smiles[0]), nil
	}
	b := blend{Point: p, atms: make([]float64, len(p.smiles))}
	var stretch float64
	b.forward, b.years = underlying(p.node)
	for i, source := range p.Shares {
		smile, w := p.smiles[i], source.Weight
		var err error
		b.atms[i], err = smile.NormalVol(smile.Forward)
		if err != nil {
			return Smile{}, err
		}
		forward, years := underlying(source.Node)
		b.forward += w * (smile.Forward - forward)
		b.atm += w * b.atms[i]
		stretch += w * smile.Years / years
	}
	b.years *= stretch
	if domain := p.smiles[0].Model.Domain(); !domain.UsesShift && domain.MaxBeta > 0 {
		return b.ofDistributions(), nil
	}
	return b.ofParameters()
}

// blend is a point whose level is known, and whose shape is still to come from its nodes.
type blend struct {
	Point
	forward, years, atm float64
	atms                []float64 // of each node
}

// ofParameters averages beta, rho, nu, gamma and the shift, and solves for alpha, which cannot be averaged
// as its unit depends on beta. Past the last expiry nu^2 T is held, since a held nu would drive the
// wings ever higher.
func (b *blend) ofParameters() (Smile, error) {
	out := sabr.Smile{Model: b.smiles[0].Model, Params: sabr.Params{Alpha: 1}, Forward: b.forward, Years: b.years}
	p, domain := &out.Params, out.Model.Domain()
	var level, latest float64
	for i, source := range b.Shares {
		from, w := b.smiles[i].Params, source.Weight
		p.Beta += w * from.Beta
		p.Rho += w * from.Rho
		p.Nu += w * from.Nu
		p.Gamma += w * from.Gamma
		p.Shift += w * from.Shift
		level += w * from.Alpha * domain.Backbone(from, b.smiles[i].Forward) / b.atms[i]
		latest = max(latest, source.Node.Expiry.Years())
	}
	p.Beta = min(p.Beta, 1) // the weights' sum may round up
	p.Nu *= math.Sqrt(min(1, latest/b.node.Expiry.Years()))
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
	out := Smile{Forward: b.forward, Years: b.years, parts: make([]part, len(b.Shares))}
	for i, source := range b.Shares {
		s := b.smiles[i]
		pace := math.Sqrt(s.Years / b.years)
		scale := b.atm / (b.atms[i] * pace)
		s.Params.Alpha *= pace * math.Pow(scale, 1-s.Params.Beta)
		s.Params.Nu *= pace
		s.Forward, s.Years = scale*s.Forward, b.years
		out.parts[i] = part{s, source.Weight}
	}
	return out
}
