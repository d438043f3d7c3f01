package sheet

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
)

const (
	byLabel = "as labelled"
	byFlag  = "as the flags say"
	bySize  = "by their size"
)

// volReadings lists every reading of a vol, with the range in which a table's median lies under it.
// Where ranges overlap, sizes leave doubt.
var volReadings = []struct {
	reading
	low, high float64
	// sure is the size from which the reading is taken although another is possible.
	sure float64
}{
	// Lognormal vols of 50% and more belong to rates near zero, whose desks quote normal vols.
	{reading{quotes: events.QuoteNormal, unit: lenient.BP}, 2, 1000, 50},
	{reading{quotes: events.QuoteNormal, unit: lenient.Percent}, 0.04, 4, math.Inf(1)},
	{reading{quotes: events.QuoteNormal, unit: lenient.Decimal}, 0.0002, 0.04, math.Inf(1)},
	{reading{quotes: events.QuoteLognormal, unit: lenient.Percent}, 4, 500, math.Inf(1)},
	{reading{quotes: events.QuoteLognormal, unit: lenient.Decimal}, 0.04, 4, math.Inf(1)},
}

// readingsOf returns the readings of vols of some size that have a type and a unit, where given.
func readingsOf(size float64, quotes events.QuoteType, unit lenient.Unit) (fitting []reading) {
	for _, r := range volReadings {
		if size >= r.low && size < r.high && cmp.Or(quotes, r.quotes) == r.quotes && cmp.Or(unit, r.unit) == r.unit {
			if size >= r.sure {
				return []reading{r.reading}
			}
			fitting = append(fitting, r.reading)
		}
	}
	return fitting
}

func (r reading) String() string {
	if r.quotes == events.QuotePremium || r.quotes == datum.ForwardRate {
		return string(r.quotes) + "s in " + unitName(r.unit)
	}
	return string(r.quotes) + " vols in " + unitName(r.unit)
}

func unitName(unit lenient.Unit) string {
	if unit == lenient.Decimal {
		return "decimals"
	}
	return string(unit)
}

// stated is the type and unit that flags and labels give a group's vols.
func (b *block) stated(g *group) reading {
	titled := label{measure: g.measure}.or(b.title).quoteType
	if titled == events.QuotePremium && g.quoteType == "" {
		return reading{quotes: titled, unit: cmp.Or(g.ownUnit, g.labelUnit, b.titleUnit(), b.options.VolUnit), grounds: byLabel}
	}
	r := reading{quotes: cmp.Or(g.quoteType, b.options.VolType, titled), unit: cmp.Or(g.ownUnit, b.options.VolUnit, g.labelUnit), grounds: byLabel}
	if b.options.VolType != "" || b.options.VolUnit != "" {
		r.grounds = byFlag
	}
	return r
}

func (b *block) titleUnit() lenient.Unit { return cmp.Or(b.title.volUnit, b.title.unit) }

// settleVols reads vols, as opposed to spreads, whose median is size.
func (b *block) settleVols(g *group, size float64) error {
	g.reading = b.stated(g)
	if g.quotes == events.QuotePremium {
		if g.unit = cmp.Or(g.unit, b.titleUnit()); g.unit == "" {
			return g.place.Errorf("the premiums have no unit: label it, or give --vol-unit bp, percent or decimal")
		}
		if g.unit == lenient.BP && g.whole && g.dotted && len(b.marks) == 0 {
			return g.place.Errorf("a point in premiums such as 1.900 could mark decimals or thousands: save them without separators of thousands, or with two decimals")
		}
		return nil
	}
	const largestDaily = 40 // bp
	if (g.perDay || b.title.perDay) && size > largestDaily {
		return g.place.Errorf("vols of about %.4g are too large to be in bp a day: label them as bp alone", size)
	}
	if g.quotes != "" && g.unit != "" && g.grounds == byFlag {
		return nil
	}
	// A title may speak of other numbers, so its unit counts only where it fits.
	fitting := readingsOf(size, g.quotes, cmp.Or(g.unit, b.titleUnit()))
	if len(fitting) == 0 && g.unit == "" {
		fitting, g.grounds = readingsOf(size, g.quotes, ""), bySize
	} else if g.unit == "" && b.titleUnit() == "" {
		g.grounds = bySize
	}
	switch len(fitting) {
	case 1:
		g.quotes, g.unit = fitting[0].quotes, fitting[0].unit
		return nil
	case 0:
		said := strings.TrimSpace(fmt.Sprint(g.quotes, " vols"))
		if g.unit != "" {
			said += " in " + unitName(g.unit)
		}
		return g.place.Errorf("numbers of about %.4g are not plausible as %s: say what they are with --vol-type and --vol-unit", size, said)
	default:
		return g.place.Errorf("vols of about %.4g could be %s or %s: label them, or say which with --vol-type and --vol-unit", size, fitting[0], fitting[1])
	}
}

