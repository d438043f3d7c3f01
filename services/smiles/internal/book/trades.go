package book

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/option"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/smiles/internal/book/internal/levels"
)

const (
	// keptTrades is how many recent trades are shown, and checked for resends.
	keptTrades = 100
	// A print beyond tradeSurprise deviations makes the whole surface less certain.
	tradeSurprise = 3.0
)

// What makes the level that a trade implies uncertain, each as one deviation.
const (
	// tradeNoise is that of a straddle at the money, as a share of the vol.
	tradeNoise = 0.005
	// skewDoubt is the share of the smile's rise to the strike that may be wrong.
	skewDoubt = 0.3
	// forwardDoubt is how far the curve's forward may be from the one that the deal was struck on.
	forwardDoubt = 1.5 * bp
	// reachDoubt is the error in a level for each factor of e by which the trade lies beyond the nodes.
	reachDoubt = 0.15
)

// trade is one print.
type trade struct {
	Serial int
	// Key is the swaption as it was sent.
	Key              period.Node
	Stamp            Stamp
	Source, ID       string
	Strike           tick.Strike
	Mid              float64
	Offset, Vol, ATM float64
	Used             bool
}

// Skew gives how far a node's vol at an offset lies above its ATM vol, or false if it has no smile there.
type Skew func(node *Node, offset float64) (float64, bool)

// ofStrangle is the mean rise at an offset and at its opposite.
func (s Skew) ofStrangle(node *Node, width float64) (float64, bool) {
	above, hasAbove := s(node, width)
	below, hasBelow := s(node, -width)
	return (above + below) / 2, hasAbove && hasBelow
}

// ApplyTrade lets a print tell the level through the smiles' shapes. It never becomes a node. If it
// returns an error, the book is as it was.
func (b *Book) ApplyTrade(t *tick.Quote, seq uint64, skew Skew) error {
	stamp := Stamp{Time: t.Time.UnixNano(), Seq: seq}
	if t.Replace || slices.ContainsFunc(t.Updates, func(u tick.Update) bool { return u.Remove }) {
		return errors.New("a trade cannot replace or remove quotes: dismiss a wrong one with a command")
	}
	if err := b.checkSourceRoom(t.Source); err != nil {
		return err
	}
	rolling, err := b.conventions.Rolling(b.dateAt(stamp.Time), t.Node)
	if err != nil {
		return err
	}
	deal := &Node{Key: t.Node}
	basis, err := b.basisOfTick(deal, t, stamp.Time)
	if err != nil {
		return err
	}
	if !basis.hasForward {
		return errors.New("a trade needs a forward: send a curve first, or give the trade its forward")
	}
	prints := make([]*suspect, len(t.Updates))
	trades := make([]*trade, len(t.Updates))
	for i, update := range t.Updates {
		trades[i] = &trade{Key: t.Node, Stamp: stamp, Source: t.Source, ID: t.ID, Strike: update.Strike, Mid: update.Price.Mid}
		prints[i] = &suspect{Type: events.SuspectTrade, Node: rolling, Source: t.Source, Since: stamp.Time, Time: stamp.Time}
		if err := b.readTrade(trades[i], prints[i], update, basis, skew); err != nil {
			return fmt.Errorf("the trade's %s at %s: %w", update.Price.Type, update.Strike, err)
		}
	}
	b.hear(t.Source, stamp.Time)
	for i := range trades {
		if !slices.ContainsFunc(b.Trades, trades[i].resends) {
			b.screenTrade(trades[i], prints[i], stamp)
		}
	}
	return nil
}

func (t *trade) resends(u *trade) bool {
	return t.Key == u.Key && t.Stamp.Time == u.Stamp.Time && t.Source == u.Source && t.ID == u.ID && t.Strike == u.Strike && t.Mid == u.Mid
}

// readTrade finds a print's vol, the level that this implies, and how uncertain that is.
func (b *Book) readTrade(t *trade, s *suspect, update tick.Update, basis basis, skew Skew) error {
	e := entry{Strike: update.Strike, Time: s.Time, Price: update.Price}
	basis.convert(&e)
	if !e.Converted || e.Price.Type == events.QuoteNormalSpread {
		return errors.New(cmp.Or(e.Trouble, "it needs a curve, and must be a vol or a premium"))
	}
	t.Offset, t.Vol = e.Strike.Offset(basis.forward), e.Vol
	if e.Strike.Pair == tick.Strangle {
		skew = skew.ofStrangle
	}
	level, shares := b.surfaceAt(s.Node)
	if level == 0 {
		return errors.New("the market has no marks yet for a trade to move: send standing quotes first")
	}
	var rise, weight, expiry, tenor float64
	for _, share := range shares {
		if up, ok := skew(b.layout.byPlace[share.Node], t.Offset); ok {
			rise += share.Weight * up
			weight += share.Weight
		}
		expiry += share.Weight * math.Log(share.Node.Expiry.Years())
		tenor += share.Weight * math.Log(share.Node.Tenor.Years())
	}
	if weight == 0 {
		return errors.New("the smiles have no vol at its strike")
	}
	rise /= weight
	t.ATM = t.Vol * level / max(level+rise, level/10)
	reach := math.Hypot(math.Log(s.Node.Expiry.Years())-expiry, math.Log(s.Node.Tenor.Years())-tenor)

	s.Value, s.Expected = t.ATM, level
	for _, doubt := range [...]float64{
		tradeNoise, e.Spread / 2 / level, skewDoubt * rise / level, reachDoubt * reach,
		forwardDoubt * forwardExposure(e, basis, level+rise) / level,
	} {
		s.Noise += doubt * doubt
	}
	return nil
}

