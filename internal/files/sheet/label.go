package sheet

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
)

// label is what a title, a column's name or a Type cell says about some numbers.
type label struct {
	quoteType events.QuoteType
	spread    bool
	perDay    bool
	spot      bool
	shifted   bool
	hasShift  bool
	shift     float64
	side      events.Side
	part      datum.Part

	curveType events.CurveType
	annual    bool // compounding
	role      events.CurveRole

	strikes string // datum.Offset or datum.Absolute
	// unit is one that is not said to be of vols, strikes or rates.
	unit, volUnit, strikeUnit, rateUnit lenient.Unit
}

// or fills in what l does not say.
func (l label) or(other label) label {
	if !l.hasShift {
		l.hasShift, l.shift = other.hasShift, other.shift
	}
	l.quoteType, l.side, l.part = cmp.Or(l.quoteType, other.quoteType), cmp.Or(l.side, other.side), cmp.Or(l.part, other.part)
	l.spread, l.perDay, l.spot, l.shifted = l.spread || other.spread, l.perDay || other.perDay, l.spot || other.spot, l.shifted || other.shifted
	l.annual = l.annual || other.annual
	l.curveType, l.role, l.strikes = cmp.Or(l.curveType, other.curveType), cmp.Or(l.role, other.role), cmp.Or(l.strikes, other.strikes)
	l.unit, l.volUnit = cmp.Or(l.unit, other.unit), cmp.Or(l.volUnit, other.volUnit)
	l.strikeUnit, l.rateUnit = cmp.Or(l.strikeUnit, other.strikeUnit), cmp.Or(l.rateUnit, other.rateUnit)
	return l
}

// phrases joins the names that have several words, or that Words would split.
var phrases = regexp.MustCompile(`(?i)log[ _-]*normal|basis[ _-]*points?|per[ _-]?cent|disc(ount|\.)?[ _-]*factors?|` +
	`(bps?|points?) *(/|per) *day|(over|vs\.?|to|from|minus) atmf?|\bbps?\b|as[ _-]*of|spot[ _-]*rate`)

// words is text as the words that labels are looked up by.
type words []string

func wordsOf(text string) words {
	return lenient.Words(phrases.ReplaceAllStringFunc(text, func(phrase string) string {
		switch phrase = strings.ToLower(phrase); {
		case strings.HasSuffix(phrase, "day"):
			return " bp bpd "
		case strings.Contains(phrase, "atm"):
			return " overatm "
		case strings.HasPrefix(phrase, "disc"):
			return " df "
		case phrase[0] == 's':
			return " zero rate "
		case phrase[0] == 'b':
			return " bp "
		}
		return " " + strings.Join(lenient.Words(phrase), "") + " "
	}))
}

// has reports whether any word is in a list that is separated by spaces.
func (w words) has(list string) bool {
	return slices.ContainsFunc(w, func(word string) bool { return among(word, list) })
}

func among(word, list string) bool {
	for name := range strings.SplitSeq(list, " ") {
		if name == word {
			return true
		}
	}
	return false
}

const (
	normalWords    = "normal normals bachelier nvol nvols normvol normalvol bpvol bpvols norm abpv gaussian"
	lognormalWords = "lognormal black ln lnvol sln slnvol blackvol lognormalvol"
	premiumWords   = "premium premiums premia prem price prices"
	spreadWords    = "spread spreads overatm"
	volWords       = "vol vols volatility volatilities iv sigma " + normalWords + " " + lognormalWords
	offsetWords    = "offset offsets moneyness relative rel"
	strikeWords    = "strike strikes " + offsetWords
	rateWords      = "rate rates yield yields par zero zeros curve curves fwd forward forwards"
	payerWords     = "payer payers pay call"
	receiverWords  = "receiver receivers rec recv put"
	askWords       = "ask offer asks offers"
)

// amounts are numbers with a unit, which say nothing about the unit of other numbers.
var (
	amounts     = regexp.MustCompile(`(?i)\d *(%|bps?\b)`)
	shiftAmount = regexp.MustCompile(`(?i)shift(?:ed)?[a-z ]{0,24}?[ :=(]*(\d[\d.,]* *(?:%|bp))|(\d[\d.,]* *(?:%|bp))s? shift|shift[ :=(]*(0[.,][01]\d*|0\b)`)
)

func labelOf(text string) label {
	w := wordsOf(amounts.ReplaceAllString(text, ""))
	l := label{
		spread: w.has(spreadWords), perDay: w.has("bpd"),
		shifted: w.has("shift shifted sln slnvol displaced") && !w.has("no zero without none"),
		annual:  w.has("annual annually") && w.has("compounded compounding comp") && !w.has("semi continuous continuously"),
		spot:    w.has("spot upfront") && w.has(premiumWords),
	}
	l.quoteType = only(w, map[events.QuoteType]string{events.QuoteNormal: normalWords, events.QuoteLognormal: lognormalWords})
	if w.has(premiumWords) && !w.has(volWords) {
		l.quoteType = events.QuotePremium
	}
	l.side = only(w, map[events.Side]string{events.SidePayer: payerWords, events.SideReceiver: receiverWords, events.SideStraddle: "straddle straddles"})
	l.part = only(w, map[datum.Part]string{datum.Bid: "bid bids", datum.Ask: askWords})
	l.curveType = only(w, map[events.CurveType]string{events.CurvePar: "par", events.CurveZero: "zero zeros zc", events.CurveDiscountFactor: "df dfs"})
	l.role = only(w, map[events.CurveRole]string{events.RoleProjection: "projection proj forecast forwarding", events.RoleDiscount: "discount discounting disc"})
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

// only returns the one choice whose words appear, or zero if none or several do.
func only[T comparable](w words, choices map[T]string) (chosen T) {
	var none T
	for choice, list := range choices {
		if w.has(list) {
			if chosen != none {
				return none
			}
			chosen = choice
		}
	}
	return chosen
}

var unitWords = map[string]lenient.Unit{
	"bp": lenient.BP, "bps": lenient.BP, "bpd": lenient.BP, "bpvol": lenient.BP, "bpvols": lenient.BP, "abpv": lenient.BP, "cents": lenient.BP,
	"%": lenient.Percent, "pct": lenient.Percent, "percent": lenient.Percent, "percentage": lenient.Percent,
	"decimal": lenient.Decimal, "decimals": lenient.Decimal,
}

// readUnits gives each unit to the thing last named before it, as in "vols (%) by offset (bp)".
func (l *label) readUnits(w words) {
	subject := &l.unit
	for i, word := range w {
		switch {
		case among(word, volWords), among(word, premiumWords):
			subject = &l.volUnit
		case among(word, strikeWords):
			subject = &l.strikeUnit
		case among(word, rateWords):
			subject = &l.rateUnit
		case word == "shift":
			subject = new(lenient.Unit)
		}
		if unit := unitWords[word]; unit != "" {
			if i+1 < len(w) && among(w[i+1], strikeWords) {
				subject = &l.strikeUnit
			}
			*subject = cmp.Or(*subject, unit)
		}
	}
}

// anyUnit is the unit in the name of a column, where there is only one thing that it can be of.
func (l label) anyUnit() lenient.Unit { return cmp.Or(l.volUnit, l.unit, l.rateUnit, l.strikeUnit) }
