package instruments

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// convertSpreads publishes the spread options as vols and correlations, if the market has or has had any.
func (c *core) convertSpreads() {
	options := c.byInstrument(events.KindSpread)
	if last := c.SpreadVols; len(options) == 0 && (last == nil || len(last.Options) == 0 && last.Status == events.StatusOK) {
		return
	}
	event := &events.SpreadVols{
		Kind: events.KindSpreadVols, Market: c.market, Time: c.Time, Seq: c.Seq, Date: c.date(), Options: []events.SpreadOption{},
	}
	var v verdict
	if len(options) > 0 && (c.curves == nil || !c.surface.layOut(c.curves)) {
		v.worsen(events.StatusHeld, "the spread options wait for a curve and for swaption smiles")
		options = nil
	}
	for _, quotes := range options {
		option, err := c.describeOption(quotes, &v)
		if err != nil {
			v.degrade("the %s is left out: %v", quotes[0].Name(), err)
			continue
		}
		event.Options = append(event.Options, option)
		c.noteCurves(&v)
	}
	event.Status, event.Reason = v.result()
	c.SpreadVols = event
	c.done = append(c.done, event)
}

// spreadOption is a spread with the day on which it is paid.
type spreadOption struct {
	*cms.Spread
	curves *curve.Set
	paid   curve.Date
	// plain is the difference of the forward swap rates.
	plain float64
}

func (c *core) describeOption(quotes []events.InstrumentQuote, v *verdict) (events.SpreadOption, error) {
	terms := quotes[0].InstrumentTerms
	out := events.SpreadOption{Long: terms.Long, Short: terms.Short, Expiry: terms.Expiry}
	o := spreadOption{curves: c.curves}
	rateOf := func(tenor string) (cms.Rate, error) {
		at := period.Node{Expiry: codec.Period(terms.Expiry), Tenor: codec.Period(tenor)}
		standing, extrapolated := c.surface.standing(at)
		out.Extrapolated = out.Extrapolated || extrapolated
		v.worsen(standing.result())
		wing := c.wings[at.Tenor.String()]
		v.worsen(wing.status, "the "+tenor+" CMS rate: "+wing.reason)
		o.paid = c.curves.Swap(at).Start
		return cms.NewRate(c.curves, c.smilesOf(at.Tenor), c.settings.CMS, at, o.paid)
	}
	long, longErr := rateOf(terms.Long)
	short, shortErr := rateOf(terms.Short)
	err := cmp.Or(longErr, shortErr)
	if err == nil {
		o.Spread, err = cms.NewSpread(long, short)
	}
	if err != nil {
		return out, err
	}
	out.Years = o.Years
	out.Forward = o.Forward
	out.LongForward, out.ShortForward = long.Smile.Forward, short.Smile.Forward
	o.plain = out.LongForward - out.ShortForward
	for _, s := range combine(quotes, v, o.normalVol) {
		quote := o.describe(&s)
		if quote.State == events.QuoteOutsideModel && !s.superseded {
			v.degrade("a quote on the %s is left out: %s", terms.Name(), quote.Reason)
		}
		out.Quotes = append(out.Quotes, quote)
	}
	return out, nil
}

func (o *spreadOption) normalVol(q *events.InstrumentQuote) (vol, spread float64, err error) {
	strike := codec.Strike(q, o.Forward)
	if q.Forward != nil {
		strike += o.plain - *q.Forward // A premium keeps the distance from the money at which it was quoted.
	}
	european := o.Option(strike)
	var value, width float64
	switch q.Type {
	case events.QuotePremium:
		value, width = codec.SpreadPremium(o.curves, european, o.paid, q)
	case events.QuoteCorrelation:
		value = o.TimeValue(strike, q.Mid)
		if q.Spread > 0 {
			width = o.TimeValue(strike, max(q.Mid-q.Spread/2, -1)) - o.TimeValue(strike, min(q.Mid+q.Spread/2, 1))
		}
	default:
		return q.Mid, q.Spread, tick.CheckImplied(q.Mid + q.Moved)
	}
	vol, err = european.NormalVol(value)
	if err != nil {
		return 0, 0, err
	}
	return vol, min(width/european.BachelierVega(vol), vol), tick.CheckImplied(vol + q.Moved)
}

func (o *spreadOption) describe(s *combined) events.SpreadQuote {
	strike := codec.Strike(s.first, o.Forward)
	out := events.SpreadQuote{Offset: s.first.Offset, Vol: s.value, Spread: s.spread, State: s.state(), Time: s.time}
	if s.first.Strike != nil {
		out.Offset = strike - o.Forward
	}
	err := s.err
	if err == nil && s.superseded {
		err = errors.New("it is stale, and the option has fresh quotes")
	}
	if err == nil {
		var correlation float64
		correlation, err = o.Correlation(strike, o.Option(strike).BachelierValue(s.value))
		if err == nil {
			out.Correlation = &correlation
			return out
		}
		err = fmt.Errorf("at a vol of %.1f bp, %w", s.value/bp, err)
	}
	out.State = events.QuoteOutsideModel
	out.Reason = err.Error()
	return out
}
