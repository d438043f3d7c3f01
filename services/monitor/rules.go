package monitor

import "github.com/volstream/volstream/events"

type ruleID int

const (
	fitError ruleID = iota
	atmJump
	paramJump
	smileDrift
	atBound
	arbitrage
	staleQuotes
	triangleArbitrage
	suspectQuote
	suspectTrade
	suspectCurve
	suspectInstrument
	deadSource
	staleCurve
	lmmDrift
	lmmAtBound
	lmmCorrections
	lmmGap
	rejectBurst
	silentFeed
	ruleCount
)

// nature says how a rule's conditions begin and end.
type nature int

const (
	// standing conditions are pending for the hold time before they fire.
	standing nature = iota
	// sudden ones fire with no hold, and are over as soon as they have happened.
	sudden
	// builtUp ones have been measured over a long time already, and need no hold.
	builtUp
	// screened ones have stood in the market's screen, and begin and end when it says so.
	screened
)

// lasts reports whether an alert can stand for days, and so must be kept up to date.
func (n nature) lasts() bool { return n == standing || n == screened }

type ruleSpec struct {
	// name is the last token of the alert's subject.
	name     string
	nature   nature
	severity events.Severity
	// headline opens the summary of an alert about many nodes. A rule without one is not about nodes.
	headline string
	// over says that the condition has ended.
	over string
}

var specs = [ruleCount]ruleSpec{
	fitError:          {"fit_error", standing, events.SeverityWarning, "The fit is poor", "the fit error is back under its limit"},
	atmJump:           {"atm_jump", sudden, events.SeverityCritical, "ATM vol jumped", "ATM vol has stopped jumping"},
	paramJump:         {"param_jump", sudden, events.SeverityWarning, "The smile's shape jumped", "the smile's shape has stopped jumping"},
	smileDrift:        {"smile_drift", builtUp, events.SeverityWarning, "The smile is drifting", "the drift has stopped"},
	atBound:           {"at_bound", standing, events.SeverityWarning, "A parameter is at its bound", "no parameter is at a bound"},
	arbitrage:         {"arbitrage", standing, events.SeverityWarning, "The smile admits arbitrage", "the quoted strikes are free of arbitrage"},
	staleQuotes:       {"stale_quotes", standing, events.SeverityWarning, "Quotes are stale", "quotes are fresh again"},
	triangleArbitrage: {"triangle_arbitrage", standing, events.SeverityWarning, "A swaption is worth more than its two pieces", "no swaption is worth more than its pieces"},
	suspectQuote:      {"suspect_quote", screened, events.SeverityCritical, "Quotes are suspect", "the quote was confirmed, corrected, dismissed or withdrawn"},
	suspectTrade:      {"suspect_trade", screened, events.SeverityWarning, "Trades are held back", "the trade was confirmed, dismissed or left unused"},
	suspectCurve:      {"suspect_curve", screened, events.SeverityCritical, "", "no curve point is held back"},
	suspectInstrument: {"suspect_instrument", screened, events.SeverityCritical, "", "no quote on a cap, a CMS swap or a spread option is suspect"},
	deadSource:        {"dead_source", screened, events.SeverityWarning, "", "the source is back, muted or forgotten"},
	staleCurve:        {"stale_curve", screened, events.SeverityCritical, "", "a curve has come"},
	lmmDrift:          {"lmm_drift", builtUp, events.SeverityWarning, "", "the LMM's drift has stopped"},
	lmmAtBound:        {"lmm_at_bound", standing, events.SeverityWarning, "", "no parameter of the LMM is at a bound"},
	lmmCorrections:    {"lmm_corrections", standing, events.SeverityWarning, "", "the LMM's corrections are back near 1"},
	lmmGap:            {"lmm_gap", standing, events.SeverityWarning, "", "the LMM is close to the smiles again"},
	rejectBurst:       {"reject_burst", builtUp, events.SeverityWarning, "", "the burst of refused ticks is over"},
	silentFeed:        {"silent_feed", builtUp, events.SeverityCritical, "", "the feed is back"},
}

// Rules lists the name of every rule.
func Rules() []string {
	names := make([]string, ruleCount)
	for id, spec := range specs {
		names[id] = spec.name
	}
	return names
}
