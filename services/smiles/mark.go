package smiles

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/sabr"
)

// mark makes a node's event: its fit, moved to its level or its pin, with what that rests on.
func (c *core) mark(n *node) *events.Smile {
	level := &n.level
	if level.Followed {
		n.stamp = n.stamp.Join(c.book.Stamp())
	}
	event := new(n.fit)
	event.Time, event.Seq = c.timeOf(n), n.stamp.Seq
	event.QuoteTime = time.Unix(0, n.quoted.QuoteTime).UTC()
	age := func(at int64) float64 {
		if at == 0 {
			return 0
		}
		return math.Round(float64(max(n.stamp.Time-at, 0))/1e6) / 1e3
	}
	event.Mark = events.Mark{
		Basis: events.BasisQuoted, Error: level.Error, Sources: c.book.SourcesOf(n.quoted, *level),
		Age: age(level.Quoted), WingAge: age(n.view.WingTime), CurveAge: age(n.view.CurveTime),
		Stale: level.Stale || level.OldWings || level.OldCurve, Suspect: level.Suspect || level.Doubt != "",
	}
	if level.Error == 0 {
		// No quote is near the money, so the level is only as good as the fit.
		event.Mark.Error = event.ATM * event.StdErr.Alpha / event.Params.Alpha
	}
	if level.Followed {
		event.Mark.Basis = events.BasisFollowed
	}
	if level.Bounded {
		event.Mark.Basis = events.BasisBounded
	}
	c.moveToLevel(n, event)
	if level.Pin == nil || level.Pin.Spread != nil || event.Mark.Basis != events.BasisPinned {
		describeLevel(n, event)
	}
	if level.OldWings && (level.Pin == nil || level.Pin.Params == nil) && !level.Idle {
		degrade(event, "its shape is from wings last quoted on "+spokenTime(n.view.WingTime))
	}
	for _, doubt := range [...]string{level.Ignored, c.forwardsDoubt} {
		if doubt != "" {
			degrade(event, doubt)
		}
	}
	if level.OldCurve {
		degrade(event, "its forward is from a curve last quoted on "+spokenTime(n.view.CurveTime))
	}
	return event
}

func (c *core) moveToLevel(n *node, event *events.Smile) {
	level, market := &n.level, n.fit.ATM*n.level.Scale
	var moved sabr.Smile
	var err error
	switch {
	case level.Pin != nil:
		moved, err = pinnedSmile(smileOf(event), market, level.Pin)
	case level.Scale != 1 && event.Status != events.StatusHeld:
		moved, err = smileOf(event).MatchATM(market)
	default:
		return
	}
	if err == nil {
		err = moveSmile(event, moved)
	}
	switch {
	case err != nil:
		event.Mark.Basis = events.BasisQuoted
		degrade(event, "it stays at its last quotes, since the model cannot reach its pin or the market's level: "+err.Error())
		return
	case level.Pin == nil:
		return
	case level.Pin.Params != nil:
		// The desk has given the whole smile, so nothing is left of the fit but its strikes.
		event.Status, event.Reason = events.StatusOK, ""
		event.StdErr, event.AtBound, event.Donors, event.Prior = events.SABRErrors{}, nil, nil, nil
		event.Fit.RMS, event.Fit.MaxError = 0, 0
		for i := range event.Quotes {
			if q := &event.Quotes[i]; q.State != events.QuoteOutsideModel {
				q.Moved = roundMove(q.Moved + q.Model - q.Market)
				q.Market, q.State = q.Model, events.QuoteUsed
			}
		}
	}
	event.Mark.Basis, event.Mark.MarketATM = events.BasisPinned, market
}

// pinnedSmile is where a pin holds a smile whose ATM vol the market puts at a level.
func pinnedSmile(s sabr.Smile, market float64, pin *events.Pin) (sabr.Smile, error) {
	switch {
	case pin.ATM != nil:
		return s.MatchATM(*pin.ATM)
	case pin.Spread != nil:
		return s.MatchATM(market + *pin.Spread)
	}
	given, p := pin.Params, &s.Params
	p.Alpha, p.Rho, p.Nu, p.P = given.Alpha, given.Rho, given.Nu, given.P
	if given.Beta != nil {
		p.Beta = *given.Beta
	}
	if given.Shift != nil {
		p.Shift = *given.Shift
	}
	if given.Gamma != nil {
		p.Gamma = *given.Gamma
	}
	if given.NuRatio != nil {
		p.NuRatio = *given.NuRatio
	}
	if d := s.Model.Domain(); given.Gamma != nil && d.MaxGamma == 0 || given.NuRatio != nil && !d.UsesNuRatio {
		return s, fmt.Errorf("gamma is for zabr and nu_ratio for mixture_full, but the model is %s", s.Model.Name())
	}
	return s, s.Model.Domain().Check(*p, s.Forward, s.Years)
}

// moveSmile gives an event other parameters. Each quote keeps its distance from the smile.
func moveSmile(event *events.Smile, to sabr.Smile) error {
	atm, err := to.NormalVol(to.Forward)
	if err != nil {
		return err
	}
	event.Quotes = slices.Clone(event.Quotes)
	for i := range event.Quotes {
		q := &event.Quotes[i]
		move := atm - event.ATM
		vol, err := to.NormalVol(to.Forward + q.Offset)
		switch {
		case err != nil:
			vol, q.State = 0, events.QuoteOutsideModel
		case q.Model != 0:
			move = vol - q.Model
		}
		q.Model = vol
		q.Market += move
		q.Moved = roundMove(q.Moved + move)
	}
	event.Params, event.ATM = events.SABR(to.Params), atm
	return nil
}

// describeLevel says what is wrong with a level that rests on the node's own quotes.
func describeLevel(n *node, event *events.Smile) {
	switch level := &n.level; {
	case level.Doubt != "":
		event.Mark.Unconfirmed = true
		degrade(event, level.Doubt)
	case level.Idle && event.Status != events.StatusHeld:
		event.Status, event.Reason = events.StatusHeld, "all its quotes are stale: the newest is from "+spokenTime(n.quoted.QuoteTime)
		event.Quotes = slices.Clone(event.Quotes)
		for i := range event.Quotes {
			if q := &event.Quotes[i]; q.State != events.QuoteOutsideModel {
				q.State = events.QuoteStale
			}
		}
	case level.Stale:
		degrade(event, fmt.Sprintf("its level was last quoted on %s, and has followed the market since", spokenTime(level.Quoted)))
	}
}

// degrade puts a reason ahead of any other. A smile that is held stays so.
func degrade(event *events.Smile, reason string) {
	switch {
	case event.Status == events.StatusHeld:
		event.Reason += "; " + reason
	case event.Reason == "":
		event.Status, event.Reason = events.StatusDegraded, reason
	default:
		event.Status, event.Reason = events.StatusDegraded, reason+"; "+event.Reason
	}
}

func spokenTime(at int64) string { return time.Unix(0, at).UTC().Format("2 Jan 2006 15:04 UTC") }
