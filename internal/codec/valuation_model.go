package codec

import (
	"cmp"
	"fmt"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/valuation"
)

// ValuationMarket gathers what a book is valued on from the newest event of each of a market's subjects.
// It ignores the kinds that it has no use for.
func ValuationMarket(batch ...events.Event) (valuation.Market, error) {
	var m valuation.Market
	for _, event := range batch {
		var err error
		switch e := event.(type) {
		case *events.Forwards:
			err = addCurves(&m, e)
		case *events.Smile:
			err = addSmile(&m, e)
		case *events.LMM:
			m.Model, err = LMMModel(e)
		case *events.Caplets:
			err = addCaplets(&m, e)
		case *events.Convexity:
			err = addWings(&m, e)
		case *events.SpreadVols:
			addCorrelations(&m, e)
		}
		if err != nil {
			return valuation.Market{}, fmt.Errorf("the event on %s: %w", event.Subject(), err)
		}
	}
	return m, nil
}

func addCurves(m *valuation.Market, event *events.Forwards) (err error) {
	if m.Curves, err = Curves(event); err != nil {
		return err
	}
	m.Quotes = valuation.CurveQuotes{}
	for i, c := range event.Quotes {
		quotes, err := curveQuotes(&event.Quotes[i])
		switch {
		case err != nil:
			return err
		case c.Role == events.RoleDiscount:
			m.Quotes.Discount = quotes
		case c.Index == "":
			m.Quotes.Projection = quotes
		default:
			m.Quotes.Further = append(m.Quotes.Further, quotes)
		}
	}
	return nil
}

func addSmile(m *valuation.Market, event *events.Smile) error {
	if event.Removed {
		return nil
	}
	node, nodeErr := period.ParseNode(event.Expiry, event.Tenor)
	fitted, err := Smile(event)
	smile := valuation.Smile{Node: node, Smile: fitted}
	for _, q := range event.Quotes {
		if q.State == events.QuoteUsed {
			smile.Offsets = append(smile.Offsets, q.Offset)
		}
	}
	m.Smiles = append(m.Smiles, smile)
	return cmp.Or(nodeErr, err)
}

func addCaplets(m *valuation.Market, event *events.Caplets) error {
	for i, s := range event.Surfaces {
		if len(s.Knots) == 0 {
			continue
		}
		surface, conventions, err := CapletSurface(&event.Surfaces[i])
		if err != nil {
			return err
		}
		if i == 0 {
			m.CapConventions = conventions
		}
		m.Caplets = append(m.Caplets, valuation.Caplets{Index: Period(s.Index), Compounded: s.Compounded, Surface: surface})
	}
	return nil
}

func addWings(m *valuation.Market, event *events.Convexity) error {
	m.CMS = cms.Settings{
		LowerCutoff: event.LowerCutoff, UpperCutoff: event.UpperCutoff, MeanReversion: event.MeanReversion,
		Period: Period(event.Period), Wing: cms.WingUsual,
	}
	for _, tenor := range event.Tenors {
		for _, s := range tenor.Smiles {
			node, nodeErr := period.ParseNode(s.Expiry, tenor.Tenor)
			smile, err := sabr.NewSmile(s.Model, sabr.Params(s.Params), s.Forward, s.Years)
			if err := cmp.Or(nodeErr, err); err != nil {
				return err
			}
			m.Wings = append(m.Wings, valuation.Smile{Node: node, Smile: smile})
		}
	}
	return nil
}

func addCorrelations(m *valuation.Market, event *events.SpreadVols) {
	for _, option := range event.Options {
		for _, q := range option.Quotes {
			if q.Correlation != nil && q.State != events.QuoteOutsideModel {
				m.Correlations = append(m.Correlations, valuation.Correlation{
					Long: Period(option.Long), Short: Period(option.Short), Years: option.Years, Offset: q.Offset, Value: *q.Correlation,
				})
			}
		}
	}
}
