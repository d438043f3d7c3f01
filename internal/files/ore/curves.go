package ore

import (
	"cmp"
	"maps"
	"math/big"
	"math/bits"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/model/period"
)

// curve is a candidate for a market's curve. Files often tag only the long end of an overnight
// curve, so it may have two parts: the tagged quotes, and untagged ones of other terms.
type curve struct {
	parts []curveID
	// extras are the deposits, FRAs and futures on its rate.
	extras []curveID
	// base is the curve that this one is built on, if its one part is the basis between them.
	base   *curve
	index  datum.Index
	months int // of the floating rate; 0 for an overnight one
	points int
}

// id names the curve, for flags.
func (c *curve) id() curveID {
	id := c.parts[0]
	if c.base != nil {
		id.index = period.Period{Months: c.months}
	}
	return id
}

func (c *curve) String() string {
	names := make([]string, len(c.parts))
	for i, part := range c.parts {
		names[i] = part.String()
	}
	return strings.Join(names, " with ")
}

func (c *curve) describe() string {
	what := map[events.CurveType]string{
		events.CurvePar: "par swaps", events.CurveZero: "zero rates, taken as continuously compounded", events.CurveDiscountFactor: "discount factors",
	}
	name, made := c.String(), []string{what[c.parts[0].curveType]}
	if c.base != nil {
		name, made[0] = c.id().String(), "basis swaps against "+c.base.String()
	}
	for _, id := range c.extras {
		made = append(made, string(id.instrument)+"s")
	}
	return name + " (" + strings.Replace(strings.Join(made, ", "), "fras", "FRAs", 1) + ")"
}

// curvesOf lists a currency's curves, best first: par swaps, then those with more points, and last those
// that a basis makes.
func (d *day) curvesOf(currency datum.Currency) []*curve {
	var curves []*curve
	ids := slices.SortedFunc(maps.Keys(d.curves), func(a, b curveID) int {
		return cmp.Or(cmp.Compare(a.String(), b.String()), cmp.Compare(a.curveType, b.curveType),
			cmp.Compare(a.instrument, b.instrument), -a.against.Compare(b.against))
	})
	ids = slices.DeleteFunc(ids, func(id curveID) bool { return id.currency != currency.Code })
	for _, id := range ids {
		if id.instrument == "" {
			curves = append(curves, d.curveOf(id))
		}
	}
	notPar := func(c *curve) int {
		return min(1, max(0, slices.Index([]events.CurveType{events.CurvePar, events.CurveZero, events.CurveDiscountFactor}, c.parts[0].curveType)))
	}
	slices.SortStableFunc(curves, func(a, b *curve) int { return cmp.Or(notPar(a)-notPar(b), b.points-a.points) })
	quoted := curves
	for _, id := range ids {
		if id.instrument == events.InstrumentBasis {
			curves = appendByBasis(curves, quoted, id)
		}
	}
	for _, c := range curves {
		c.takeExtras(ids, currency.Overnight(d.moment.Time))
	}
	return curves
}

// appendByBasis adds the curve of one of a basis swap's rates, if only the other has a curve.
func appendByBasis(curves, quoted []*curve, basis curveID) []*curve {
	for _, months := range [][2]int{{basis.index.Months, basis.against.Months}, {basis.against.Months, basis.index.Months}} {
		if base := termCurve(quoted, months[1]); base != nil && termCurve(curves, months[0]) == nil {
			curves = append(curves, &curve{parts: []curveID{basis}, base: base, months: months[0]})
		}
	}
	return curves
}

// takeExtras finds each instrument on the curve's rate: that tagged with its index, or else the untagged one.
// An untagged overnight curve is taken to be on the usual rate.
func (c *curve) takeExtras(ids []curveID, usualOvernight string) {
	own := c.id()
	if own.curveType != events.CurvePar {
		return
	}
	name := c.index.Name
	if own.tag == "" && c.index.Overnight {
		name = usualOvernight
	}
	for _, instrument := range []events.Instrument{events.InstrumentDeposit, events.InstrumentFRA, events.InstrumentFuture} {
		best := -1
		for i, id := range ids {
			isNamed := id.tag != "" && (id.tag == own.tag || name != "" && datum.IndexIn(id.tag).Name == name)
			if id.instrument == instrument && id.index == own.index && (isNamed || id.tag == "" && best < 0) {
				best = i
			}
		}
		if best >= 0 {
			c.extras = append(c.extras, ids[best])
		}
	}
}

func (d *day) curveOf(id curveID) *curve {
	c := &curve{parts: []curveID{id}, index: datum.IndexIn(id.tag), months: id.index.Months, points: size(d.curves[id])}
	if id.curveType != events.CurvePar {
		tenor := periodIn(id.tag)
		c.months, c.index.Overnight = tenor.Months, c.index.Overnight || tenor == oneDay
		if usual, _ := datum.CurrencyOf(id.currency); c.months == 0 && c.index.Term {
			c.months = usual.TermMonths
		}
		return c
	}
	c.index.Overnight = id.index == oneDay
	untagged := id
	untagged.tag = ""
	if terms := d.curves[untagged]; id.tag != "" && terms != nil && new(big.Int).And(terms, d.curves[id]).Sign() == 0 {
		c.parts, c.points = append(c.parts, untagged), c.points+size(terms)
	}
	return c
}

func size(set *big.Int) (count int) {
	for _, word := range set.Bits() {
		count += bits.OnesCount(uint(word))
	}
	return count
}

// periodIn returns the period that ends a name such as EUR-EURIBOR-6M, or zero.
func periodIn(name string) period.Period {
	if name == "" {
		return period.Period{}
	}
	start := len(strings.TrimRight(name[:len(name)-1], "0123456789"))
	p, _ := period.Parse(name[start:])
	return p
}

func first(curves []*curve, fits func(*curve) bool) *curve {
	if i := slices.IndexFunc(curves, fits); i >= 0 {
		return curves[i]
	}
	return nil
}

// overnightCurve prefers the curve that is tagged with the index, then an untagged one.
func overnightCurve(curves []*curve, name string) *curve {
	return cmp.Or(
		first(curves, func(c *curve) bool { return c.index.Overnight && c.index.Name == name }),
		first(curves, func(c *curve) bool { return c.index.Overnight && c.index.Name == "" }),
		first(curves, func(c *curve) bool { return c.index.Overnight }),
	)
}

func termCurve(curves []*curve, months int) *curve {
	return first(curves, func(c *curve) bool { return c.months == months && !c.index.Overnight })
}

func anyTermCurve(curves []*curve) *curve {
	return cmp.Or(termCurve(curves, 6), termCurve(curves, 3), first(curves, func(c *curve) bool { return !c.index.Overnight && c.months > 0 }))
}

// chosenCurve returns the curve that a flag names, in full or without its currency or period.
func chosenCurve(curves []*curve, names []string, used map[string]bool) *curve {
	for _, name := range names {
		spelled := func(full bool) func(*curve) bool {
			return func(c *curve) bool {
				id := c.id()
				forms := []string{id.String(), strings.TrimPrefix(id.String(), id.currency+"/")}
				if !full {
					forms = []string{id.tag, id.currency + "/" + id.tag, id.index.String(), id.currency + "/" + id.index.String()}
				}
				return slices.Contains(forms, strings.ToUpper(name))
			}
		}
		if c := cmp.Or(first(curves, spelled(true)), first(curves, spelled(false))); c != nil {
			used[name] = true
			return c
		}
	}
	return nil
}
