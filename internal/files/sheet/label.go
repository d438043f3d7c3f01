package sheet

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
)

// measure is what some numbers measure.
type measure string

const (
	vols     measure = "vols"
	premiums measure = "premiums"
	forwards measure = "forwards"
	// These are not quotes. A heading such as Vol overrules the first, but not the second.
	statistics measure = "parameters or risks"
	changes    measure = "changes or realised vols"
)

// label is what a title, a column's name or a Type cell says about some numbers. Zero says nothing.
type label struct {
	product string // datum.Swaption, datum.Cap or otherProduct
	measure measure
	part    string // "mid", "bid" or "ask"
	deal    string // standing or traded

	quoteType events.QuoteType
	spread    bool
	perDay    bool
	shifted   bool
	hasShift  bool
	shift     float64
	side      events.Side
	// pairs is set by any mention of strangles or collars, and wide by widths that may span both strikes.
	pairs, wide bool
	paid        events.PremiumPaid
	settlement  events.Settlement

	curveType   events.CurveType
	compounding int // times a year, or simple; zero is continuous
	role        events.CurveRole
	instrument  events.Instrument

	strikes string // datum.Offset or datum.Absolute
	// unit is one that is not said to be of vols, strikes or rates.
	unit, volUnit, strikeUnit, rateUnit lenient.Unit
}

const (
	standing, traded = "standing", "traded"
	otherProduct     = "other products than European swaptions"
	simple           = -1
	// someCash is cash settlement that does not say on which annuity.
	someCash events.Settlement = "cash"
	// otherBasis is a basis swap that is not known to be of the 3M rate against the 6M.
	otherBasis events.Instrument = "other basis"
)

// or fills in what l does not say.
func (l label) or(other label) label {
	if other.measure == changes {
		l.measure = changes
	}
	if l.measure != "" && other.measure != "" && l.measure != other.measure { // other speaks of other numbers
		other.quoteType, other.volUnit, other.spread, other.perDay = "", "", false, false
	}
	if !l.hasShift {
		l.hasShift, l.shift = other.hasShift, other.shift
	}
	if l.settlement == someCash && other.settlement != events.SettlePhysical {
		l.settlement = cmp.Or(other.settlement, someCash)
	}
	for _, pair := range [...][2]*bool{
		{&l.spread, &other.spread}, {&l.perDay, &other.perDay}, {&l.shifted, &other.shifted},
		{&l.pairs, &other.pairs}, {&l.wide, &other.wide},
	} {
		*pair[0] = *pair[0] || *pair[1]
	}
	fill(&l.product, other.product)
	fill(&l.measure, other.measure)
	fill(&l.part, other.part)
	fill(&l.deal, other.deal)
	fill(&l.quoteType, other.quoteType)
	fill(&l.side, other.side)
	fill(&l.paid, other.paid)
	fill(&l.settlement, other.settlement)
	fill(&l.curveType, other.curveType)
	fill(&l.compounding, other.compounding)
	fill(&l.role, other.role)
	fill(&l.instrument, other.instrument)
	fill(&l.strikes, other.strikes)
	fill(&l.unit, other.unit)
	fill(&l.volUnit, other.volUnit)
	fill(&l.strikeUnit, other.strikeUnit)
	fill(&l.rateUnit, other.rateUnit)
	return l
}

func fill[T comparable](gap *T, value T) { *gap = cmp.Or(*gap, value) }

// amounts are numbers with a unit, which say nothing about the unit of other numbers.
var (
	amounts     = regexp.MustCompile(`(?i)\d *(%|bps?\b)`)
	shiftAmount = regexp.MustCompile(`(?i)shift(?:ed)?[a-z ]{0,24}?[ :=(]*(\d[\d.,]* *(?:%|bp))|(\d[\d.,]* *(?:%|bp))s? shift|shift[ :=(]*(0[.,][01]\d*|0\b)`)
	threesSixes = regexp.MustCompile(`(?i)3[sm]? *(?:[-/_vx]|vs\.?)? *6[sm]|6[sm] *(?:[-/_vx]|vs\.?)? *3[sm]`)
)

func labelOf(text string) label {
	w := wordsOf(amounts.ReplaceAllString(text, ""))
	l := label{
		product: only(w, map[string]string{datum.Swaption: "swaption swaptions swptn vcub", datum.Cap: capWords}),
		measure: measureOf(w),
		part:    only(w, map[string]string{"bid": "bid bids", "ask": askWords, "mid": "mid mids"}),
		deal:    only(w, map[string]string{traded: "trade trades traded print prints", standing: "quote quotes quoted indicative"}),
	}
	if w.has(otherProducts) && !w.has("european europeans") {
		l.product = otherProduct
	}
	l.readQuotes(w)
	l.readCurve(w, text)
	switch {
	case w.has(offsetWords):
		l.strikes = datum.Offset
	case w.has("absolute fixed") && w.has("strike strikes") && !w.has(volWords), strings.Contains(strings.Join(w, " "), "absolute strike"):
		l.strikes = datum.Absolute
	}
	if found := shiftAmount.FindStringSubmatch(text); found != nil {
		n, err := lenient.ParseNumber(found[1] + found[2] + found[3])
		l.hasShift, l.shift = err == nil, n.Decimal()
	}
	l.readUnits(w)
	return l
}