// checkNotPremiums stops at unlabelled numbers that may be premiums. Those grow with the expiry and the tenor, as vols do not.
func (b *block) checkNotPremiums(g *group) error {
	const widestVols = 6 // the ratio of a table's large ATM vols to its small ones
	const settle = "label them, or say which with --vol-type premium or --vol-type normal"
	switch {
	case g.measure == vols, g.measure == premiums, b.stated(g).quotes != "", b.title.measure == vols:
	case g.side != "":
		return g.place.Errorf("%ss of about %.4g could be premiums or vols: %s", g.side, max(g.atm.median(), g.wings.median()), settle)
	case g.atm.count > 0 && g.atm.quantile(0.9) > widestVols*g.atm.quantile(0.1):
		return g.place.Errorf("numbers from %.4g to %.4g look more like premiums than vols: %s", g.atm.quantile(0.1), g.atm.quantile(0.9), settle)
	}
	return nil
}

// settleForwards reads a group that is labelled as forwards, unless its numbers are too large for rates.
func (b *block) settleForwards(g *group) (err error) {
	unit := cmp.Or(g.ownUnit, g.labelUnit, b.title.rateUnit)
	if b.strikes.wings && g.wings.count > 0 || unit != lenient.BP && g.atm.median() > largestRatePercent {
		return nil
	}
	g.quotes = datum.ForwardRate
	if g.unit, g.grounds = g.ownUnit, byLabel; g.unit == "" {
		g.unit, g.grounds, err = b.settleRates(g.place, &g.atm, g.labelUnit, b.title.rateUnit)
	}
	return err
}

const largestRatePercent = 20

// Against the ATM vol, the smaller spreads are below the first share, and the smaller vols above the second.
const spreadsBelow, volsAbove = 0.3, 0.7

// settleWings says whether wings are spreads, given the ratio of their size to the ATM's, or 0.
func (b *block) settleWings(g *group, ratio float64) (settled bool) {
	const rareNegatives = 50 // one in so many may be a slip
	switch {
	case b.stated(g).quotes == events.QuotePremium:
	case g.side == events.SideCollar:
		g.wingsAreSpreads = true
	case b.options.Wings != "":
		g.wingsAreSpreads = b.options.Wings == datum.Spread
	case g.wings.count == 0:
	case g.spread, ratio > 0 && ratio < spreadsBelow, ratio == 0 && g.wings.negatives*rareNegatives > g.wings.count:
		g.wingsAreSpreads = true
	case ratio > volsAbove && g.wings.negatives*10 <= g.wings.count:
	case b.title.spread || g.wings.negatives*10 > g.wings.count:
		g.wingsAreSpreads = true
	default:
		return false
	}
	return true
}

func wingsInDoubt(g *group) error {
	return g.place.Errorf("wings of about %.4g could be vols or spreads over the ATM vol: say which with --wings absolute or --wings spread", g.wings.median())
}

const lowerQuartile = 0.25

// settleWithATM reads a group that has ATM vols.
func (b *block) settleWithATM(g *group) error {
	if !b.settleWings(g, g.wings.quantile(lowerQuartile)/g.atm.quantile(lowerQuartile)) {
		return wingsInDoubt(g)
	}
	return b.settleVols(g, g.atm.median())
}

