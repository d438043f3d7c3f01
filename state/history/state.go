package history

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// ErrBeyondReach marks a time at which the store does not hold the whole market.
var ErrBeyondReach = errors.New("beyond the reach of history")

// StateQuery asks for a market as it stood at a past time.
type StateQuery struct {
	Market string
	// At is a market time. Events at that very time are included.
	At time.Time
	// BeforeSeq, unless it is zero, leaves out the events of the command at that place among the ticks, and
	// all later ones. A command's events carry the time of the tick before it, however much later it came.
	BeforeSeq uint64
	// Newest is the time of the market's newest smile, if the asker knows it. InfluxDB may lag behind
	// the market, and then refuses a time that it has not yet reached.
	Newest time.Time
	// CurvesOptional accepts a state without Forwards where InfluxDB has none, as in history from
	// before curves were recorded.
	CurvesOptional bool
	// SkipLMM saves the search for an LMM that is not needed.
	SkipLMM bool
}

// State is the last event of each subject at or before a time.
type State struct {
	// Forwards is nil only if the query allowed that.
	Forwards *events.Forwards
	// Smiles has every node that was on the surface, by expiry and tenor. InfluxDB keeps no Quotes.
	Smiles []*events.Smile
	// LMM is nil if the store holds none from that time or before.
	LMM *events.LMM
	// LaterLMM is zero unless InfluxDB knows of a fit after LMM that it has not kept whole, and is then
	// that fit's time. At a whole minute it keeps the last fit.
	LaterLMM time.Time
}

func (q *StateQuery) check() error { return checkScope(q.Market, new(""), new(""), q.At, q.At) }

// excludes reports whether an event is later than the state that is asked for.
func (q *StateQuery) excludes(at time.Time, seq uint64) bool {
	return at.After(q.At) || q.BeforeSeq != 0 && seq >= q.BeforeSeq
}

func (q *StateQuery) beyondReach(format string, args ...any) error {
	return fmt.Errorf("%s at %s is %w: %s", q.Market, stamp(q.At), ErrBeyondReach, fmt.Sprintf(format, args...))
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

// surface holds a smile under each node's label, such as "5Yx10Y".
type surface map[string]*events.Smile

func labelOf(smile *events.Smile) string { return smile.Expiry + "x" + smile.Tenor }

// standing returns the nodes that have not been removed, in order.
func (s surface) standing() []*events.Smile {
	smiles := slices.DeleteFunc(slices.Collect(maps.Values(s)), func(smile *events.Smile) bool { return smile.Removed })
	slices.SortFunc(smiles, func(a, b *events.Smile) int {
		// Published nodes always parse.
		first, _ := period.ParseNode(a.Expiry, a.Tenor)
		second, _ := period.ParseNode(b.Expiry, b.Tenor)
		return cmp.Or(first.Compare(second), cmp.Compare(labelOf(a), labelOf(b)))
	})
	return smiles
}
