package smiles

import (
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

const bp = 1e-4

var quoteStates = [...]events.QuoteState{
	smile.Used: events.QuoteUsed, smile.Outlier: events.QuoteOutlier, smile.OutsideModel: events.QuoteOutsideModel,
}

func modelParams(p events.SABR) sabr.Params { return sabr.Params(p) }

// smileOf is the smile of a fit, whose model is always a known one.
func smileOf(fit *events.Smile) sabr.Smile {
	model, _ := sabr.Lookup(fit.Model)
	return sabr.Smile{Model: model, Params: modelParams(fit.Params), Forward: fit.Forward, Years: fit.Years}
}

func (c *core) newFit(n *node, status events.Status, reason string) events.Smile {
	return events.Smile{
		Kind: events.KindSmile, Market: c.market, Expiry: n.expiry, Tenor: n.tenor, Status: status, Reason: reason,
		Forward: n.view.Forward, Years: n.view.Years, Annuity: n.view.Annuity,
		Quotes: make([]events.FittedQuote, len(n.view.Quotes)),
	}
}

// keep makes the worker's result the node's fit. Trouble degrades any fit of its own shape.
func (c *core) keep(w *worker, n *node, began time.Time, status events.Status, reason string) {
	result := &w.result
	var unmet string
	if len(n.view.Conditions) > 0 {
		reason, unmet = c.meetConditions(w, n, reason)
	}
	for _, trouble := range [...]string{result.Trouble, n.view.Trouble, lacking[n.view.Lack], unmet} {
		switch {
		case trouble == "":
		case reason == "":
			status, reason = events.StatusDegraded, trouble
		case n.role == leans:
			status, reason = events.StatusDegraded, trouble+"; "+reason
		default:
			reason += "; " + trouble
		}
	}
	n.fit = c.newFit(n, status, reason)
	fit := &n.fit
	fit.Model, fit.ATM = w.fitter.Model().Name(), result.ATM
	fit.Params, fit.StdErr = events.SABR(result.Params), events.SABRErrors(result.StdErr)
	if n.dependent() {
		fit.Donors = n.donors
	}
	if len(result.AtBound) > 0 {
		fit.AtBound = slices.Clone(result.AtBound)
	}
	if prior := w.problem.Prior; prior != nil {
		fit.Prior = new(events.SmilePrior(*prior))
	}
	for i, quote := range n.view.Quotes {
		if j := w.fitted[i]; j >= 0 {
			// An old quote that still shapes the smile is in use. Plain marking calls it stale all the same.
			quote.Stale = quote.Stale && c.settings.Quotes.Plain()
			fit.Quotes[i] = fittedQuote(quote, result.Vols[j], quoteStates[result.States[j]])
		} else {
			fit.Quotes[i] = unfittedQuote(smileOf(fit), quote)
		}
	}
	fit.Fit = events.SmileFit{
		RMS: result.RMS, MaxError: result.MaxError, Iterations: n.spent.iterations + result.Iterations, Start: events.StartCold,
		Micros: float64(n.spent.elapsed+time.Since(began)) / float64(time.Microsecond),
	}
	if result.Warm {
		fit.Fit.Start = events.StartWarm
	}
	n.hasFit, n.missing, n.spent = true, "", effort{}
}

func fittedQuote(quote book.Quote, model float64, state events.QuoteState) events.FittedQuote {
	if quote.Stale && state != events.QuoteOutsideModel {
		state = events.QuoteStale
	}
	return events.FittedQuote{
		Offset: quote.Offset, Market: quote.Vol, Model: model, Spread: quote.Spread, State: state, Moved: roundMove(quote.Moved),
	}
}

// roundMove keeps the hundredths of a bp. More digits would only make every event longer.
func roundMove(move float64) float64 { return math.Round(move*1e6)/1e6 + 0 }

// unfittedQuote sets a quote that no fit has seen beside a smile.
func unfittedQuote(s sabr.Smile, quote book.Quote) events.FittedQuote {
	vol, err := s.NormalVol(s.Forward + quote.Offset)
	if err != nil {
		return fittedQuote(quote, 0, events.QuoteOutsideModel)
	}
	if quote.Vol <= 0 {
		return fittedQuote(quote, vol, events.QuoteOutsideModel)
	}
	return fittedQuote(quote, vol, events.QuoteUsed)
}

// hold sets a node's last good parameters against its present quotes. A node that never had any is left
// with the reason, for the market's notice.
func (c *core) hold(n *node, reason string) {
	last := n.fit
	if !n.hasFit || smileOf(&last).Model == nil {
		n.hasFit, n.missing = false, reason
		return
	}
	n.fit = c.newFit(n, events.StatusHeld, reason)
	fit := &n.fit
	fit.Model, fit.Params, fit.Fit.Start = last.Model, last.Params, events.StartWarm
	var err error
	fit.ATM, err = smileOf(fit).NormalVol(fit.Forward)
	if err != nil || n.view.Lack == book.LacksForward || len(n.view.Quotes) == 0 && n.view.Annuity == 0 {
		// The parameters mean nothing on today's forward, so they keep the one that they were fitted on.
		fit.Forward, fit.Years, fit.ATM = last.Forward, last.Years, last.ATM
	}
	var squares, count float64
	for i, quote := range n.view.Quotes {
		fit.Quotes[i] = unfittedQuote(smileOf(fit), quote)
		if q := fit.Quotes[i]; q.State == events.QuoteUsed {
			squares += (q.Model - q.Market) * (q.Model - q.Market)
			count++
			fit.Fit.RMS = math.Sqrt(squares / count)
			fit.Fit.MaxError = max(fit.Fit.MaxError, math.Abs(q.Model-q.Market))
		}
	}
	n.missing = ""
}

// tombstone says that a node has left. It repeats the last smile, so that it is a valid one to older readers.
func (c *core) tombstone(n *node, reason string) *events.Smile {
	event := *n.latest
	event.Time, event.Seq = c.timeOf(n), n.stamp.Seq
	event.Status, event.Reason, event.Removed = events.StatusHeld, reason, true
	event.Quotes, event.Donors, event.Prior, event.AtBound = []events.FittedQuote{}, nil, nil, nil
	event.Fit = events.SmileFit{Start: events.StartWarm}
	return &event
}

// timeOf is the time of a node's next event, which is never ahead of a clock that has been put back.
func (c *core) timeOf(n *node) time.Time {
	n.stamp.Time = min(n.stamp.Time, c.book.Stamp().Time)
	return n.stamp.UTC()
}
