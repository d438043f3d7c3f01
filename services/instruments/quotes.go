package instruments

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
)

// verdict is a status with its reason. Its zero value is ok.
type verdict struct {
	status events.Status
	reason string
}

var bestFirst = []events.Status{events.StatusOK, events.StatusBorrowed, events.StatusDegraded, events.StatusHeld}

// worsen keeps the first reason for the worst status.
func (v *verdict) worsen(status events.Status, reason string) {
	if slices.Index(bestFirst, status) > max(slices.Index(bestFirst, v.status), 0) {
		*v = verdict{status, reason}
	}
}

func (v *verdict) degrade(format string, args ...any) {
	v.worsen(events.StatusDegraded, fmt.Sprintf(format, args...))
}

func (v *verdict) result() (events.Status, string) {
	return cmp.Or(v.status, events.StatusOK), v.reason
}

// noteCurves passes on what may be wrong with the forwards.
func (c *core) noteCurves(v *verdict) {
	if c.Quoted != nil && c.Quoted.CurveStale {
		v.degrade("the curve is stale")
	}
	for _, caveat := range c.Forwards.Caveats {
		v.degrade("%s", caveat)
	}
}

func quotesOn(event *events.Instruments, product events.Kind) (quotes []events.InstrumentQuote) {
	if event == nil {
		return nil
	}
	for _, q := range event.Quotes {
		if q.Product == string(product) {
			quotes = append(quotes, q)
		}
	}
	return quotes
}

// runs splits a list wherever a key changes.
func runs[T any, K comparable](list []T, key func(*T) K) (parts [][]T) {
	for from, i := 0, 1; i <= len(list); i++ {
		if i == len(list) || key(&list[i]) != key(&list[from]) {
			parts = append(parts, list[from:i])
			from = i
		}
	}
	return parts
}

// byInstrument groups a product's quotes.
func (c *core) byInstrument(product events.Kind) [][]events.InstrumentQuote {
	return runs(quotesOn(c.Quoted, product), func(q *events.InstrumentQuote) events.InstrumentTerms { return q.InstrumentTerms })
}

// combined is what the sources of one strike say together.
type combined struct {
	// first stands for them all, in its terms and its strike.
	first         *events.InstrumentQuote
	value, spread float64
	time          time.Time
	// stale is set if they all are, and superseded if other strikes of the instrument are then fresh.
	stale, superseded bool
	// err is set if none of them could be converted.
	err error
}

// combine converts an instrument's quotes into common terms, and averages each strike's by their spreads. It
// tells the verdict of those that are in doubt.
func combine(
	quotes []events.InstrumentQuote, v *verdict, convert func(*events.InstrumentQuote) (value, spread float64, err error),
) (strikes []combined) {
	name := quotes[0].Name()
	fresh := slices.ContainsFunc(quotes, func(q events.InstrumentQuote) bool { return !q.Stale })
	if !fresh {
		v.degrade("the quotes of the %s are stale", name)
	}
	for _, sources := range runs(quotes, tick.StrikeOf) {
		strike := combined{first: &sources[0], stale: true}
		var values, spreads []float64
		for i := range sources {
			q := &sources[i]
			value, spread, err := convert(q)
			if err != nil {
				strike.err = err
				continue
			}
			values = append(values, value+q.Moved)
			spreads = append(spreads, spread)
			strike.stale = strike.stale && q.Stale
			if q.Time.After(strike.time) {
				strike.time = q.Time
			}
			if q.Unconfirmed {
				v.degrade("nothing confirms a quote on the %s", name)
			}
		}
		if len(values) > 0 {
			strike.err = nil
			strike.value, strike.spread = average(values, spreads)
		}
		strike.superseded = strike.stale && fresh
		strikes = append(strikes, strike)
	}
	return strikes
}

// average weights by one over the square of the spread. A mid counts as the widest beside it.
func average(values, spreads []float64) (value, spread float64) {
	const leastSpread = 1e-7
	widest := slices.Max(spreads)
	if len(values) == 1 {
		return values[0], widest
	}
	var total float64
	for i := range values {
		own := cmp.Or(spreads[i], widest)
		weight := 1 / (max(own, leastSpread) * max(own, leastSpread))
		total += weight
		value += weight * values[i]
		spread += weight * own
	}
	return value / total, spread / total
}

func (s *combined) state() events.QuoteState {
	switch {
	case s.err != nil:
		return events.QuoteOutsideModel
	case s.stale:
		return events.QuoteStale
	}
	return events.QuoteUsed
}
