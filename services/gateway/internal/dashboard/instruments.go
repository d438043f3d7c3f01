package dashboard

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/state/latest"
)

// leastCapletReach is how far a caplet's smile is drawn to each side of its forward, at the least.
const leastCapletReach = 0.01

type capsDetail struct {
	*events.Caplets
	Smiles []capletSmile `json:"smiles"`
}

// capletSmile is that of the middle one of the caplets that a cap adds to the last shorter one, since
// the cap's stripped vols are those caplets'.
type capletSmile struct {
	Index    string        `json:"index"`
	Maturity string        `json:"maturity"`
	Caplet   events.Caplet `json:"caplet"`
	Strikes  curve         `json:"strikes"`
	Vols     curve         `json:"vols"`
}

type cmsDetail struct {
	Convexity  *events.Convexity  `json:"convexity,omitempty"`
	Spreads    *events.SpreadVols `json:"spreads,omitempty"`
	LMMSpreads []events.LMMSpread `json:"lmm_spreads,omitempty"`
}

// newCMSDetail takes entries of which any may be nil.
func newCMSDetail(convexity, spreads, lmm *latest.Entry) *cmsDetail {
	detail := &cmsDetail{Convexity: latest.As[events.Convexity](convexity), Spreads: latest.As[events.SpreadVols](spreads)}
	if model := latest.As[events.LMM](lmm); model != nil {
		detail.LMMSpreads = model.Spreads
	}
	return detail
}

// offeredViews names the views that a market has something for, if only the reason why it has no result.
func offeredViews(market *latest.Market) (views []string) {
	caps := latest.As[events.Caplets](market.Newest(events.KindCaplets))
	if caps != nil && (len(caps.Surfaces) > 0 || caps.Status == events.StatusHeld) {
		views = append(views, capsView)
	}
	convexity := latest.As[events.Convexity](market.Newest(events.KindConvexity))
	spreads := latest.As[events.SpreadVols](market.Newest(events.KindSpreadVols))
	hasRates := convexity != nil && (len(convexity.Tenors) > 0 || convexity.Status == events.StatusHeld)
	hasSpreads := spreads != nil && (len(spreads.Options) > 0 || spreads.Status == events.StatusHeld)
	if hasRates || hasSpreads {
		views = append(views, cmsView)
	}
	return views
}

func newCapsDetail(event *events.Caplets) *capsDetail {
	detail := &capsDetail{Caplets: event, Smiles: []capletSmile{}}
	for _, surface := range event.Surfaces {
		model, err := sabr.Lookup(surface.Model)
		if err != nil || len(surface.Caplets) == 0 {
			continue // Its quotes can still be shown.
		}
		// Each caplet is a whole period, so a cap's last is found by counting them.
		index, _ := period.Parse(surface.Index)
		first := 0
		for _, maturity := range maturitiesOf(surface.Caps) {
			last := int(math.Round(maturity.Years()/index.Years())) - 1
			middle := surface.Caplets[max(0, min((first+last+1)/2, len(surface.Caplets)-1))]
			strikes := strikesAround(middle.Forward, surface.Caps, maturity.String())
			vols := capletVols(model, middle, surface.Compounded, strikes)
			detail.Smiles = append(detail.Smiles, capletSmile{surface.Index, maturity.String(), middle, strikes, vols})
			first = last + 1
		}
	}
	return detail
}

func maturitiesOf(caps []events.FittedCap) (maturities []period.Period) {
	for _, quote := range caps {
		if maturity, err := period.Parse(quote.Maturity); err == nil {
			maturities = append(maturities, maturity)
		}
	}
	slices.SortFunc(maturities, period.Period.Compare)
	return slices.Compact(maturities)
}

func strikesAround(forward float64, caps []events.FittedCap, maturity string) []float64 {
	low, high := forward-leastCapletReach, forward+leastCapletReach
	for _, quote := range caps {
		if quote.Maturity == maturity {
			low, high = min(low, quote.Strike), max(high, quote.Strike)
		}
	}
	return floats.Span(make([]float64, slowCurvePoints), low, high)
}

// capletVols are over the same time as the caplet's ATM vol, whichever the market's convention for it is.
func capletVols(model sabr.Model, c events.Caplet, compounded bool, strikes []float64) curve {
	surface := caplet.Surface{Model: model, Knots: []caplet.Knot{{Years: c.EndYears, Params: sabr.Params(c.Params)}}}
	smile, smileErr := surface.Smile(caplet.Caplet{Years: c.Years, EndYears: c.EndYears, Forward: c.Forward, Compounded: compounded})
	if smileErr != nil {
		return trace(strikes, func(float64) (float64, error) { return 0, smileErr })
	}
	atm, _ := smile.NormalVol(c.Forward) // A zero leaves gaps.
	return trace(strikes, func(strike float64) (float64, error) {
		vol, err := smile.NormalVol(strike)
		return vol * c.ATM / atm, err
	})
}
