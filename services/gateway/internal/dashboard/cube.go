package dashboard

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	rates "github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/state/latest"
)

type cell struct {
	Expiry    string        `json:"expiry"`
	Tenor     string        `json:"tenor"`
	Time      time.Time     `json:"time"`
	Status    events.Status `json:"status"`
	Reason    string        `json:"reason,omitempty"`
	Mark      events.Mark   `json:"mark,omitzero"`
	ATM       float64       `json:"atm"`
	Forward   float64       `json:"forward"`
	Rho       float64       `json:"rho"`
	Nu        float64       `json:"nu"`
	RMS       float64       `json:"rms"`
	Quotes    int           `json:"quotes"`
	QuoteTime time.Time     `json:"quote_time"`
	Arbitrage bool          `json:"arbitrage,omitempty"`
	Straddle  straddle      `json:"straddle,omitzero"`
	Base      base          `json:"base"`
}

// straddle is the premium of the ATM straddle per unit notional, paid today or when the swap starts.
type straddle struct {
	Spot    float64 `json:"spot"`
	Forward float64 `json:"forward"`
}

type base struct {
	ATM  float64   `json:"atm"`
	Time time.Time `json:"time"`
}

// cube is a market's nodes and curves between two updates.
type cube struct {
	nodes    []latest.NodeEntries
	forwards *latest.Entry
}

func readCube(market *latest.Market) cube {
	for {
		c := cube{forwards: market.Newest(events.KindForwards)}
		c.nodes = market.NodesSince(0)
		if market.Newest(events.KindForwards) == c.forwards {
			return c
		}
	}
}

// find takes a label such as 5Yx10Y. It returns no entries for a node that is not there.
func (c cube) find(label string) latest.NodeEntries {
	expiry, tenor, _ := strings.Cut(label, "x")
	node, err := period.ParseNode(expiry, tenor)
	at := slices.IndexFunc(c.nodes, func(n latest.NodeEntries) bool { return n.Node.Compare(node) == 0 })
	if err != nil || at < 0 {
		return latest.NodeEntries{}
	}
	return c.nodes[at]
}

func (c cube) cellsSince(version uint64) (cells []cell) {
	var curves *rates.Set
	if forwards := latest.As[events.Forwards](c.forwards); forwards != nil {
		curves, _ = codec.Curves(forwards) // Without curves there are no premiums.
	}
	for _, node := range c.nodes {
		if newest(node.Smile, node.Density) <= version {
			continue
		}
		if smile := latest.As[events.Smile](node.Smile); smile != nil {
			cells = append(cells, newCell(smile, node, curves))
		}
	}
	return cells
}

func newCell(smile *events.Smile, node latest.NodeEntries, curves *rates.Set) cell {
	c := cell{
		Expiry: smile.Expiry, Tenor: smile.Tenor, Time: smile.Time,
		Status: smile.Status, Reason: smile.Reason, Mark: smile.Mark,
		ATM: smile.ATM, Forward: smile.Forward, Rho: smile.Params.Rho, Nu: smile.Params.Nu,
		RMS: smile.Fit.RMS, Quotes: len(smile.Quotes), QuoteTime: smile.QuoteTime,
		Base: base{smile.ATM, smile.Time},
	}
	c.Base = base(node.Base)
	if check := latest.As[events.Density](node.Density); check != nil {
		c.Arbitrage = check.ArbitrageInQuotes
	}
	if curves != nil && smile.Annuity > 0 && smile.Years > 0 {
		conventions := curves.Conventions()
		exercise, _ := conventions.Exercise(curves.Today(), node.Node.Expiry)
		// Bachelier's payer and receiver at the money are each worth vol sqrt(T / 2 pi).
		spot := smile.Annuity * smile.ATM * math.Sqrt(2*smile.Years/math.Pi)
		if discount := curves.Discount(conventions.Spot(exercise)); discount > 0 {
			c.Straddle = straddle{Spot: spot, Forward: spot / discount}
		}
	}
	return c
}
