package tick

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// Quote is a checked quote tick.
type Quote struct {
	Node       period.Node
	Time       time.Time
	ID, Source string
	Forward    *float64
	Replace    bool
	// Trade is set for a print, which is not a standing quote.
	Trade bool
	// KeepsATM is set for skews, whose Replace must not drop the ATM that they are quoted over.
	KeepsATM bool
	// Updates are sorted by strike, one for each.
	Updates []Update
}

// Update sets or withdraws the quote on one strike.
type Update struct {
	Strike Strike
	Price  Price
	Remove bool
}

// LeftOutError is the error of a tick whose other quotes are sound. It comes with the tick of those.
type LeftOutError struct {
	// Causes say what is wrong with each quote that was left out.
	Causes []error
}

func (e *LeftOutError) Error() string {
	const shown = 3
	texts := make([]string, 0, shown+1)
	for _, cause := range e.Causes[:min(shown, len(e.Causes))] {
		texts = append(texts, cause.Error())
	}
	if more := len(e.Causes) - shown; more > 0 {
		texts = append(texts, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(texts, "; ")
}

func checkQuote(subject string, t *events.QuoteTick, arrived time.Time) (*Quote, error) {
	node, err := quoteNode(subject, t)
	if err != nil {
		return nil, err
	}
	if err := checkQuoteHeader(t, arrived); err != nil {
		return nil, err
	}
	quote := &Quote{
		Node: node, Time: t.Time, ID: t.ID, Source: t.Source, Forward: t.Forward, Replace: t.Replace, Trade: t.Trade,
		KeepsATM: t.Type == events.QuoteNormalSpread, Updates: make([]Update, 0, len(t.Quotes)),
	}
	var faults []error
	for i := range t.Quotes {
		update, err := checkUpdate(t, &t.Quotes[i])
		switch {
		case err != nil && len(t.Quotes) == 1:
			return nil, err
		case err != nil:
			faults = append(faults, fmt.Errorf("%w, in quote %d of %d", err, i+1, len(t.Quotes)))
		case update.Price.Type == events.QuoteNormalSpread && update.Strike.TwoSided().IsATM():
			// Brokers' skew runs show a zero at the money, which says nothing.
		default:
			quote.Updates = append(quote.Updates, update)
		}
	}
	slices.SortFunc(quote.Updates, func(a, b Update) int { return a.Strike.Compare(b.Strike) })
	faults = append(faults, quote.settleRepeats()...)
	switch {
	case len(faults) == 0:
		return quote, nil
	case len(faults) > len(quote.Updates):
		// When most are wrong the fault is the tick's, such as its units, and the rest pass only by luck.
		return nil, faults[0]
	}
	return quote, &LeftOutError{Causes: faults}
}

// settleRepeats leaves one update on each strike, or none where two disagree.
func (q *Quote) settleRepeats() (faults []error) {
	rest, kept := slices.Compact(q.Updates), q.Updates[:0]
	for len(rest) > 0 {
		count := 1
		for count < len(rest) && rest[count].Strike == rest[0].Strike {
			count++
		}
		if count == 1 {
			kept = append(kept, rest[0])
		} else {
			faults = append(faults, fmt.Errorf("%s is quoted twice, with different values", rest[0].Strike))
		}
		rest = rest[count:]
	}
	q.Updates = kept
	return faults
}

func quoteNode(subject string, t *events.QuoteTick) (period.Node, error) {
	rest, isQuote := strings.CutPrefix(subject, "vol.quote.")
	market, rest, _ := strings.Cut(rest, ".")
	expiry, tenor, whole := strings.Cut(rest, ".")
	if !isQuote || !whole || strings.Contains(tenor, ".") {
		return period.Node{}, fmt.Errorf("a quote belongs on the subject vol.quote.<market>.<expiry>.<tenor>, not %.200s", subject)
	}
	if err := checkMarket(market, t.Market); err != nil {
		return period.Node{}, err
	}
	node, err := period.ParseNode(cmp.Or(t.Expiry, expiry), cmp.Or(t.Tenor, tenor))
	if err != nil || t.Expiry == expiry && t.Tenor == tenor {
		return node, err
	}
	inSubject, err := period.ParseNode(expiry, tenor)
	if err != nil {
		return node, fmt.Errorf("the subject's %w", err)
	}
	if inSubject != node {
		return node, fmt.Errorf("the subject says expiry %s and tenor %s but the body says %s and %s",
			inSubject.Expiry, inSubject.Tenor, node.Expiry, node.Tenor)
	}
	return node, nil
}

var settlements = []events.Settlement{"", events.SettlePhysical, events.SettleCashPrice, events.SettleCashIRR}

func checkQuoteHeader(t *events.QuoteTick, arrived time.Time) error {
	switch {
	case t.PremiumPaid != "" && t.PremiumPaid != events.PaidForward && t.PremiumPaid != events.PaidSpot:
		return fmt.Errorf("premium_paid must be forward or spot, not %.20q", t.PremiumPaid)
	case !slices.Contains(settlements, t.Settlement):
		return fmt.Errorf("settlement must be physical, cash_price or cash_irr, not %.20q", t.Settlement)
	case len(t.ID) > MaxLabel:
		return fmt.Errorf("id has %d bytes, above the limit of %d", len(t.ID), MaxLabel)
	case len(t.Source) > MaxLabel:
		return fmt.Errorf("source has %d bytes, above the limit of %d", len(t.Source), MaxLabel)
	case len(t.Quotes) > MaxStrikes:
		return fmt.Errorf("the tick has %d strikes, above the limit of %d", len(t.Quotes), MaxStrikes)
	case len(t.Quotes) == 0 && !t.Replace && t.Forward == nil:
		return errors.New("quotes is missing or empty")
	}
	if t.Forward != nil {
		if err := forward.check(*t.Forward); err != nil {
			return err
		}
	}
	return checkTime(t.Time, arrived)
}

func checkUpdate(t *events.QuoteTick, q *events.Quote) (update Update, err error) {
	side := cmp.Or(q.Side, t.Side)
	update.Strike, err = checkStrike(q, side)
	if err != nil || q.Remove {
		update.Remove = q.Remove
		return update, err
	}
	update.Price, err = checkPrice(t, q, side, update.Strike.Pair)
	switch {
	case err != nil:
		return update, err
	case t.Trade && update.Strike.Bound != NoBound:
		return update, errors.New("a trade has no bid or ask alone: send its price as mid")
	case t.Trade && update.Strike.Pair == Collar:
		return update, errors.New("a traded collar says nothing of the level: send it as a standing quote")
	case t.Type == events.QuoteNormalSpread && update.Strike.TwoSided().IsATM() && update.Price.Mid != 0:
		return update, fmt.Errorf(`a normal_spread at offset 0 must be 0, not %s: send the ATM vol as type "normal"`,
			plain(update.Price.Mid))
	}
	return update, nil
}
