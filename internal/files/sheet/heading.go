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
	widthKey
	periodUnitKey // the MO or YR beside a number
	startKey
	// These stand in for a missing column of expiries or of tenors.
	expiryDateKey
	endDateKey

	labelColumn // such as Type or Unit

	// These hold the numbers.
	plainValues  // such as Vol, Bid or Rate
	strikeValues // such as ATM or -50bp
	periodValues // such as 10Y
	nodeValues   // such as 5Yx10Y
)

func (r role) isKey() bool   { return r >= dateKey && r <= endDateKey }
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
	// perYear is how many of a period column's units make a year, if its heading names one.
	perYear float64

	// loose is set for a column of text that is not known to hold labels, and spoke once it has held one.
	loose, spoke bool
	remembered   map[string]rowLabel
}

const ignoredWords = "chg change changes prev previous prior yesterday diff difference delta gamma vega high low open move weight " +
	"annuity dv pv size notional error err model fit fitted residual alpha beta rho nu id ticker comment comments note notes count " +
	"frequency freq fixing rmse sources status reason age spr"

// These head columns of labels, if their cells are text.
const (
	settlementWords = "settlement settled settle delivery"
	productWords    = "instrument product security description name model"
	tradeWords      = "trade traded print is"
)

func columnOf(index int, name string) *column {
	c := &column{index: index, name: name, words: wordsOf(name), label: labelOf(name)}
	c.perYear = only(c.words, map[float64]string{1: "years year yrs", monthsPerYear: "months month mths", daysPerYear / 7.0: "weeks", daysPerYear: "days"})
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
	volWords+" "+spreadWords+" "+premiumWords+" "+askWords+" "+sideWords+" risk reversal wide width skew bid mid implied strike offset tenor tail swap rate", " ", "|") + `)\b`)

var premiumTerms = regexp.MustCompile(`(?i)(spot|fwd|forward)[ _]*(prem[a-z]*|price)`)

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
	name = premiumTerms.ReplaceAllString(name, "")
	return strings.Trim(decoration.ReplaceAllString(strings.ReplaceAll(name, "_", " "), ""), " :=")
}

func roleOf(w words) role {
	isValue := w.has(volWords + " " + premiumWords + " " + askWords + " " + sideWords + " bid mid")
	switch {
	case w.has(ignoredWords), w.has("bid") && w.has(askWords) && !w.has("side type"):
		return ignored
	case w.has(dateWords):
		return dateRole(w)
	case w.has("start effective") && !isValue:
		return startKey
	case w.has(tenorWords) && w.has("index float floating fixed leg"):
		return ignored
	case w.has("width") && !isValue:
		return widthKey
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
	case w.has("fwd forward"), w.has("atm atmf") && w.has("rate"), w.has("f") && w.are("f 0 pct % bp"):
		return forwardKey
	case w.has("source broker contributor dealer provider venue"):
		return sourceKey
	case w.has("value quote level last close px skew df dfs zc rate rates yield yields par zero " + spreadWords):
		return plainValues
	}
	return nameRole(w)
}

func dateRole(w words) role {
	switch {
	case w.has("start effective"):
		return startKey
	case w.has(expiryWords):
		return expiryDateKey
	case w.has(tenorWords + " maturity end pillar payment node"):
		return endDateKey
	case w.has("settlement spot convention roll"):
		return ignored
	}
	return dateKey
}

func periodRole(w words) role {
	expiry, tenor := w.has(expiryWords), w.has(tenorWords+" swap")
	switch {
	case len(w) >= 2 && among(w[0], "option opt expiry") && among(w[1], "tenor term length maturity") && !w[2:].has(tenorWords+" swap") && (w[0] != "expiry" || len(w) == 2):
		return expiryKey
	case expiry && tenor:
		return cornerKey
	case expiry:
		return expiryKey
	case w.has(tenorWords), tenor && !w.has(rateWords):
		return tenorKey
	case w.has("maturity maturities term pillar period mat end ttm years year yrs months weeks days") && !w.has(rateWords):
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
	case w.has("projection forecast " + discountWords):
		return plainValues
	case w.has("curve index") && datum.IndexIn(strings.Join(w, " ")) == datum.Index{}:
		return curveKey
	case w.are("t"):
		return maturityKey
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
	text = strings.Replace(strings.Replace(text, "+/-", "+", 1), "±", "+", 1)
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

// title names a column as a spreadsheet does, and by its heading.
func (c *column) title() string {
	if c.name == "" {
		return c.letters()
	}
	return c.letters() + " (" + c.name + ")"
}

func (c *column) letters() (letters string) {
	for n := c.index + 1; n > 0; n = (n - 1) / 26 {
		letters = string(rune('A'+(n-1)%26)) + letters
	}
	return letters
}

// checkAgainst corrects a role that the column's first cell contradicts.
func (c *column) checkAgainst(cell string) {
	isText := !isNumber(cell) && !isPeriod(cell) && !isNode(cell) && !isDate(cell)
	switch {
	case c.words.are(tradeWords) && (isText || among(cell, "0 1")),
		isText && c.role != ignored && c.words.has(settlementWords+" paid compounding structure strategy") && !c.words.has("price"):
		c.role = labelColumn
	case c.role == labelColumn && c.words.has("unit units") && isText && isPeriod("1"+cell):
		c.role = periodUnitKey
	case isNode(cell) && !isPeriod(cell) && c.role != ignored && c.role != dateKey && c.role != timeKey:
		c.role = nodeKey
	case c.role == nodeKey && !isNode(cell), c.words.are("model") && isText:
		c.role = unknown
	case c.role == timeKey && isDate(cell):
		c.role = dateKey
	case c.role == marketKey && isNumber(cell):
		c.role = plainValues
	case c.role == tenorKey && c.words.are("swap") && !isPeriod(cell):
		c.role = unknown
	case c.role == labelColumn || c.role == ignored || lenient.Missing(cell) || isNumber(cell):
	case isPeriod(cell) && (c.role == plainValues || c.role == strikeValues && (c.strike.relative || c.strike.Value < 0)):
		c.role = unknown // a title in the corner of a grid
	case c.role == plainValues && labelOf(cell) != label{} && !strings.ContainsAny(cell, "0123456789"):
		c.role = labelColumn
	}
}
