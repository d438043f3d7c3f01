package query

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/period"
)

// point is one expiry and tenor of the surface at one moment. The queries of a batch that differ
// only in strike share one, and with it the costly parts of their answers.
type point struct {
	cube.Point
	node period.Node
	// refusal says why the node has no place in the cube, as when its expiry has passed.
	refusal error
	curves  *curves
	events  []*events.Smile // of each share
	// clock is the market's, to which ages run.
	clock time.Time

	blended, ranged  bool
	smile            cube.Smile
	freeFrom, freeTo float64
}

// Vol answers one query. Its errors are *events.QueryError.
func (m *Market) Vol(q events.VolQuery) (*events.VolAnswer, error) {
	p, err := m.pointOf(q)
	if err != nil {
		return nil, err
	}
	return m.answer(p, q)
}

// NormalVol is the normal vol of Vol alone, at a small part of the cost.
func (m *Market) NormalVol(q events.VolQuery) (float64, error) {
	if q.CMSWing {
		a, err := m.wingVol(q)
		if err != nil {
			return 0, err
		}
		return a.NormalVol, nil
	}
	p, err := m.pointOf(q)
	if err != nil {
		return 0, err
	}
	_, vol, err := p.vol(q)
	return vol, err
}

func (m *Market) pointOf(q events.VolQuery) (*point, error) {
	node, err := check(q)
	if err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.pointAt(node)
}

// Batch answers queries from one state of the market. A bad query spoils only its own result.
func (m *Market) Batch(ctx context.Context, batch events.VolBatch) (*events.VolResults, error) {
	if err := checkBatch(batch); err != nil {
		return nil, err
	}
	results := make([]events.VolResult, len(batch.Queries))
	nodes := make([]period.Node, len(results))
	points := map[period.Node]*point{}
	for i, q := range batch.Queries {
		var err error
		if nodes[i], err = check(q); err != nil {
			results[i].Refusal, _ = Refusal(err)
		} else {
			points[nodes[i]] = nil
		}
	}
	if err := m.gather(points); err != nil {
		return nil, err
	}
	for i, q := range batch.Queries {
		err := ctx.Err()
		if err != nil {
			return nil, refuse(events.CodeUnavailable, "the batch was stopped after %d queries: %v", i, err)
		}
		if results[i].Refusal != nil {
			continue
		}
		if results[i].VolAnswer, err = m.answer(points[nodes[i]], q); err != nil {
			results[i].Refusal, _ = Refusal(err)
		}
	}
	return &events.VolResults{Results: results}, nil
}

func (m *Market) gather(points map[period.Node]*point) (err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for node := range points {
		if points[node], err = m.pointAt(node); err != nil {
			return err
		}
	}
	return nil
}

// vol finds the query's strike and its normal vol.
func (p *point) vol(q events.VolQuery) (strike, vol float64, err error) {
	if p.refusal != nil {
		return 0, 0, p.refusal
	}
	if !p.blended {
		smile, err := p.Smile(p.curves.underlying)
		if err != nil {
			return 0, 0, refuse(events.CodeOutsideModel, "model %s has no smile at %s: %v", p.events[0].Model, p.node, err)
		}
		p.smile, p.blended = smile, true
	}
	switch strike = p.smile.Forward; {
	case q.Strike != nil:
		strike = *q.Strike
	case q.Offset != nil:
		strike += *q.Offset
	}
	if vol, err = p.smile.NormalVol(strike); err == nil {
		return strike, vol, nil
	}
	shifted := ""
	if p.smile.Model().Domain().UsesShift {
		shifted = fmt.Sprintf(", shift %.6g", p.smile.Shift())
	}
	return 0, 0, refuse(events.CodeOutsideModel, "model %s cannot price %s at strike %.6g (forward %.6g%s): %v",
		p.events[0].Model, p.node, strike, p.smile.Forward, shifted, err)
}

func (m *Market) answer(p *point, q events.VolQuery) (*events.VolAnswer, error) {
	if q.CMSWing {
		return m.wingVol(q)
	}
	strike, _, err := p.vol(q)
	if err != nil {
		return nil, err
	}
	s := p.smile
	if !p.ranged {
		p.freeFrom, p.freeTo = s.FreeRange()
		p.ranged = true
	}
	a := &events.VolAnswer{
		Market: m.name, Expiry: p.node.Expiry.String(), Tenor: p.node.Tenor.String(), Extrapolated: p.Extrapolated,
		Forward: s.Forward, Strike: strike, Offset: strike - s.Forward, Years: s.Years,
		Model: s.Model().Name(), FreeFrom: p.freeFrom, FreeTo: p.freeTo,
	}
	if params, ok := s.Params(); ok {
		a.Params = events.SABR(params)
	}
	if q.Offset != nil {
		a.Offset = *q.Offset
	}
	shift := s.Shift()
	if q.Shift != nil {
		shift = *q.Shift
	}
	if a.Valuation, err = Value(s, strike, shift); err != nil {
		return nil, refuse(events.CodeOutsideModel, "%v", err)
	}
	p.addPremiums(a)
	p.addSources(a)
	holdAnswer(a, m.Stall())
	if q.QuoteSensitivities {
		for i, event := range p.events {
			if a.Smiles[i].QuoteSensitivities, err = m.quoteSensitivities(p.Shares[i].Node, event); err != nil {
				return nil, err
			}
		}
	}
	return a, nil
}

func (p *point) addPremiums(a *events.VolAnswer) {
	reason := "the market has no curve"
	if p.curves != nil && p.curves.set != nil {
		swap := p.curves.set.Swap(p.node)
		if atStart := swap.Annuity / p.curves.set.Discount(swap.Start); atStart > 0 && !math.IsInf(atStart, 0) {
			a.Annuity, a.PayerPremium, a.ReceiverPremium = swap.Annuity, new(atStart*a.CallPrice), new(atStart*a.PutPrice)
			return
		}
		reason = "the curve gives no annuity so far out"
	}
	leaveOut(&a.Valuation, reason, "annuity", "payer_premium", "receiver_premium")
}

// bestFirst orders the statuses.
var bestFirst = []events.Status{events.StatusOK, events.StatusBorrowed, events.StatusDegraded, events.StatusHeld}

func (p *point) addSources(a *events.VolAnswer) {
	a.Smiles, a.Status = make([]events.SmileSource, len(p.events)), p.events[0].Status
	for i, e := range p.events {
		a.Smiles[i] = events.SmileSource{
			Expiry: e.Expiry, Tenor: e.Tenor, Weight: p.Shares[i].Weight, Time: e.Time, Status: e.Status, Reason: e.Reason,
			Mark: aged(e.Mark, p.clock.Sub(e.Time)),
		}
		a.Mark = join(a.Mark, a.Smiles[i].Mark, p.Shares[i].Weight, e.ATM)
		a.Seq = max(a.Seq, e.Seq)
		if e.Time.After(a.Time) {
			a.Time = e.Time
		}
		if slices.Index(bestFirst, e.Status) > slices.Index(bestFirst, a.Status) {
			a.Status = e.Status
		}
	}
	if a.Mark.Basis != events.BasisPinned {
		a.Mark.MarketATM = 0
	}
}
