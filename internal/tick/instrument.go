package tick

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/period"
)

// maxInstrumentYears bounds a maturity, and with it the work that one quote can cause.
const maxInstrumentYears = 60

var (
	cmsSpread     = scale{"CMS spread", -0.05, 0.05, 0.003}
	correlation   = scale{"correlation", -1, 1, 0.8}
	spreadPremium = scale{"premium", 0, 0.2, 0.003}
)

// Instrument is a checked tick of a cap, a CMS swap or a spread option.
type Instrument struct {
	Terms      events.InstrumentTerms
	Time       time.Time
	ID, Source string
	Replace    bool
	// Quotes are sorted by strike, one for each. They have no terms, source or time of their own.
	Quotes []events.InstrumentQuote
	// Removed are the strikes that it withdraws.
	Removed []Strike
}

// StrikeOf is the strike of a quote on an instrument.
func StrikeOf(q *events.InstrumentQuote) Strike {
	if q.Strike != nil {
		return Strike{Level: *q.Strike, Absolute: true}
	}
	return Strike{Level: q.Offset}
}

// term is a period that a subject and a body may each give.
type term struct {
	name, inBody string
	normal       *string
}

// checkTerms reads the periods that follow the market in a subject. Further tokens are the feed's own.
func checkTerms(subject string, kind events.Kind, market string, terms ...term) ([]period.Period, error) {
	rest, ours := strings.CutPrefix(subject, "vol."+string(kind)+".")
	if !ours {
		form := "vol." + string(kind) + ".<market>"
		for _, t := range terms {
			form += ".<" + t.name + ">"
		}
		return nil, fmt.Errorf("a %s tick belongs on the subject %s, not %.200s", kind, form, subject)
	}
	tokens := append(strings.Split(rest, "."), make([]string, len(terms))...)
	if err := checkMarket(tokens[0], market); err != nil {
		return nil, err
	}
	periods := make([]period.Period, len(terms))
	for i, t := range terms {
		p, err := instrumentPeriod(t.name, cmp.Or(t.inBody, tokens[i+1]))
		if err != nil {
			return nil, err
		}
		if inSubject, err := period.Parse(tokens[i+1]); err == nil && inSubject != p {
			return nil, fmt.Errorf("the subject says %s %s but the body says %s", t.name, inSubject, p)
		}
		periods[i] = p
		*t.normal = p.String()
	}
	return periods, nil
}

func instrumentPeriod(name, text string) (period.Period, error) {
	p, err := period.Parse(text)
	switch {
	case text == "":
		return p, fmt.Errorf("%s is missing: write it like 5Y", name)
	case err != nil:
		return p, fmt.Errorf("%s: %w", name, err)
	case p.Years() > maxInstrumentYears:
		return p, fmt.Errorf("%s %s is above the limit of %dY", name, p, maxInstrumentYears)
	}
	return p, nil
}

func checkCap(subject string, t *events.CapTick, arrived time.Time) (*Instrument, error) {
	out := &Instrument{Time: t.Time, ID: t.ID, Source: t.Source, Replace: t.Replace}
	terms := &out.Terms
	terms.Product = string(events.KindCap)
	periods, err := checkTerms(subject, events.KindCap, t.Market, term{"maturity", t.Maturity, &terms.Maturity})
	if err != nil {
		return nil, err
	}
	if t.Start != "" {
		start, err := instrumentPeriod("start", t.Start)
		if err != nil {
			return nil, err
		}
		if start.Years() >= periods[0].Years() {
			return nil, fmt.Errorf("start %s is not before maturity %s: both run from the spot date", start, periods[0])
		}
		terms.Start = start.String()
	}
	if t.Index != "" {
		index, err := instrumentPeriod("index", t.Index)
		if err := cmp.Or(err, caplet.CheckIndex(index)); err != nil {
			return nil, err
		}
		terms.Index = index.String()
	}
	units := map[events.QuoteType]scale{
		events.QuoteNormal: normalVol, events.QuoteLognormal: lognormalVol, events.QuotePremium: premium,
	}
	shared := events.InstrumentQuote{Type: t.Type, Shift: t.Shift, Side: t.Side, PremiumPaid: t.PremiumPaid}
	return out.withOptions(t.Quotes, shared, units, "normal, lognormal or premium", arrived)
}

func checkSpread(subject string, t *events.SpreadTick, arrived time.Time) (*Instrument, error) {
	out := &Instrument{Time: t.Time, ID: t.ID, Source: t.Source, Replace: t.Replace}
	terms := &out.Terms
	terms.Product = string(events.KindSpread)
	periods, err := checkTerms(subject, events.KindSpread, t.Market,
		term{"long", t.Long, &terms.Long}, term{"short", t.Short, &terms.Short}, term{"expiry", t.Expiry, &terms.Expiry})
	if err != nil {
		return nil, err
	}
	if periods[0].Years() <= periods[1].Years() {
		return nil, fmt.Errorf("long is %s and short is %s: long must be the longer tenor", periods[0], periods[1])
	}
	units := map[events.QuoteType]scale{
		events.QuoteNormal: normalVol, events.QuotePremium: spreadPremium, events.QuoteCorrelation: correlation,
	}
	shared := events.InstrumentQuote{Type: t.Type, Side: t.Side, PremiumPaid: t.PremiumPaid}
	return out.withOptions(t.Quotes, shared, units, "normal, premium or correlation", arrived)
}

