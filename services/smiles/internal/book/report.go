package book

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/volstream/volstream/events"
)

// Closes is when the valuation date's marks close.
func (b *Book) Closes() time.Time { return b.closes }

// Screen describes the suspects, sources, pins and trades. The caller gives it its kind and market.
func (b *Book) Screen() *events.Screen {
	b.arrange()
	screen := &events.Screen{
		Time: b.Clock(), Seq: b.Newest.Seq, Closes: b.Closes(),
		Suspects: b.listSuspects(), Sources: b.listSources(), Pins: b.Pins(), Trades: make([]events.Trade, len(b.Trades)),
	}
	if quoted := b.curves.Quoted; quoted != 0 {
		screen.CurveTime = utc(quoted)
		screen.CurveStale = b.oldCurve(quoted) && slices.ContainsFunc(b.Nodes(), func(n *Node) bool {
			return n.live && b.basisOf(n).dated == quoted
		})
	}
	for i, t := range b.Trades {
		screen.Trades[i] = events.Trade{
			Expiry: t.Key.Expiry.String(), Tenor: t.Key.Tenor.String(), Time: t.Stamp.UTC(), Seq: t.Stamp.Seq,
			Source: t.Source, Offset: t.Offset, Vol: t.Vol, ATM: t.ATM, Used: t.Used,
		}
	}
	return screen
}

func (b *Book) listSuspects() []events.Suspect {
	listed := []events.Suspect{}
	for _, s := range b.Suspects {
		listed = append(listed, b.describe(s))
	}
	for _, n := range b.Nodes() {
		agreed := b.agree(n, false)
		nearest := b.spike(n, agreed)
		for i := range n.Tracks {
			t := &n.Tracks[i]
			s := events.Suspect{
				Type: events.SuspectQuote, Source: t.Source, Since: utc(t.Time), Time: utc(t.Time), Value: t.Vol,
			}
			switch {
			case n.suspectFrom(t.Source) != nil:
				continue
			case agreed.outvoted&(1<<i) != 0 && t.Time >= agreed.time-rivalWindow:
				s.State, s.Expected, s.Limit = events.SuspectOutvoted, agreed.vol, agreed.vol*b.settings.SuspectMove
				s.Reason = fmt.Sprintf("the ATM quote of %.1f bp%s is outvoted by sources at %.1f bp", t.Vol/bp, fromSource(t.Source), agreed.vol/bp)
			case nearest != 0 && agreed.counted&(1<<i) != 0:
				s.State, s.Expected, s.Limit = events.SuspectUnconfirmed, nearest, nearest*math.Expm1(spikeSize)
				s.Reason = fmt.Sprintf("the ATM quote of %.1f bp%s stands far out from all the nodes around it, the nearest of which is at %.1f bp",
					t.Vol/bp, fromSource(t.Source), nearest/bp)
			default:
				continue
			}
			s.ID, s.Expiry, s.Tenor = storedID(n, t.Source), n.Key.Expiry.String(), n.Key.Tenor.String()
			listed = append(listed, s)
		}
	}
	return listed
}

func (b *Book) describe(s *suspect) events.Suspect {
	out := events.Suspect{
		ID: strconv.Itoa(s.ID), Type: s.Type, State: events.SuspectHeld, Source: s.Source,
		Since: utc(s.Since), Time: utc(s.Time), Value: s.Value, Expected: s.Expected, Limit: s.Limit,
	}
	if s.Point != nil {
		out.Tenor = s.Point.String()
		out.Reason = fmt.Sprintf("the curve's %s point of %.3f%% is held back: its neighbours imply %.3f%%, which stands in for it",
			out.Tenor, 100*s.Value, 100*s.Expected)
		return out
	}
	key := s.Node
	if i := slices.IndexFunc(b.Trades, func(t *trade) bool { return t.Serial == s.Trade }); i >= 0 {
		key = b.Trades[i].Key
	}
	out.Expiry, out.Tenor, out.Limit = key.Expiry.String(), key.Tenor.String(), s.Expected*s.Limit
	switch {
	case s.Shown == s.Value:
		out.State = events.SuspectUnconfirmed
		out.Reason = fmt.Sprintf("the ATM quote of %.1f bp%s is on its own node only: the market implies %.1f bp, and nothing confirms it",
			s.Value/bp, fromSource(s.Source), s.Expected/bp)
	case s.Type == events.SuspectTrade:
		out.Reason = fmt.Sprintf("a trade%s that implies an ATM vol of %.1f bp is held back: the market implies %.1f bp",
			fromSource(s.Source), s.Value/bp, s.Expected/bp)
	default:
		out.Reason = fmt.Sprintf("the ATM quote of %.1f bp%s is held back: the market implies %.1f bp",
			s.Value/bp, fromSource(s.Source), s.Expected/bp)
	}
	return out
}

func (b *Book) listSources() []events.Source {
	nodes, outlived := map[string]int{}, map[string]bool{}
	for _, n := range b.nodes {
		var room [4]string
		quoting := room[:0]
		for i := range n.Entries {
			if e := &n.Entries[i]; !e.Removed && !slices.Contains(quoting, e.Source) {
				quoting = append(quoting, e.Source)
				nodes[e.Source]++
			}
		}
		newest := n.lastHeard()
		for _, s := range n.suspects {
			newest = max(newest, s.Time)
		}
		for i := range n.Tracks {
			if t := &n.Tracks[i]; b.outlived(t.Time, newest) {
				outlived[t.Source] = true
			}
		}
	}
	names := slices.AppendSeq(slices.Clone(b.Muted), maps.Keys(b.Heard))
	slices.Sort(names)
	listed := []events.Source{}
	for _, name := range slices.Compact(names) {
		s := events.Source{Name: name, Nodes: nodes[name], Muted: b.muted(name)}
		if at, heard := b.Heard[name]; heard {
			s.Time = utc(at)
			s.Dead = outlived[name] && !s.Muted && !b.settings.Plain() && b.calendar.exceeds(at, b.clock, b.settings.SourceMaxAge)
		}
		listed = append(listed, s)
	}
	return listed
}
