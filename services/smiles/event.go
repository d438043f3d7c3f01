package smiles

import (
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/state/book"
)

var quoteStates = [...]events.QuoteState{
	smile.Used: events.QuoteUsed, smile.Outlier: events.QuoteOutlier, smile.OutsideModel: events.QuoteOutsideModel,
}

func modelParams(p events.SABR) sabr.Params { return sabr.Params(p) }

func (c *Core) newEvent(n *node, status events.Status, reason string) *events.Smile {
	return &events.Smile{
		Kind: events.KindSmile, Market: c.market, Expiry: n.expiry, Tenor: n.tenor,
		Time: n.stamp.UTC(), Seq: n.stamp.Seq, Status: status, Reason: reason,
		Forward: n.view.Forward, Years: n.view.Years, Annuity: n.view.Annuity,
		QuoteTime: time.Unix(0, n.quoted.QuoteTime).UTC(),
		Quotes:    make([]events.FittedQuote, len(n.view.Quotes)),
	}
}

// publish makes the worker's result the node's latest event. Trouble degrades any fit of its own shape.
func (c *Core) publish(w *worker, n *node, began time.Time, status events.Status, reason string) {
	result, model := &w.result, w.fitter.Model()
	for _, trouble := range [...]string{result.Trouble, n.view.Trouble, lacking[n.view.Lack]} {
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
	event := c.newEvent(n, status, reason)
	event.Model, event.ATM, event.Donors = model.Name(), result.ATM, n.donors
	event.Params, event.StdErr = events.SABR(result.Params), events.SABRErrors(result.StdErr)
	if !n.dependent() {
		event.Donors = nil
	}
	if len(result.AtBound) > 0 {
		event.AtBound = slices.Clone(result.AtBound)
	}
	if prior := w.problem.Prior; prior != nil {
		event.Prior = new(events.SmilePrior(*prior))
	}
	for i, quote := range n.view.Quotes {
		if j := w.fitted[i]; j >= 0 {
			event.Quotes[i] = fittedQuote(quote, result.Model[j], quoteStates[result.States[j]])
		} else {
			event.Quotes[i] = unfittedQuote(model, event, quote)
		}
	}
	event.Fit = events.SmileFit{
		RMS: result.RMS, MaxError: result.MaxError, Iterations: n.spent.iterations + result.Iterations, Start: events.StartCold,
		Micros: float64(n.spent.elapsed+time.Since(began)) / float64(time.Microsecond),
	}
	if result.Warm {
		event.Fit.Start = events.StartWarm
	}
	n.latest, n.missing, n.spent = event, "", effort{}
}

func fittedQuote(quote book.Quote, model float64, state events.QuoteState) events.FittedQuote {
	if quote.Stale && state != events.QuoteOutsideModel {
		state = events.QuoteStale
	}
	return events.FittedQuote{Offset: quote.Offset, Market: quote.Vol, Model: model, Spread: quote.Spread, State: state}
}

// unfittedQuote sets a quote that no fit has seen beside the event's smile.
func unfittedQuote(model sabr.Model, event *events.Smile, quote book.Quote) events.FittedQuote {
	vol, err := model.NormalVol(modelParams(event.Params), event.Forward, event.Forward+quote.Offset, event.Years)
	if err != nil {
		return fittedQuote(quote, 0, events.QuoteOutsideModel)
	}
	if quote.Vol <= 0 {
		return fittedQuote(quote, vol, events.QuoteOutsideModel)
	}
	return fittedQuote(quote, vol, events.QuoteUsed)
}

// hold republishes a node's last good parameters against its present quotes. A node that never had
// any is left with the reason, for the market's notice.
func (c *Core) hold(n *node, reason string) {
	last := n.latest
	if last == nil {
		n.missing = reason
		return
	}
	model, err := sabr.Lookup(last.Model)
	if err != nil {
		n.latest, n.missing = nil, reason
		return
	}
	event := c.newEvent(n, events.StatusHeld, reason)
	event.Model, event.Params, event.Fit.Start = last.Model, last.Params, events.StartWarm
	event.ATM, err = model.NormalVol(modelParams(last.Params), event.Forward, event.Forward, event.Years)
	if err != nil || n.view.Lack == book.LacksForward || len(n.view.Quotes) == 0 && n.view.Annuity == 0 {
		// The parameters mean nothing on today's forward, so they keep the one that they were fitted on.
		event.Forward, event.Years, event.ATM = last.Forward, last.Years, last.ATM
	}
	var squares, count float64
	for i, quote := range n.view.Quotes {
		event.Quotes[i] = unfittedQuote(model, event, quote)
		if q := event.Quotes[i]; q.State == events.QuoteUsed {
			squares, count = squares+(q.Model-q.Market)*(q.Model-q.Market), count+1
			event.Fit.RMS, event.Fit.MaxError = math.Sqrt(squares/count), max(event.Fit.MaxError, math.Abs(q.Model-q.Market))
		}
	}
	n.latest, n.missing = event, ""
}
