package sheet

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/model/period"
)

// role is what a column holds.
type role int

const (
	unknown role = iota
	ignored      // a column whose name says that it is not a quote, such as Change

	// A table has at most one column of each of these.
	dateKey
	timeKey
	marketKey
	currencyKey
	curveKey
	expiryKey
	tenorKey
	maturityKey // the expiry or the tenor, whichever has no column of its own
	cornerKey   // names both, as the corner of a grid does
	nodeKey
	strikeKey
	sourceKey
	forwardKey
	shiftKey

	labelColumn // such as Type or Unit

	// These hold the numbers.
	plainValues  // such as Vol, Bid or Rate
	strikeValues // such as ATM or -50bp
	periodValues // such as 10Y
	nodeValues   // such as 5Yx10Y
)

func (r role) isKey() bool   { return r >= dateKey && r <= shiftKey }
func (r role) isValue() bool { return r >= plainValues }

// column is a column and what its heading says.
type column struct {
	index int
	name  string
	words words
	role  role
	label label

	strike strike
	period period.Period
	node   period.Node
	// months is set when bare numbers are months, not years.
	months bool
}

const ignoredWords = "chg change changes prev previous prior yesterday diff difference delta gamma vega high low open move weight " +
	"annuity dv pv size notional error err model fit fitted residual alpha beta rho nu id ticker comment comments note notes width count"

func columnOf(index int, name string) *column {
	c := &column{index: index, name: name, words: wordsOf(name), label: labelOf(name)}
	c.months = c.words.has("months month mths")
	if name == "" {
		return c
	}
	coordinate := coordinateIn(name)
	if p, err := lenient.ParsePeriod(coordinate); err == nil {
		c.role, c.period = periodValues, p
	} else if node, err := lenient.ParseNode(coordinate); err == nil {
		c.role, c.node = nodeValues, node
	} else if k, ok := parseStrike(coordinate); ok && (!k.isATM() || !c.words.has("strike rate fwd forward") || c.words.has(volWords)) {
		c.role, c.strike = strikeValues, k
	} else {
		c.role = roleOf(c.words)
	}
	return c
}

// decoration is the part of a heading such as "ATM vol (bp)" or "10Y bid" that labelOf reads.
var decoration = regexp.MustCompile(`(?i)[(\[][a-z% ./]*[)\]]|\b(` + strings.ReplaceAll(
	volWords+" "+spreadWords+" "+premiumWords+" "+askWords+" skew bid mid implied straddle strike offset tenor tail swap rate", " ", "|") + `)\b`)

var unitAfterStrike = regexp.MustCompile(`(?i)^(.*\d) *[(\[](bps?|%)[)\]]$`)

// coordinateIn strips a heading down to the strike, period or swaption in it.
func coordinateIn(name string) string {
	if found := unitAfterStrike.FindStringSubmatch(name); found != nil && strings.HasPrefix(strings.ToLower(found[2]), "b") {
		if k, ok := parseStrike(found[1] + found[2]); ok && !k.isATM() {
			return found[1] + found[2]
		}
	}
	if _, err := lenient.ParseNode(name); err == nil {
		return name
	}
	return strings.Trim(decoration.ReplaceAllString(strings.ReplaceAll(name, "_", " "), ""), " :=")
}

const (
	expiryWords = "expiry expiries expiration exp option options opt exercise"
	tenorWords  = "tenor tenors tail tails underlying length"
	dateWords   = "date dates day asof asofdate cob timestamp datetime datum"
)

func roleOf(w words) role {
	isValue := w.has(volWords + " " + premiumWords + " " + askWords + " bid mid")
	switch {
	case w.has(ignoredWords), w.has("bid") && w.has(askWords) && !w.has("side type"):
		return ignored
	case w.has(dateWords):
		if w.has(expiryWords + " " + tenorWords + " maturity start end settlement spot pillar payment") {
			return ignored
		}
		return dateKey
	case w.has("type unit units side kind convention measure role field"):
		return labelColumn
	case w.has("shift displacement"):
		if !isValue {
			return shiftKey
		}
	case !isValue:
		if r := periodRole(w); r != unknown {
			return r
		}
	}
	switch {
	case isValue && !w.has("source"):
		return plainValues
	case w.has(strikeWords+" k") && w.has("atm atmf") && !w.has(offsetWords+" spread"):
		return forwardKey
	case w.has(strikeWords + " k"):
		return strikeKey
	case w.has("fwd forward"), w.has("atm atmf") && w.has("rate"):
		return forwardKey
	case w.has("source broker contributor dealer provider venue"):
		return sourceKey
	case w.has("value quote level last close px skew df dfs zc rate rates yield yields par zero " + spreadWords):
		return plainValues
	}
	return nameRole(w)
}

func periodRole(w words) role {
	expiry, tenor := w.has(expiryWords), w.has(tenorWords+" swap")
	switch {
	case len(w) == 2 && among(w[0], "option opt expiry") && among(w[1], "tenor term length maturity"):
		return expiryKey
	case expiry && tenor:
		return cornerKey
	case expiry:
		return expiryKey
	case w.has(tenorWords), tenor && !w.has(rateWords):
		return tenorKey
	case w.has("maturity maturities term pillar period mat years months") && !w.has(rateWords):
		return maturityKey
	}
	return unknown
}

func nameRole(w words) role {
	switch {
	case w.has("time"):
		return timeKey
	case w.has("market"):
		return marketKey
	case w.has("currency ccy curr"):
		return currencyKey
	case w.has("projection discount discounting forecast"):
		return plainValues
	case w.has("curve index") && datum.IndexIn(strings.Join(w, " ")) == datum.Index{}:
		return curveKey
	case w.has("swaption swaptions instrument label node structure point name"):
		return nodeKey
	}
	return unknown
}

// strike is a strike as it was written.
type strike struct {
	lenient.Number
	// relative is set by ATM, ATM-50 and +50.
	relative bool
}

func (k strike) isATM() bool { return k.relative && k.Value == 0 }

var atTheMoney = regexp.MustCompile(`(?i)^(?:atm[fs]?|at[ -]the[ -]money)(?: *(?:bps?|%|pct))? *([+-].*)?$|^(?:a|f|fwd) *([+-].*)$`)

func parseStrike(text string) (strike, bool) {
	if n, err := lenient.ParseNumber(text); err == nil {
		return strike{n, strings.HasPrefix(text, "+")}, true
	}
	found := atTheMoney.FindStringSubmatch(text)
	if found == nil {
		return strike{}, false
	}
	n, err := lenient.ParseNumber(cmp.Or(found[1], found[2], "0"))
	return strike{n, true}, err == nil
}
