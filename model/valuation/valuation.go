// Package valuation values a book of swaptions, caps, CMS products and spread options on one market, with
// delta by curve quote and vega by swaption node.
//
// Bermudans are simulated, by package bermudan, and all else is read from the surface. Unlike elsewhere in the
// library, values are today's, in the currency of the notional.
package valuation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/volstream/volstream/model/bermudan"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/parallel"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Config says how to value. The zero value gives Greeks, and uses every core.
type Config struct {
	NoGreeks bool
	// Paths and Seed are those of each Bermudan, as in bermudan.Config.
	Paths int
	Seed  uint64
	// Workers is the most cores to use, or 0 for all. It does not change the result.
	Workers int
	// Progress, if set, is told how many trades are done, with a fraction for a Bermudan under way.
	// Its calls never overlap.
	Progress func(done float64)
}

// Source says where a trade's vols, or a spread option's correlation, came from.
type Source string

// The sources.
const (
	FromSwaptions Source = "swaptions"
	FromCaps      Source = "caps"
	FromSpreads   Source = "spreads"
	FromModel     Source = "lmm"
	FromTrade     Source = "trade"
)

// Result is the value of a trade, or of a whole book.
type Result struct {
	// Err says why a trade has no value. The other fields are then zero.
	Err   error
	Value float64
	// StdErr is the standard error of a simulated value. Lower and Upper are the ends of the range in which
	// the model's true value lies, noise aside. One is Value, and the other supposes perfect exercise.
	StdErr, Lower, Upper float64
	// Strike is the one that was valued, and Forward the one that is at the money.
	Strike, Forward float64
	// Correlation is that of a spread option's copula.
	Correlation float64
	Source      Source
	// Nodes are those whose smiles were read. Extrapolated is true if the quotes do not surround the trade.
	Nodes        []period.Node
	Extrapolated bool
	// Delta and Vega leave out what is zero.
	Delta []Delta
	Vega  []Vega
}

// Quote is a point of one of the curves.
type Quote struct {
	// Discount is set for the discount curve, and Index for a further projection curve.
	Discount bool
	Index    period.Period
	Type     curve.Type
	Point    curve.Point
}

// Delta is the change in value as a curve quote rises by 1 bp, or for a discount factor as its zero rate does.
// Each smile keeps its normal vols at the same distances from its forward.
type Delta struct {
	Quote *Quote
	Value float64
}

// Vega is the change in value as every normal vol of a swaption node rises by 1 bp.
type Vega struct {
	Node period.Node
	// Cap makes it the flat vol of the quoted caps whose maturity is the node's tenor. There is no expiry.
	Cap   bool
	Value float64
}

// Book has a result for each trade, in their order, and the sum of those that have no error.
type Book struct {
	Trades []Result
	Total  Result
}

// Value values trades. A bad trade spoils only its own result: the error is the market's or the context's.
// A trade's result depends on the market and the config, and not on the rest of the book.
func Value(ctx context.Context, market Market, trades []Trade, config Config) (*Book, error) {
	s, err := newShared(market, config)
	if err != nil {
		return nil, err
	}
	desks := make([]*desk, min(s.config.Workers, 1+len(trades)/tradesPerDesk))
	for i := range desks {
		if desks[i], err = s.newDesk(); err != nil {
			return nil, err
		}
	}
	book := &Book{Trades: make([]Result, len(trades))}
	// A Bermudan uses every worker by itself, so those come afterwards, one at a time.
	valueAll := func(d *desk, next *atomic.Int64, simulated bool) {
		for i := int(next.Add(1)) - 1; i < len(trades) && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
			if (trades[i].Product == Bermudan) == simulated {
				book.Trades[i] = d.value(ctx, &trades[i])
				s.report(1, 0)
				runtime.Gosched() // A server's smiles may be waiting for this core.
			}
		}
	}
	var group parallel.Group
	var next atomic.Int64
	for _, d := range desks {
		group.Go(func() { valueAll(d, &next, false) })
	}
	group.Wait()
	valueAll(desks[0], new(atomic.Int64), true)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	book.Total = s.total(book.Trades)
	return book, nil
}

// shared is what all workers read.
type shared struct {
	Market
	config    Config
	greeks    bool
	scenarios *scenarios
	joint     func() (*correlation.Matrix, error)
	pricer    func() (*bermudan.Pricer, error)

	progress sync.Mutex
	done     int
}