// forwardExposure is how far the vol that a premium implies moves with the forward: its delta over its vega.
func forwardExposure(e entry, basis basis, vol float64) float64 {
	if e.Price.Type != events.QuotePremium || !e.Strike.Absolute {
		return 0
	}
	contract := option.European{Forward: basis.forward, Strike: e.Strike.Level, Years: basis.swap.Years}
	delta := contract.BachelierDelta(vol) // the payer's
	switch e.Price.Side {
	case events.SideReceiver:
		delta--
	case events.SideStraddle:
		delta -= 0.5 // for each of its two options
	}
	const largest = 1e3
	exposure := math.Abs(delta) / contract.BachelierVega(vol)
	if !(exposure < largest) {
		return largest
	}
	return exposure
}

// surfaceAt interpolates the marks, and returns zero if there are none.
func (b *Book) surfaceAt(place period.Node) (vol float64, shares []cube.Share) {
	layout := b.arrange()
	shares = layout.grid.Shares(place)
	var total float64
	for _, share := range shares {
		if mark := b.agree(layout.byPlace[share.Node], true).vol; mark != 0 {
			vol += share.Weight * mark
			total += share.Weight
		}
	}
	if total == 0 {
		return 0, nil
	}
	return vol / total, shares
}

func (b *Book) screenTrade(t *trade, s *suspect, stamp Stamp) {
	b.Serial++
	t.Serial, s.Trade = b.Serial, b.Serial
	b.Trades = append(b.Trades[max(len(b.Trades)+1-keptTrades, 0):], t)
	b.changes.Screen = true

	s.place = levels.PlaceOf(s.Node)
	s.Limit = b.tradeLimit(s)
	switch {
	case b.settings.Plain() || b.muted(s.Source) || b.stale(s.Time):
	case math.Abs(b.miss(s)) <= s.Limit:
		b.acceptTrade(s, alone, stamp)
		b.rejudge(stamp)
	default:
		if s.Time-b.clock > int64(tick.MaxAhead) {
			b.advance(stamp)
		}
		b.addSuspect(s, stamp)
		b.confirm(s, stamp)
	}
	// The nearest node answers for the trade, since clients wait for an event with its number.
	if shares := b.arrange().grid.Shares(s.Node); shares != nil {
		nearest := slices.MaxFunc(shares, func(p, q cube.Share) int { return cmp.Compare(p.Weight, q.Weight) })
		b.Touch(b.layout.byPlace[nearest.Node], stamp)
	}
}

// tradeLimit is how far a print may lie from the surface. As for a quote, jumps elsewhere do not widen it.
func (b *Book) tradeLimit(s *suspect) float64 {
	var quoted int64
	for _, share := range b.arrange().grid.Shares(s.Node) {
		quoted = max(quoted, b.layout.byPlace[share.Node].lastHeard())
	}
	daily := b.Levels.DailyVariance(s.place)
	unseen := daily * b.calendar.marketDays(b.clock, max(b.clock, s.Time))
	byTime := daily * b.calendar.marketDays(quoted, max(quoted, s.Time))
	// A very uncertain print is held when it is far out all the same, so that somebody looks at it.
	widest := b.settings.HoldMove / surprising
	noise := min(s.Noise, widest*widest)
	return b.limit(min(b.Levels.Variance(s.place)+unseen, byTime) + noise)
}

// acceptTrade tells the filter of a trade's level.
func (b *Book) acceptTrade(s *suspect, proof evidence, stamp Stamp) {
	b.advance(Stamp{Time: s.Time, Seq: stamp.Seq})
	b.endRound(s.Time)
	surprise := b.miss(s)
	if math.IsNaN(surprise) {
		return
	}
	daily, common := b.Levels.DailyVariance(s.place), b.Levels.Variance(s.place)
	noise := s.Noise + daily*float64(b.clock-s.Time)/float64(day)
	if excess := surprise*surprise/(tradeSurprise*tradeSurprise) - common - noise; excess > 0 {
		// Either the print is odd or the market is livelier than was thought. Unless others have told which,
		// or the move is too rare to believe, each is given half.
		odd := 0.5
		switch {
		case proof == together:
			odd = 0
		case b.isRare(surprise, s.place):
			odd = 1
		}
		noise += odd * excess
		b.Levels.Doubt(1 + (1-odd)*excess/max(common, leastNoise*leastNoise))
	}
	b.Levels.Observe(s.place, surprise, noise)
	b.Informed = max(b.Informed, s.Time)
	b.Newest = b.Newest.Join(Stamp{Time: s.Time, Seq: stamp.Seq})
	b.changes.Levels, b.changes.Screen = true, true
	for _, t := range b.Trades {
		t.Used = t.Used || t.Serial == s.Trade
	}
}
