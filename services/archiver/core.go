package archiver

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/archive"
)

// maxUnfitted bounds the snapshots that wait for a closer LMM.
const maxUnfitted = 32

// core holds one market's newest events, undecoded until a snapshot needs them.
type core struct {
	market string
	store  Store
	stage  update.Stage
	// newest is by subject.
	newest map[string]*services.Input
	state
	// busy says that input has come since the last Flush. A backlog must not pass for a quiet feed.
	busy bool
	// writes are what the next Flush has to do, in order.
	writes []func(context.Context) error
}

// state is what a checkpoint holds beside events.
type state struct {
	// Last is the last event that changed the market.
	Last archive.Origin
	Day  day
	// Unfitted are the snapshots whose LMM may yet be bettered.
	Unfitted []unfitted
	// Doubtful is the place in the stream up to which held events may have been replaced unseen.
	Doubtful uint64
}

type unfitted struct {
	Name string
	Seq  uint64
}

func newCore(market string, store Store) *core {
	return &core{market: market, store: store, newest: map[string]*services.Input{}}
}

// Apply implements services.Core.
func (c *core) Apply(in *services.Input) {
	c.busy = true
	kind, _ := services.Split(in.Subject)
	if kind == events.KindLMM {
		c.takeLMM(in)
		return
	}
	if !c.stage.Add(kind, in) {
		return
	}
	c.closeBefore(c.stage.Held())
	for _, in := range c.stage.Held() {
		c.take(in)
	}
	c.stage.Clear()
}

// Missed notes that the stream has dropped events before they were read.
func (c *core) Missed() { c.Doubtful = c.Last.Seq }

func (c *core) take(in *services.Input) {
	kind, _ := services.Split(in.Subject)
	if kind == events.KindAudit {
		c.takeAudit(in)
		return
	}
	c.Last = originOf(in)
	c.Day.Unsaved = c.Day.Unsaved || kind != events.KindScreen
	switch {
	case !update.Removes(in):
		c.newest[in.Subject] = in
		if kind == events.KindScreen {
			c.Day.follow(as[events.Screen](in))
		}
	case kind == events.KindSmile:
		delete(c.newest, in.Subject)
	default:
		clear(c.newest)
		c.state = state{Last: c.Last}
	}
}

func (c *core) takeAudit(in *services.Input) {
	audit := as[events.Audit](in)
	if audit == nil {
		return
	}
	c.Day.noteCommand(audit)
	if command := audit.Command; command.Action == events.ActionSnapshot && audit.Refusal == nil {
		info := archive.Info{Name: command.Name, Time: audit.Clock, ID: command.ID, User: command.User, Reason: command.Reason}
		c.keep(c.assemble(info, originOf(in), in.Stored))
	}
	c.writes = append(c.writes, func(ctx context.Context) error { return c.store.Record(ctx, audit) })
}

// assemble makes a snapshot of the market as it now stands.
func (c *core) assemble(info archive.Info, origin archive.Origin, taken time.Time) *archive.Snapshot {
	s := &archive.Snapshot{Info: info, Origin: origin}
	s.Market = c.market
	s.Taken = taken.UTC()
	var lmm *events.LMM
	include := func(in *services.Input, at time.Time, seq uint64) {
		s.Seq = max(s.Seq, seq)
		s.Incomplete = s.Incomplete || c.Doubtful > 0 && in.Seq <= c.Doubtful
		if at.After(s.Time) {
			s.Time = at
		}
	}
	for _, in := range c.newest {
		decoded, _ := in.Decode() // An event that cannot be read is in no answer of the gateway's either.
		switch event := decoded.(type) {
		case *events.Smile:
			s.Smiles = append(s.Smiles, event)
			include(in, event.Time, event.Seq)
		case *events.Forwards:
			s.Forwards = event
			include(in, event.Time, event.Seq)
		case *events.Screen:
			s.Screen = event
		case *events.LMM:
			lmm = event
		}
	}
	s.Nodes = len(s.Smiles)
	slices.SortFunc(s.Smiles, func(a, b *events.Smile) int { return nodeOf(a).Compare(nodeOf(b)) })
	attach(s, lmm)
	return s
}

// keep has the next Flush store a snapshot.
func (c *core) keep(s *archive.Snapshot) {
	c.Unfitted = slices.DeleteFunc(c.Unfitted, func(u unfitted) bool { return u.Name == s.Name })
	if !s.LMMExact {
		c.Unfitted = append(c.Unfitted[max(0, len(c.Unfitted)+1-maxUnfitted):], unfitted{s.Name, s.Seq})
	}
	c.writes = append(c.writes, func(ctx context.Context) error { return c.store.Put(ctx, s) })
}

func attach(s *archive.Snapshot, lmm *events.LMM) {
	if lmm != nil {
		s.LMM = lmm
		s.LMMTime = lmm.Time
		s.LMMExact = lmm.Seq >= s.Seq
	}
}

// takeLMM gives a fit to the snapshots that were taken while it ran. None gets a fit that includes
// later ticks, as those may be the next day's.
func (c *core) takeLMM(in *services.Input) {
	c.newest[in.Subject] = in
	if len(c.Unfitted) == 0 {
		return
	}
	lmm := as[events.LMM](in)
	if lmm == nil {
		return
	}
	for _, u := range c.Unfitted {
		if lmm.Seq <= u.Seq {
			c.writes = append(c.writes, func(ctx context.Context) error { return c.refit(ctx, u, lmm) })
		}
	}
	c.Unfitted = slices.DeleteFunc(c.Unfitted, func(u unfitted) bool { return lmm.Seq >= u.Seq })
}

func (c *core) refit(ctx context.Context, u unfitted, lmm *events.LMM) error {
	s, err := c.store.Get(ctx, c.market, u.Name)
	if errors.Is(err, archive.ErrNotFound) || err == nil && s.Seq != u.Seq {
		return nil
	}
	if err != nil {
		// The snapshot stands as it is, and must not hold up those behind it.
		slog.Warn("a snapshot keeps an earlier LMM", "market", c.market, "error", err)
		return nil
	}
	attach(s, lmm)
	return c.store.Put(ctx, s)
}

// Flush implements services.Core.
func (c *core) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	if !c.busy {
		c.closeIfQuiet(now)
	}
	c.busy = false
	for len(c.writes) > 0 {
		if err := c.writes[0](ctx); err != nil {
			return nil, err
		}
		c.writes = slices.Delete(c.writes, 0, 1)
	}
	return nil, nil
}

func originOf(in *services.Input) archive.Origin {
	return archive.Origin{Seq: in.Seq, Stored: in.Stored}
}

// as is nil for an input that is not a T.
func as[T any](in *services.Input) *T {
	decoded, _ := in.Decode()
	event, _ := any(decoded).(*T)
	return event
}

func nodeOf(smile *events.Smile) period.Node {
	node, _ := period.ParseNode(smile.Expiry, smile.Tenor) // The smile service spelt them.
	return node
}
