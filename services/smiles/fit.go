package smiles

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

// minStrikes is the fewest that can give a level, a skew and a curvature.
const minStrikes = 3

// effort is the work done for one event.
type effort struct {
	elapsed    time.Duration
	iterations int
}

// fitAlone reads a node's quotes and finds its role. A node that needs no neighbours is then done.
func (c *core) fitAlone(w *worker, n *node) {
	began := time.Now()
	c.book.Read(n.quoted, &n.view)
	n.stamp = n.stamp.Join(n.view.Stamp)
	n.role, n.poor, n.outdated, n.spent, n.missing = holds, false, false, effort{}, ""

	switch strikes := c.poseBest(w, n); {
	case len(w.problem.Quotes) == 0:
		c.withoutQuotes(n)
		return
	case strikes < minStrikes:
		n.role, n.outdated = borrows, true
		n.spent.elapsed = time.Since(began)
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
	atBound := slices.Contains(w.result.AtBound, "rho") || slices.Contains(w.result.AtBound, "nu")
	n.poor = w.result.Poor
	switch {
	case !w.result.Determined:
		n.role, n.outdated = leans, true
		n.spent = effort{time.Since(began), w.result.Iterations}
		return
	case c.settings.Quotes.Plain() && !hasFresh(n):
		n.role = holds
	case atBound:
		n.role = stands
	default:
		n.role = lends
	}
	c.keep(w, n, began, events.StatusOK, "")
}

func hasFresh(n *node) bool {
	return slices.ContainsFunc(n.view.Quotes, func(q book.Quote) bool { return !q.Stale })
}

// fitIfOutdated finishes a node that borrows or leans.
func (c *core) fitIfOutdated(w *worker, n *node) {
	outdated := n.outdated
	n.outdated = false
	if !outdated || !n.dependent() {
		return
	}
	began := time.Now()
	c.poseBest(w, n)
	var status events.Status
	var reason string
	var err error
	switch {
	case len(n.shares) == 0:
		status = events.StatusDegraded
		reason, err = c.fitWithoutDonors(w, n)
	case n.poor:
		w.problem.Prior = new(c.borrow(n))
		status, reason = events.StatusDegraded, "its own fit is poor, so its shape leans on "+strings.Join(n.donors, ", ")
		err = w.fitter.Fit(&w.problem, &w.result)
	case n.role == leans:
		w.problem.Prior = new(c.borrow(n))
		status, reason = events.StatusBorrowed, "its strikes are too narrow or noisy to determine rho and nu: it leans on "+strings.Join(n.donors, ", ")
		err = w.fitter.Fit(&w.problem, &w.result)
	default:
		status, reason = events.StatusBorrowed, fewStrikes(w, n)+": shape from "+strings.Join(n.donors, ", ")
		err = w.fitter.FitLevel(&w.problem, c.borrow(n), &w.result)
	}
	if err != nil {
		c.hold(n, err.Error())
		return
	}
	c.keep(w, n, began, status, reason)
}

// fitWithoutDonors makes the most of a node in a market where none has a shape to lend.
func (c *core) fitWithoutDonors(w *worker, n *node) (reason string, err error) {
	if n.poor {
		return "its own fit is poor, and no other node has a better shape to lend", w.fitter.Fit(&w.problem, &w.result)
	}
	if n.role == leans {
		return "its strikes are too narrow or noisy to determine rho and nu, and no other node has a shape to lend", w.fitter.Fit(&w.problem, &w.result)
	}
	few := fewStrikes(w, n)
	if c.pose(w, n, true) >= minStrikes {
		return few + ", and no other node has a shape to lend: shape from its own stale quotes", w.fitter.Fit(&w.problem, &w.result)
	}
	c.pose(w, n, false)
	return flatSmile + few + ", and no other node has a shape to lend", fitFlat(w)
}

const flatSmile = "flat smile: "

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

// withoutQuotes holds a node's last parameters while its quotes wait for something. One that has none
// left has no fit, unless it is pinned.
func (c *core) withoutQuotes(n *node) {
	if n.view.Gone && n.quoted.Pin == nil {
		n.hasFit, n.alone = false, nil
		if n.view.Lack == book.LacksMark {
			n.missing = lacking[book.LacksMark]
		}
		return
	}
	c.hold(n, cmp.Or(n.view.Trouble, lacking[n.view.Lack], n.goneReason()))
}

func (n *node) goneReason() string {
	if n.view.Lack == book.LacksTime {
		return expiryPassed
	}
	return cmp.Or(n.missing, "all its quotes were withdrawn, muted or are long past their age")
}

const expiryPassed = "its expiry date has passed"

var lacking = map[book.Lack]string{
	book.LacksForward: "there is no forward: send a curve, or give the quotes a forward",
	book.LacksCurve:   "premiums need a curve for their annuity: send one",
	book.LacksMark:    "one-sided quotes, and a strangle or a collar without the other, can only change a smile: send an ATM vol",
	book.LacksTime:    expiryPassed,
	book.LacksATM:     "spreads over ATM need an ATM vol: send one",
}

// poseBest poses a node's fresh quotes, with its stale wings if the fresh ones give no shape and they do.
// Its own last shape is nearer the truth than its neighbours', though plain marking takes theirs.
func (c *core) poseBest(w *worker, n *node) (strikes int) {
	strikes = c.pose(w, n, false)
	if strikes >= minStrikes || len(w.problem.Quotes) == len(n.view.Quotes) {
		return strikes
	}
	anyFresh := hasFresh(n)
	if c.settings.Quotes.Plain() && anyFresh {
		return strikes
	}
	if all := c.pose(w, n, true); all >= minStrikes || !anyFresh {
		return all
	}
	return c.pose(w, n, false)
}

// pose sets the worker's problem to a node's quotes, and counts the strikes that the model can price.
func (c *core) pose(w *worker, n *node, withStale bool) (strikes int) {
	view, place := &n.view, n.quoted.Place()
	w.problem = smile.Problem{Node: place, Forward: view.Forward, Years: view.Years, Quotes: w.problem.Quotes[:0], Beta: c.betaOf(n.quoted)}
	w.problem.LeanIfPoor = !c.settings.Quotes.Plain()
	if n.hasFit {
		w.start = modelParams(n.fit.Params)
		w.problem.Start = &w.start
	}
	w.fitted = w.fitted[:0]
	lowest := w.fitter.Model().Domain().LowestStrike(w.fitter.Shift(place))
	for _, quote := range view.Quotes {
		// A stale ATM is the level that the node follows the market from, until newer wings tell another.
		leftOut := quote.Stale && !withStale
		if quote.Offset == 0 && quote.Stale {
			leftOut = view.StaleATM || leftOut && c.settings.Quotes.Plain()
		}
		// A wing that a collapsing ATM has dragged below zero is no vol at all.
		if leftOut || quote.Vol <= 0 {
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