func measureOf(w words) measure {
	switch isVol, isPremium := w.has(volWords), w.has(premiumWords); {
	case w.has("change changes chg realised realized"):
		return changes
	case isVol && isPremium:
		return ""
	case isVol:
		return vols
	case isPremium:
		return premiums
	case w.has(statisticWords):
		return statistics
	case w.has(offsetWords + " " + spreadWords):
		return ""
	case w.has("forwards fwds"), w.has("forward fwd") && (len(w) <= 2 || w.has("rate rates")),
		w.has("atm atmf") && w.has("strike strikes rate rates"), w.has("swap") && w.has("rate rates"):
		return forwards
	}
	return ""
}

func (l *label) readQuotes(w words) {
	l.spread = w.has(spreadWords + " " + butterflyWords)
	l.perDay = w.has("bpd")
	l.shifted = w.has("shift shifted sln slnvol displaced") && !w.has("no zero without none")
	l.quoteType = only(w, map[events.QuoteType]string{events.QuoteNormal: normalWords, events.QuoteLognormal: lognormalWords})
	l.side = only(w, map[events.Side]string{
		events.SidePayer: payerWords, events.SideReceiver: receiverWords, events.SideStraddle: straddleWords,
		events.SideStrangle: strangleWords, events.SideCollar: collarWords,
	})
	l.pairs = w.has(strangleWords + " " + collarWords)
	l.wide = w.has("wide")
	if l.measure == premiums {
		l.quoteType = events.QuotePremium
	}
	if l.measure == premiums || l.side != "" && l.measure != vols {
		l.paid = only(w, map[events.PremiumPaid]string{events.PaidSpot: "spot upfront pv npv", events.PaidForward: "forward fwd deferred"})
	}
	switch {
	case w.has("irr"), w.has("cash") && w.has("yield"):
		l.settlement = events.SettleCashIRR
	case w.has("cashprice"):
		l.settlement = events.SettleCashPrice
	default:
		l.settlement = only(w, map[events.Settlement]string{events.SettlePhysical: "physical physically", someCash: "cash"})
	}
}

func (l *label) readCurve(w words, text string) {
	l.curveType = only(w, map[events.CurveType]string{events.CurvePar: "par", events.CurveZero: "zero zeros zc", events.CurveDiscountFactor: "df dfs"})
	l.role = only(w, map[events.CurveRole]string{events.RoleProjection: "projection proj forecast forwarding", events.RoleDiscount: discountWords})
	l.instrument = only(w, map[events.Instrument]string{
		events.InstrumentSwap: "swap swaps irs ois", events.InstrumentDeposit: "deposit deposits depo depos dep cash mm",
		events.InstrumentFRA: "fra fras", events.InstrumentFuture: "future futures fut futs contract",
	})
	switch {
	case threesSixes.MatchString(text) && (w.has("basis "+spreadWords) || w.has("s")):
		l.instrument = events.InstrumentBasis
	case w.has("basis") && (len(w) <= 2 && !w.has("act actual day") || w.has("swap swaps "+spreadWords) && !w.has("act actual day")):
		l.instrument = otherBasis
	}
	switch {
	case !w.has("compounded compounding comp zero zeros"), w.has("continuous continuously cont"):
	case w.has("semi semiannual semiannually"):
		l.compounding = 2
	default:
		l.compounding = only(w, map[int]string{1: "annual annually", 4: "quarterly", simple: "simple simply"})
	}
}

// readUnits gives each unit to the thing last named before it, as in "vols (%) by offset (bp)".
func (l *label) readUnits(w words) {
	subject := &l.unit
	for i, word := range w {
		switch {
		case among(word, volWords), among(word, premiumWords):
			subject = &l.volUnit
		case among(word, strikeWords+" width widths"):
			subject = &l.strikeUnit
		case among(word, rateWords) && l.measure != premiums:
			subject = &l.rateUnit
		case word == "shift":
			subject = new(lenient.Unit)
		}
		if unit := unitWords[word]; unit != "" {
			if i+1 < len(w) && among(w[i+1], strikeWords) {
				subject = &l.strikeUnit
			}
			fill(subject, unit)
		}
	}
}

// anyUnit is the unit in the name of a column, where there is only one thing that it can be of.
func (l label) anyUnit() lenient.Unit { return cmp.Or(l.volUnit, l.unit, l.rateUnit, l.strikeUnit) }