func newShared(market Market, config Config) (s *shared, err error) {
	market.CMS = cmp.Or(market.CMS, cms.DefaultSettings())
	if err := cmp.Or(market.check(), bermudan.Config{Paths: config.Paths, Workers: config.Workers}.Validate()); err != nil {
		return nil, err
	}
	config.Workers = cmp.Or(config.Workers, runtime.GOMAXPROCS(0))
	s = &shared{Market: market, config: config, greeks: !config.NoGreeks, scenarios: new(scenarios)}
	s.joint = sync.OnceValues(market.Model.Joint)
	s.pricer = sync.OnceValues(s.newPricer)
	if s.greeks {
		s.scenarios, err = newScenarios(market.Curves, market.Quotes)
	}
	return s, err
}

func (s *shared) report(finished int, share float64) {
	if s.config.Progress != nil {
		s.progress.Lock()
		defer s.progress.Unlock()
		s.done += finished
		s.config.Progress(float64(s.done) + share)
	}
}

func (s *shared) newTally() *tally {
	return &tally{delta: make([]float64, len(s.scenarios.raised)), vega: map[bucket]float64{}}
}

// total adds standard errors as if they were fully correlated, since every Bermudan has the same seed.
func (s *shared) total(results []Result) Result {
	t, index := s.newTally(), map[*Quote]int{}
	for q, quote := range s.scenarios.quotes {
		index[quote] = q
	}
	for i := range results {
		r := &results[i]
		t.Value += r.Value
		t.StdErr += r.StdErr
		t.Lower += r.Lower
		t.Upper += r.Upper
		t.Extrapolated = t.Extrapolated || r.Extrapolated
		for _, delta := range r.Delta {
			t.delta[index[delta.Quote]] += delta.Value
		}
		for _, vega := range r.Vega {
			t.vega[bucket{vega.Node, vega.Cap}] += vega.Value
		}
	}
	return t.result(1, s.scenarios.quotes)
}

const (
	// tradesPerDesk is the fewest that repay another worker's copy of the surface.
	tradesPerDesk = 16
	// These bound a desk's memory at some tens of megabytes.
	maxRates, maxStrips = 8192, 128
)

// desk is one worker's copy of the surface, with the rates that it has worked out.
type desk struct {
	*shared
	swaptions *surface
	// wings are by tenor, and raisedCaps by their place in Caplets.
	wings      map[period.Period]*surface
	raisedCaps [][]raisedCaps
	rates      map[rateKey]*rate
	strips     map[caplet.Terms]*strip
}

func (s *shared) newDesk() (d *desk, err error) {
	d = &desk{
		shared: s, wings: map[period.Period]*surface{}, raisedCaps: make([][]raisedCaps, len(s.Caplets)),
		rates: map[rateKey]*rate{}, strips: map[caplet.Terms]*strip{},
	}
	byTenor := map[period.Period][]Smile{}
	for _, smile := range s.Wings {
		byTenor[smile.Node.Tenor] = append(byTenor[smile.Node.Tenor], smile)
	}
	for tenor, smiles := range byTenor {
		if d.wings[tenor], err = newSurface(s.Curves, smiles); err != nil {
			return nil, err
		}
	}
	d.swaptions, err = newSurface(s.Curves, s.Smiles)
	return d, err
}

// remember adds to a cache, which starts afresh when it is full.
func remember[K comparable, V any](cache map[K]V, limit int, key K, value V) {
	if len(cache) >= limit {
		clear(cache)
	}
	cache[key] = value
}

func (d *desk) value(ctx context.Context, trade *Trade) Result {
	if err := trade.check(); err != nil {
		return Result{Err: err}
	}
	t := d.newTally()
	t.Source = FromSwaptions
	var gap float64
	var err error
	switch trade.Product {
	case Swaption:
		err = d.swaption(trade, t)
	case Bermudan:
		gap, err = d.bermudan(ctx, trade, t)
	case Cap, Floor:
		err = d.capOrFloor(trade, t)
	case Spread:
		err = d.spreadOption(trade, t)
	default:
		err = d.cmsProduct(trade, t)
	}
	if errors.Is(err, sabr.ErrStrike) || errors.Is(err, sabr.ErrUndefined) {
		err = fmt.Errorf("at a strike of %.4g%%: %w", 100*t.Strike, err)
	}
	r := t.result(trade.Notional, d.scenarios.quotes)
	r.StdErr *= math.Abs(trade.Notional)
	r.Lower = r.Value + min(gap*trade.Notional, 0)
	r.Upper = r.Value + max(gap*trade.Notional, 0)
	if err = cmp.Or(err, r.checkFinite()); err != nil {
		return Result{Err: err}
	}
	return r
}

func (r *Result) checkFinite() error {
	sum := r.Lower + r.Upper + r.StdErr + r.Forward
	for _, delta := range r.Delta {
		sum += delta.Value
	}
	for _, vega := range r.Vega {
		sum += vega.Value
	}
	if math.IsNaN(sum) || math.IsInf(sum, 0) {
		return errors.New("the market gives it no finite value or Greeks")
	}
	return nil
}