func checkCMS(subject string, t *events.CMSTick, arrived time.Time) (*Instrument, error) {
	out := &Instrument{Time: t.Time, ID: t.ID, Source: t.Source, Replace: t.Replace}
	terms := &out.Terms
	terms.Product = string(events.KindCMS)
	periods, err := checkTerms(subject, events.KindCMS, t.Market,
		term{"tenor", t.Tenor, &terms.Tenor}, term{"maturity", t.Maturity, &terms.Maturity})
	if err != nil {
		return nil, err
	}
	switch err := out.checkHeader(len(t.Quotes), arrived); {
	case err != nil:
		return nil, err
	case min(periods[0].Years(), periods[1].Years()) < 1:
		return nil, errors.New("a CMS swap needs a tenor and a maturity of at least 1Y")
	case len(t.Quotes) > 1:
		return nil, fmt.Errorf("a CMS swap has one quote, not %d", len(t.Quotes))
	case len(t.Quotes) == 0:
	case t.Quotes[0].Remove:
		out.Removed = []Strike{{}}
	default:
		var quote events.InstrumentQuote
		q := t.Quotes[0]
		if err := setValue(&quote, cmsSpread, &events.Quote{Mid: q.Mid, Bid: q.Bid, Ask: q.Ask}); err != nil {
			return nil, err
		}
		out.Quotes = append(out.Quotes, quote)
	}
	return out, nil
}

func (t *Instrument) checkHeader(quotes int, arrived time.Time) error {
	switch {
	case max(len(t.ID), len(t.Source)) > MaxLabel:
		return fmt.Errorf("id or source has %d bytes, above the limit of %d", max(len(t.ID), len(t.Source)), MaxLabel)
	case quotes > MaxStrikes:
		return fmt.Errorf("the tick has %d strikes, above the limit of %d", quotes, MaxStrikes)
	case quotes == 0 && !t.Replace:
		return errors.New("quotes is missing or empty")
	}
	return checkTime(t.Time, arrived)
}

// withOptions takes the sound quotes of a tick, and refuses it only if it has none.
func (t *Instrument) withOptions(
	quotes []events.Quote, shared events.InstrumentQuote, units map[events.QuoteType]scale, types string, arrived time.Time,
) (*Instrument, error) {
	if err := t.checkHeader(len(quotes), arrived); err != nil {
		return nil, err
	}
	unit, known := units[shared.Type]
	switch paid := shared.PremiumPaid; {
	case !known && slices.ContainsFunc(quotes, func(q events.Quote) bool { return !q.Remove }):
		return nil, fmt.Errorf("type must be %s, not %.20q", types, shared.Type)
	case paid != "" && paid != events.PaidForward && paid != events.PaidSpot:
		return nil, fmt.Errorf("premium_paid must be forward or spot, not %.20q", paid)
	}
	var causes []error
	for i := range quotes {
		err := t.add(&quotes[i], shared, unit)
		if err != nil && len(quotes) > 1 {
			err = fmt.Errorf("%w, in quote %d of %d", err, i+1, len(quotes))
		}
		if err != nil {
			causes = append(causes, err)
		}
	}
	if len(causes) > 0 && len(causes) == len(quotes) {
		return nil, causes[0]
	}
	slices.SortStableFunc(t.Quotes, func(a, b events.InstrumentQuote) int { return StrikeOf(&a).Compare(StrikeOf(&b)) })
	t.Quotes = slices.CompactFunc(t.Quotes, func(a, b events.InstrumentQuote) bool {
		return StrikeOf(&a) == StrikeOf(&b) && a.Mid == b.Mid && a.Spread == b.Spread && a.Side == b.Side
	})
	for i := range t.Quotes {
		at := StrikeOf(&t.Quotes[i])
		if i > 0 && at == StrikeOf(&t.Quotes[i-1]) || slices.Contains(t.Removed, at) {
			return nil, fmt.Errorf("%s is quoted twice, with different values", at)
		}
	}
	if len(causes) > 0 {
		return t, &LeftOutError{Causes: causes}
	}
	return t, nil
}

func (t *Instrument) add(q *events.Quote, quote events.InstrumentQuote, unit scale) error {
	if q.Width != nil {
		return errors.New("strangles and collars are for swaptions alone: send each strike")
	}
	at, err := checkStrike(q, "")
	if err != nil {
		return err
	}
	quote.Offset = at.Level
	if at.Absolute {
		quote.Strike, quote.Offset = &at.Level, 0
	}
	if q.Remove {
		t.Removed = append(t.Removed, StrikeOf(&quote))
		return nil
	}
	quote.Side = cmp.Or(q.Side, quote.Side)
	if err := cmp.Or(keepTermsOfType(&quote), setValue(&quote, unit, q)); err != nil {
		return err
	}
	t.Quotes = append(t.Quotes, quote)
	return nil
}

var optionSides = map[events.Side]events.Side{
	"": events.SideCap, events.SideCap: events.SideCap, events.SidePayer: events.SideCap,
	events.SideFloor: events.SideFloor, events.SideReceiver: events.SideFloor, events.SideStraddle: events.SideStraddle,
}

// keepTermsOfType clears what a quote's type has no use for, and checks the rest.
func keepTermsOfType(q *events.InstrumentQuote) error {
	side, known := optionSides[q.Side]
	if !known {
		return fmt.Errorf("side must be cap, floor or straddle, not %.20q", q.Side)
	}
	q.Side = side
	if q.Type != events.QuotePremium {
		q.Side, q.PremiumPaid = "", ""
	}
	if q.Type != events.QuoteLognormal {
		q.Shift = 0
	}
	return shift.check(q.Shift)
}

func setValue(quote *events.InstrumentQuote, unit scale, q *events.Quote) error {
	if q.Mid == nil && (q.Bid == nil || q.Ask == nil) {
		return errors.New("a quote needs a mid, or both a bid and an ask")
	}
	var price Price
	err := price.setValue(unit, q)
	quote.Mid, quote.Spread = price.Mid, price.Spread
	return err
}
