package query

import (
	"slices"

	"github.com/volstream/volstream/events"
)

// WatchStalls has every market ask stalls whether its marks have stopped. Call it before any query.
func (ms *Markets) WatchStalls(stalls func(market string) []events.Stall) { ms.stalls = stalls }

// Stalls lists the services that have stopped keeping a market up to date.
func (ms *Markets) Stalls(market string) []events.Stall {
	if ms.stalls == nil {
		return nil
	}
	return ms.stalls(market)
}

// MarksStall returns why a market's marks have stopped, or nil if they have not.
func (ms *Markets) MarksStall(market string) *events.Stall {
	stalls := ms.Stalls(market)
	if i := slices.IndexFunc(stalls, func(s events.Stall) bool { return s.Marks }); i >= 0 {
		return &stalls[i]
	}
	return nil
}

// SetStall makes every answer say that the marks have stopped, or with nil that they have resumed.
func (m *Market) SetStall(stall *events.Stall) { m.stall.Store(stall) }

// Stall returns what SetStall was last given.
func (m *Market) Stall() *events.Stall { return m.stall.Load() }

// holdAnswer marks an answer from a stalled market as held: it has the last good parameters, and
// newer ticks may be waiting.
func holdAnswer(a *events.VolAnswer, stall *events.Stall) {
	if stall == nil {
		return
	}
	a.Stalled = new(*stall)
	a.Status = events.StatusHeld
	for i := range a.Smiles {
		a.Smiles[i].Status = events.StatusHeld
		a.Smiles[i].Reason = HeldReason(stall, a.Smiles[i].Reason)
	}
}

// HeldSmile returns a smile as it is served during a stall, which may be nil.
func HeldSmile(smile *events.Smile, stall *events.Stall) *events.Smile {
	if stall == nil {
		return smile
	}
	held := *smile
	held.Status = events.StatusHeld
	held.Reason = HeldReason(stall, smile.Reason)
	return &held
}

// HeldReason puts a stall before the reason that a result has of its own.
func HeldReason(stall *events.Stall, own string) string {
	if own == "" {
		return stall.Reason
	}
	return stall.Reason + "; " + own
}
