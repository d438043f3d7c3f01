package sheet

import (
	"regexp"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/lenient"
)

// The words by which headings and titles are understood, in lists that are separated by spaces.
const (
	normalWords    = "normal normals bachelier nvol nvols normvol normalvol bpvol bpvols norm abpv gaussian"
	lognormalWords = "lognormal black ln lnvol sln slnvol blackvol lognormalvol"
	premiumWords   = "premium premiums premia prem price prices"
	spreadWords    = "spread spreads overatm"
	volWords       = "vol vols volatility volatilities iv sigma " + normalWords + " " + lognormalWords
	offsetWords    = "offset offsets moneyness relative rel"
	strikeWords    = "strike strikes " + offsetWords
	rateWords      = "rate rates yield yields par zero zeros curve curves fwd forward forwards"
	discountWords  = "discount discounts discounting disc"
	askWords       = "ask offer asks offers"
	capWords       = "cap caps floor floors capfloor capfloors caplet caplets floorlet floorlets optionlet optionlets"
	otherProducts  = "bermudan bermudans midcurve midcurves cms inflation fx equity"
	statisticWords = "alpha beta rho nu parameter parameters params vega gamma theta annuity annuities correlation correlations " +
		"weight weights error errors residuals rmse shifts"

	payerWords     = "payer payers pay call"
	receiverWords  = "receiver receivers rec recv put"
	straddleWords  = "straddle straddles"
	butterflyWords = "butterfly butterflies bf"
	strangleWords  = "strangle strangles " + butterflyWords
	collarWords    = "collar collars rr"
	sideWords      = payerWords + " " + receiverWords + " " + straddleWords + " " + strangleWords + " " + collarWords

	expiryWords = "expiry expiries expiration exp expry option options opt exercise"
	tenorWords  = "tenor tenors tail tails underlying length"
	dateWords   = "date dates day asof asofdate cob timestamp datetime datum"
)

var unitWords = map[string]lenient.Unit{
	"bp": lenient.BP, "bps": lenient.BP, "bpd": lenient.BP, "bpvol": lenient.BP, "bpvols": lenient.BP, "abpv": lenient.BP, "cents": lenient.BP,
	"%": lenient.Percent, "pct": lenient.Percent, "percent": lenient.Percent, "percentage": lenient.Percent,
	"decimal": lenient.Decimal, "decimals": lenient.Decimal,
}

// phrases are the names that have several words, or that Words would split, and the words that stand for them.
var phrases = []struct{ spelling, words string }{
	{`log[ _-]*normal`, "lognormal"},
	{`(?:bps?|points?) *(?:/|per|a) *day|daily[ _]*bps?|bps?[ _,]*daily`, "bp bpd"},
	{`basis[ _-]*points?|\bbps?\b`, "bp"},
	{`per[ _-]?cent`, "percent"},
	{`disc(?:ount|\.)?[ _-]*factors?`, "df"},
	{`(?:over|vs\.?|to|from|minus) atmf?`, "overatm"},
	{`as[ _-]*of`, "asof"},
	{`spot[ _-]*rates?`, "zero rate"},
	{`risk[ _-]*reversals?`, "rr"},
	{`collaterali[sz]ed[ _-]*cash(?:[ _-]*price)?|cash[ _-]*price`, "cashprice"},
	{`trade[ _-]*(?:date|day)`, "date"},
	{`trade[ _-]*time`, "time"},
	{`mid[ _-]*curves?`, "midcurve"},
	{`year[ _-]*frac(?:tion)?s?`, "years"},
}

var anyPhrase = func() *regexp.Regexp {
	spellings := make([]string, len(phrases))
	for i, phrase := range phrases {
		spellings[i] = "(" + phrase.spelling + ")"
	}
	return regexp.MustCompile("(?i)" + strings.Join(spellings, "|"))
}()

// words is text as the words that labels are looked up by.
type words []string

func wordsOf(text string) words {
	return lenient.Words(anyPhrase.ReplaceAllStringFunc(text, func(found string) string {
		groups := anyPhrase.FindStringSubmatch(found)[1:]
		return " " + phrases[slices.IndexFunc(groups, func(group string) bool { return group != "" })].words + " "
	}))
}

// has reports whether any word is in a list that is separated by spaces.
func (w words) has(list string) bool {
	return slices.ContainsFunc(w, func(word string) bool { return among(word, list) })
}

// are reports whether there are words, and all are in a list.
func (w words) are(list string) bool {
	return len(w) > 0 && !slices.ContainsFunc(w, func(word string) bool { return !among(word, list) })
}

func among(word, list string) bool {
	for name := range strings.SplitSeq(list, " ") {
		if name == word {
			return true
		}
	}
	return false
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

// namedIn reports whether a flag's names include one of some texts.
func namedIn(names []string, texts ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		return name != "" && slices.ContainsFunc(texts, func(text string) bool { return strings.EqualFold(text, name) })
	})
}
