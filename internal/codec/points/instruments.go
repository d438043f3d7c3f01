package points

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// Instrument is one point of the instrument measurement: a cap maturity, a CMS rate, a CMS swap or a spread option.
type Instrument struct {
	// Name is its tag, such as cap-5Y.
	Name   string
	Status events.Status
	values map[string]float64
}

// InstrumentColumns are the numbers of the instrument measurement. Each instrument has only some.
var InstrumentColumns = []Column[Instrument]{
	ofInstrument("quoted", "quote nearest the money", bp),
	ofInstrument("model", "model at that quote", bp),
	ofInstrument("forward", "forward", percent),
	ofInstrument("offset", "that quote's distance from the money", bp),
	ofInstrument("atm", "ATM vol of the last caplet", bp),
	ofInstrument("alpha", "alpha", none),
	ofInstrument("rho", "rho", none),
	ofInstrument("nu", "nu", none),
	ofInstrument("rms", "RMS error", bp),
	ofInstrument("convexity", "convexity", bp),
	ofInstrument("unpinned", "spread from the swaptions alone", bp),
	ofInstrument("correlation", "copula correlation", none),
}

func ofInstrument(name, label, unit string) Column[Instrument] {
	return Column[Instrument]{Name: name, Label: label, Unit: unit, Value: func(i *Instrument) (float64, bool) {
		value, found := i.values[name]
		return value, found
	}}
}

// InstrumentKind is the kind of event that holds an instrument, or empty if the name is not one's.
func InstrumentKind(name string) events.Kind {
	product, _, _ := strings.Cut(name, "-")
	return map[string]events.Kind{"cap": events.KindCaplets, "cms": events.KindConvexity, "spread": events.KindSpreadVols}[product]
}

// InstrumentSet is the points of one event.
type InstrumentSet struct {
	Market string
	Time   time.Time
	Seq    uint64
	Points []Instrument
}

// Instruments returns the points of a Caplets, Convexity or SpreadVols event, and none for any other.
func Instruments(event events.Event) InstrumentSet {
	switch e := event.(type) {
	case *events.Caplets:
		return InstrumentSet{e.Market, e.Time, e.Seq, capPoints(e)}
	case *events.Convexity:
		return InstrumentSet{e.Market, e.Time, e.Seq, cmsPoints(e)}
	case *events.SpreadVols:
		return InstrumentSet{e.Market, e.Time, e.Seq, spreadPoints(e)}
	}
	return InstrumentSet{}
}

func capPoints(event *events.Caplets) (list []Instrument) {
	for i := range event.Surfaces {
		surface := &event.Surfaces[i]
		for _, row := range codec.CapMaturities(surface) {
			name := "cap-" + strings.TrimPrefix(row.Start+"x"+row.Maturity, "x")
			switch {
			case i > 0 && surface.Compounded && !event.Surfaces[0].Compounded:
				name += "-on-1D"
			case i > 0:
				name += "-on-" + surface.Index
			}
			last := row.Last
			list = append(list, Instrument{name, surface.Status, map[string]float64{
				"quoted": row.Nearest.Market, "model": row.Nearest.Model, "offset": row.Nearest.Offset,
				"forward": row.Nearest.Strike - row.Nearest.Offset, "rms": row.RMS,
				"atm": last.ATM, "alpha": last.Params.Alpha, "rho": last.Params.Rho, "nu": last.Params.Nu,
			}})
		}
	}
	return list
}

func cmsPoints(event *events.Convexity) (list []Instrument) {
	for _, tenor := range event.Tenors {
		for _, rate := range tenor.Rates {
			values := map[string]float64{"forward": rate.Forward, "convexity": rate.Convexity}
			list = append(list, Instrument{"cms-" + rate.Expiry + "x" + tenor.Tenor, rate.Status, values})
		}
		for _, swap := range tenor.Swaps {
			values := map[string]float64{"quoted": swap.Market, "model": swap.Model, "unpinned": swap.Unpinned}
			list = append(list, Instrument{"cms-swap-" + swap.Maturity + "x" + tenor.Tenor, tenor.Status, values})
		}
	}
	return list
}

func spreadPoints(event *events.SpreadVols) (list []Instrument) {
	for _, option := range event.Options {
		quotes := slices.DeleteFunc(slices.Clone(option.Quotes), func(q events.SpreadQuote) bool { return q.Correlation == nil })
		if len(quotes) == 0 {
			continue
		}
		nearest := quotes[0]
		for _, q := range quotes {
			if math.Abs(q.Offset) < math.Abs(nearest.Offset) {
				nearest = q
			}
		}
		list = append(list, Instrument{"spread-" + option.Expiry + "x" + option.Long + "-" + option.Short, event.Status, map[string]float64{
			"quoted": nearest.Vol, "offset": nearest.Offset, "forward": option.Forward, "correlation": *nearest.Correlation,
		}})
	}
	return list
}