// settleWithoutATM reads a group of wings, by the ATM vols of another group if there is one.
func (b *block) settleWithoutATM(g, atm *group) error {
	stated := b.stated(g)
	size, ratio := g.wings.median(), 0.0
	if stated.quotes == events.QuotePremium {
		return b.settleVols(g, size)
	}
	if atm != nil && atm.quotes != events.QuotePremium && cmp.Or(stated.quotes, atm.quotes) == atm.quotes {
		stated.quotes = atm.quotes
		unit := cmp.Or(stated.unit, spreadUnit(size, atm.quotes, atm.unit))
		ratio = unit.ToDecimal(g.wings.quantile(lowerQuartile)) / atm.unit.ToDecimal(atm.atm.quantile(lowerQuartile))
	}
	if !b.settleWings(g, ratio) && !surelyVols(size, stated) {
		return wingsInDoubt(g)
	}
	if !g.wingsAreSpreads && size > 0 {
		if ratio > volsAbove && ratio < 1/spreadsBelow && stated.unit == "" {
			g.reading = reading{quotes: atm.quotes, unit: spreadUnit(size, atm.quotes, atm.unit), grounds: "as the ATM vols are"}
			return nil
		}
		return b.settleVols(g, size)
	}
	g.reading = stated
	g.quotes, g.unit = cmp.Or(g.quotes, events.QuoteNormal), cmp.Or(g.unit, b.titleUnit())
	if g.unit == "" {
		var atmUnit lenient.Unit
		if atm != nil {
			atmUnit = atm.unit
		}
		g.unit, g.grounds = spreadUnit(size, g.quotes, atmUnit), bySize
	}
	if g.unit == "" {
		return g.place.Errorf("spreads of about %.4g could be in bp or in percent: label them, or say which with --vol-unit", size)
	}
	return nil
}

// spreadUnit is the unit of wings of some size, be they spreads or vols, or else that of the ATM vols.
func spreadUnit(size float64, quotes events.QuoteType, atmUnit lenient.Unit) lenient.Unit {
	switch {
	case quotes == events.QuoteLognormal:
		return atmUnit
	case size < 0.004, size < 0.04 && atmUnit != lenient.Percent:
		return lenient.Decimal
	case size >= 4, size >= 1 && atmUnit != lenient.Percent:
		return lenient.BP
	}
	return atmUnit
}

// surelyVols reports whether positive numbers are too large to be spreads.
func surelyVols(size float64, stated reading) bool {
	const largestNormalSpread, largestLognormalSpread = 0.002, 0.08
	fitting := readingsOf(size, stated.quotes, stated.unit)
	for _, r := range fitting {
		if vol := r.unit.ToDecimal(size); vol < largestNormalSpread || r.quotes == events.QuoteLognormal && vol < largestLognormalSpread {
			return false
		}
	}
	return true
}

// rateUnitBySize returns the unit of interest rates, or "" if their size leaves doubt.
func rateUnitBySize(sizes *sample) lenient.Unit {
	switch size := sizes.quantile(0.9); {
	case size <= 0.1:
		return lenient.Decimal
	case size > 0.2 && size <= largestRatePercent:
		return lenient.Percent
	case size > 40:
		return lenient.BP
	}
	return ""
}

// settleRates finds the unit of rates from a label on them, a title and their size.
func (b *block) settleRates(place datum.Place, sizes *sample, labelled, titled lenient.Unit) (unit lenient.Unit, grounds string, err error) {
	const maxRate = 0.3
	sized, size := rateUnitBySize(sizes), sizes.quantile(0.9)
	switch {
	case b.options.RateUnit != "":
		return b.options.RateUnit, byFlag, nil
	case sizes.count == 0:
		return lenient.Decimal, bySize, nil
	case labelled != "" && labelled.ToDecimal(size) <= maxRate && (sized != lenient.Decimal || labelled == sized):
		return labelled, byLabel, nil
	case labelled == "" && titled != "" && cmp.Or(sized, titled) == titled:
		return titled, byLabel, nil
	case labelled != "" || titled != "":
		return "", "", place.Errorf("rates of up to about %.4g do not look like the %s that they are labelled: say which with --rate-unit bp, percent or decimal",
			size, unitName(cmp.Or(labelled, titled)))
	case sized == "":
		return "", "", place.Errorf("rates of up to about %.4g could be in more than one unit: label them, or give --rate-unit bp, percent or decimal", size)
	}
	return sized, bySize, nil
}
