package smiles

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/state/book"
)

// minStrikes is the fewest that can give a level, a skew and a curvature.
const minStrikes = 3

// effort is the work done for one event.
type effort struct {
	elapsed    time.Duration
	iterations int
}

// fitAlone reads a node's quotes and finds its role. A node that needs no neighbours is then done.
func (c *Core) fitAlone(w *worker, n *node) {
	began := time.Now()
	c.book.Read(n.quoted, &n.view)
	n.stamp, n.role, n.spent, n.missing = n.stamp.Join(n.view.Stamp), holds, effort{}, ""

	switch strikes := c.pose(w, n, false); {
	case len(w.problem.Quotes) == 0:
		c.withoutFreshQuotes(w, n, began)
		return
	case strikes < minStrikes:
		n.role, n.spent.elapsed = borrows, time.Since(began)
		return
	}
	w.problem.Start = n.alone
	if err := w.fitter.Fit(&w.problem, &w.result); err != nil {
		c.hold(n, err.Error())
		return
	}
	if n.alone == nil {
		n.alone = new(sabr.Params)
	}
	*n.alone = w.result.Params
	switch {
	case !w.result.Determined:
		n.role, n.spent = leans, effort{time.Since(began), w.result.Iterations}
		return
	case slices.Contains(w.result.AtBound, "rho") || slices.Contains(w.result.AtBound, "nu"):
		n.role = stands
	default:
		n.role = lends
	}
	c.publish(w, n, began, events.StatusOK, "")
}

// fitWithDonors finishes a node that borrows or leans.
func (c *Core) fitWithDonors(w *worker, n *node) {
	if !n.dependent() {
		return
	}
	began := time.Now()
	c.pose(w, n, false)
	var status events.Status
	var reason string
	var err error
	switch {
	case len(n.shares) == 0:
		status = events.StatusDegraded
		reason, err = c.fitWithoutDonors(w, n)
	case n.role == leans:
		w.problem.Prior = new(c.lentShape(n))
		status, reason = events.StatusBorrowed, "its strikes are too narrow or noisy to determine rho and nu: it leans on "+strings.Join(n.donors, ", ")
		err = w.fitter.Fit(&w.problem, &w.result)
	default:
		status, reason = events.StatusBorrowed, fewStrikes(w, n)+": shape from "+strings.Join(n.donors, ", ")
		err = w.fitter.FitLevel(&w.problem, c.lentShape(n), &w.result)
	}
	if err != nil {
		c.hold(n, err.Error())
		return
	}
	c.publish(w, n, began, status, reason)
}

// fitWithoutDonors makes the most of a node in a market where none has a shape to lend.
func (c *Core) fitWithoutDonors(w *worker, n *node) (reason string, err error) {
	if n.role == leans {
		return "its strikes are too narrow or noisy to determine rho and nu, and no other node has a shape to lend", w.fitter.Fit(&w.problem, &w.result)
	}
	few := fewStrikes(w, n)
	if c.pose(w, n, true) >= minStrikes {
		return few + ", and no other node has a shape to lend: shape from its own stale quotes", w.fitter.Fit(&w.problem, &w.result)
	}
	c.pose(w, n, false)
	return "flat smile: " + few + ", and no other node has a shape to lend", fitFlat(w)
}

// fitFlat fits the same normal vol at every strike, which SABR gives at beta 0 with no vol of vol.
func fitFlat(w *worker) error {
	w.problem.Beta = new(0.0)
	return w.fitter.FitLevel(&w.problem, smile.Shape{Nu: w.fitter.Model().Domain().MinNu}, &w.result)
}

func fewStrikes(w *worker, n *node) string {
	switch quotes := w.problem.Quotes; {
	case len(quotes) < len(n.view.Quotes):
		return "too few fresh quotes"
	case len(quotes) == 1 && quotes[0].Offset == 0:
		return "ATM quote only"
	default:
		return "too few strikes"
	}
}

// withoutFreshQuotes holds a node's last parameters. If it has none, stale quotes are better than no smile.
func (c *Core) withoutFreshQuotes(w *worker, n *node, began time.Time) {
	switch {
	case n.view.Lack != book.LacksNothing:
		c.hold(n, cmp.Or(n.view.Trouble, lacking[n.view.Lack]))
		return
	case len(n.view.Quotes) == 0 && n.view.Trouble == "" && n.latest == nil:
		return
	case len(n.view.Quotes) == 0:
		c.hold(n, cmp.Or(n.view.Trouble, "all its quotes were withdrawn"))
		return
	}
	reason := fmt.Sprintf("all its quotes are stale: the newest is from %s", time.Unix(0, n.quoted.QuoteTime).UTC().Format("2 Jan 2006 15:04 UTC"))
	if n.latest == nil {
		var err error
		if c.pose(w, n, true) >= minStrikes {
			err = w.fitter.Fit(&w.problem, &w.result)
		} else {
			err = fitFlat(w)
		}
		if err == nil {
			c.publish(w, n, began, events.StatusHeld, reason)
			return
		}
	}
	c.hold(n, reason)
}

var lacking = map[book.Lack]string{
	book.LacksForward: "there is no forward: send a curve, or give the quotes a forward",
	book.LacksCurve:   "premiums need a curve for their annuity: send one",
	book.LacksATM:     "spreads over ATM need an ATM vol: send one",
}

// pose sets the worker's problem to a node's quotes, and counts the strikes that the model can price.
func (c *Core) pose(w *worker, n *node, withStale bool) (strikes int) {
	view := &n.view
	w.problem = smile.Problem{Node: n.key, Forward: view.Forward, Years: view.Years, Quotes: w.problem.Quotes[:0], Beta: c.betaOf(n.key)}
	if n.latest != nil {
		w.start = modelParams(n.latest.Params)
		w.problem.Start = &w.start
	}
	w.fitted = w.fitted[:0]
	lowest := w.fitter.Model().Domain().LowestStrike(w.fitter.Shift(n.key))
	for _, quote := range view.Quotes {
		// A wing that a collapsing ATM has dragged below zero is no vol at all.
		if quote.Stale && !withStale || quote.Vol <= 0 {
			w.fitted = append(w.fitted, -1)
			continue
		}
		w.fitted = append(w.fitted, len(w.problem.Quotes))
		w.problem.Quotes = append(w.problem.Quotes, smile.Quote{Offset: quote.Offset, Vol: quote.Vol, Spread: quote.Spread})
		if view.Forward+quote.Offset > lowest {
			strikes++
		}
	}
	return strikes
}
