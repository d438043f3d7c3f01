package lmm

import (
	"math"
	"reflect"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// instrument is a caplet or a spread option. Snapshots store it as it stands, so its JSON names are fixed.
type instrument struct {
	// Expiry, Long and Short are in months. A caplet has only the first.
	Expiry    int     `json:"expiry"`
	Long      int     `json:"long,omitempty"`
	Short     int     `json:"short,omitempty"`
	Convexity float64 `json:"convexity,omitempty"`
	// Beta is that of a caplet's smile.
	Beta   float64      `json:"beta,omitempty"`
	Quotes storedQuotes `json:"quotes"`
}

// storedQuotes are offset, vol and spread.
type storedQuotes [][3]float64

func (stored storedQuotes) quotes() []smile.Quote {
	quotes := make([]smile.Quote, len(stored))
	for i, q := range stored {
		quotes[i] = smile.Quote{Offset: q[0], Vol: q[1], Spread: q[2]}
	}
	return quotes
}

func (c *Core) setInstruments(held *[]instrument, now []instrument) {
	c.dirty = c.dirty || !reflect.DeepEqual(*held, now)
	*held = now
}

// A stripped surface has a caplet for every period but about a dozen knots, so a sample of it says all.
var (
	capletMonths  = []int{3, 6, 9, 12, 18, 24, 36, 48, 60, 84, 108, 144, 180, 228, 288, 348}
	capletOffsets = []float64{-0.02, -0.01, -0.005, 0, 0.005, 0.01, 0.02}
)

// maxCapletGap is how many years a caplet's start may be from a reset of the grid, and still stand for it.
const maxCapletGap = 0.1

// capletsOf samples the surface of the market's usual caplets, at strikes among those that are quoted.
func capletsOf(event *events.Caplets) (caplets []instrument) {
	if len(event.Surfaces) == 0 || event.Surfaces[0].Status == events.StatusHeld {
		return nil
	}
	surface := &event.Surfaces[0]
	formula, err := sabr.Lookup(surface.Model)
	if err != nil {
		return nil
	}
	lowest, highest := math.Inf(1), math.Inf(-1)
	for _, quoted := range surface.Caps {
		if surface.Status != events.StatusBorrowed { // which has only a prior for wings
			lowest, highest = min(lowest, quoted.Strike), max(highest, quoted.Strike)
		}
	}
	for _, months := range capletMonths {
		at := slices.IndexFunc(surface.Caplets, func(c events.Caplet) bool {
			return math.Abs(c.Years-float64(months)/12) < maxCapletGap
		})
		if at < 0 {
			continue
		}
		c := &surface.Caplets[at]
		params := sabr.Params{Alpha: c.Params.Alpha, Beta: c.Params.Beta, Rho: c.Params.Rho, Nu: c.Params.Nu, Shift: c.Params.Shift}
		caplet := instrument{Expiry: months, Beta: params.Beta}
		for _, offset := range capletOffsets {
			strike := c.Forward + offset
			vol, err := formula.NormalVol(params, c.Forward, strike, c.Years)
			if err == nil && vol > 0 && (offset == 0 || lowest <= strike && strike <= highest) {
				caplet.Quotes = append(caplet.Quotes, [3]float64{offset, vol})
			}
		}
		caplets = append(caplets, caplet)
	}
	return caplets
}

func spreadsOf(event *events.SpreadVols) (spreads []instrument) {
	// A period that cannot be read has no months, and so is on no grid.
	months := func(text string) int {
		p, _ := period.Parse(text)
		return p.Months
	}
	for _, o := range event.Options {
		spread := instrument{
			Expiry: months(o.Expiry), Long: months(o.Long), Short: months(o.Short),
			Convexity: o.Forward - (o.LongForward - o.ShortForward),
		}
		for _, q := range o.Quotes {
			if q.Vol > 0 && (q.State == events.QuoteUsed || q.State == events.QuoteStale) {
				spread.Quotes = append(spread.Quotes, [3]float64{q.Offset, q.Vol, q.Spread})
			}
		}
		spreads = append(spreads, spread)
	}
	return spreads
}

// addInstruments lets each caplet stand for the grid's forward that resets with it, whatever its own length.
func (c *Core) addInstruments(in *calibrate.Problem) {
	step, _ := period.Parse(c.settings.Grid) // the settings are valid
	for _, caplet := range c.caplets {
		node := period.Node{Expiry: period.Period{Months: caplet.Expiry}, Tenor: step}
		in.Caplets = append(in.Caplets, calibrate.Swaption{Node: node, Quotes: caplet.Quotes.quotes(), Beta: caplet.Beta})
	}
	for _, s := range c.spreads {
		in.Spreads = append(in.Spreads, calibrate.Spread{
			Node:  period.Node{Expiry: period.Period{Months: s.Expiry}, Tenor: period.Period{Months: s.Long}},
			Short: period.Period{Months: s.Short}, Convexity: s.Convexity, Quotes: s.Quotes.quotes(),
		})
	}
}
