package valuation

import (
	"context"
	"errors"
	"math"

	"github.com/volstream/volstream/model/bermudan"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/period"
)

func (s *shared) newPricer() (*bermudan.Pricer, error) {
	if s.Model == nil {
		return nil, errors.New("a Bermudan needs the SABR-LMM, and the market has none")
	}
	const fittedWithin = 201 * bp // of the money, by default
	nodes := make([]bermudan.Quoted, len(s.Smiles))
	for i, smile := range s.Smiles {
		nodes[i].Node = smile.Node
		for _, offset := range smile.Offsets {
			if math.Abs(offset) < fittedWithin {
				nodes[i].Strikes++
			}
		}
	}
	return bermudan.New(s.Model, nodes...)
}

// bermudan returns the gap to the upper bound. The controls' part of the Greeks comes from the surface, and
// only the rest from the simulation.
func (d *desk) bermudan(ctx context.Context, trade *Trade, t *tally) (gap float64, err error) {
	first, err := d.place(trade.Expiry, trade.Tenor)
	if err != nil {
		return 0, err
	}
	rates, err := d.coterminals(first)
	if err != nil {
		return 0, err
	}
	t.Forward = rates[0].Smile.Forward
	t.Strike = trade.strikeGiven(t.Forward)
	pay := vanilla(trade.Side, t.Strike)
	if len(rates) == 1 {
		return 0, t.add(1, pay, rates[0])
	}
	swaption := bermudan.Swaption{Node: first, Strike: t.Strike, Receiver: trade.Side == Receiver}
	for _, r := range rates {
		expected, err := pay([2]cms.Rate{r.Rate})
		if err != nil {
			return 0, err
		}
		european := bermudan.European{Forward: r.Smile.Forward, Annuity: r.weight, Value: r.weight * expected}
		swaption.Europeans = append(swaption.Europeans, european)
	}
	pricer, err := d.pricer()
	if err != nil {
		return 0, err
	}
	result, err := pricer.Price(ctx, d.Curves, swaption, bermudan.Config{
		Paths: d.config.Paths, Seed: d.config.Seed, Workers: d.config.Workers, Greeks: d.greeks,
		Progress: func(share float64) { d.report(0, share) },
	})
	if err != nil {
		return 0, err
	}
	for e, r := range rates {
		if err := t.add(result.Weights[e], pay, r); err != nil {
			return 0, err
		}
	}
	for q, raised := range d.scenarios.raised {
		t.delta[q] += result.Change(d.scenarios.base, raised) * bp / quoteBump
	}
	for i, vega := range result.Vegas {
		t.vega[bucket{node: d.Smiles[i].Node}] += vega * bp
	}
	t.Value = result.Value
	t.StdErr = result.StdErr
	t.Source = FromModel
	return result.Upper - result.Value, nil
}

// coterminals gives the rate of the swap that each exercise leads to.
func (d *desk) coterminals(first period.Node) ([]*rate, error) {
	c := d.Curves.Conventions()
	isShort := func(tenor period.Period) bool { return tenor.Years() <= c.Short.UpTo.Years() }
	nodes := bermudan.Exercises(d.Curves, first)
	var rates []*rate
	for _, node := range nodes {
		place, err := d.place(node.Expiry, node.Tenor)
		if err != nil {
			return nil, err
		}
		ownIndex := !c.Compounded && isShort(node.Tenor) && !isShort(first.Tenor) && d.Curves.Projects(c.Short.Float)
		r, err := d.swapRate(rateKey{place: place, ownIndex: ownIndex})
		if err != nil {
			return nil, err
		}
		rates = append(rates, r)
	}
	return rates, nil
}
