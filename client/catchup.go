package client

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
)

// The server's copy trails the live events by a moment. After a gap, a snapshot is taken again this
// often until it reaches them.
const (
	joinPause = 25 * time.Millisecond
	joinTries = 10
)

type node struct{ expiry, tenor string }

func nodeOf(smile *events.Smile) node { return node{smile.Expiry, smile.Tenor} }

// hearing is when a node's last live smile came, and the newest tick in it.
type hearing struct {
	seq     uint64
	removed bool
	at      time.Time
}

// catchUp lays a snapshot under the events that have arrived.
func (s *Surface) catchUp(ctx context.Context, afterGap bool) error {
	gaps, recent := s.gaps(), time.Now().Add(-settleAfter)
	s.mu.Lock()
	s.first = nil
	s.mu.Unlock()
	snapshot, err := s.joinedSnapshot(ctx, afterGap)
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		err = s.market.Update(s.changesFrom(snapshot, recent)...)
	}
	if err == nil && snapshot.Stalled != nil {
		s.market.SetStall(snapshot.Stalled)
		s.stallEnds = time.Now().Add(stallLapse)
	}
	s.trouble = err
	if err == nil {
		s.covered = gaps
	}
	s.announce()
	return err
}

// joinedSnapshot returns a snapshot that makes a whole market together with the live events: none
// is missing between the two, and every update that a page holds has arrived live as well.
func (s *Surface) joinedSnapshot(ctx context.Context, afterGap bool) (*events.Snapshot, error) {
	joined := !afterGap
	for try := 1; ; try++ {
		snapshot, pages, err := s.loadPages(ctx)
		if err != nil {
			return nil, err
		}
		s.inbox <- nil
		<-s.drained
		s.mu.Lock()
		first := s.first
		s.mu.Unlock()
		if joined || first == nil || try == joinTries {
			return snapshot, nil
		}
		at := slices.IndexFunc(snapshot.Smiles, func(smile *events.Smile) bool { return nodeOf(smile) == nodeOf(first) })
		joined = at >= 0 && snapshot.Smiles[at].Seq >= first.Seq
		if joined && pages == 1 { // Of several pages, those before the node's may be older.
			return snapshot, nil
		}
		time.Sleep(joinPause)
	}
}

func (s *Surface) loadPages(ctx context.Context) (whole *events.Snapshot, pages int, err error) {
	whole = new(events.Snapshot)
	for next := (events.SnapshotQuery{}); pages == 0 || next.After != ""; pages++ {
		page, err := request[events.Snapshot](ctx, s.conn, s.name, events.SnapshotSubject, next)
		if refused, ok := errors.AsType[*events.QueryError](err); ok && refused.Code == events.CodeNoData {
			return new(events.Snapshot), 1, nil
		}
		if err != nil {
			return nil, 0, err
		}
		if page.Forwards != nil {
			whole.Forwards = page.Forwards
		}
		whole.Smiles = append(whole.Smiles, slices.DeleteFunc(page.Smiles, func(s *events.Smile) bool { return s == nil })...)
		whole.Stalled = cmp.Or(page.Stalled, whole.Stalled)
		next.After = page.Next
	}
	return whole, pages, nil
}

// changesFrom lists what a snapshot adds, and a tombstone for each node that it lacks. What was heard
// live since the recent time stands, as the server may not have had it yet. It needs the lock.
func (s *Surface) changesFrom(snapshot *events.Snapshot, recent time.Time) []events.Event {
	var changes []events.Event
	if snapshot.Forwards != nil {
		changes = append(changes, snapshot.Forwards)
	}
	listed := map[node]bool{}
	for _, smile := range snapshot.Smiles {
		listed[nodeOf(smile)] = true
		if heard := s.heard[nodeOf(smile)]; heard.seq < smile.Seq || heard.at.Before(recent) && !heard.removed {
			changes = append(changes, smile)
		}
	}
	_, held := s.market.Latest()
	for _, smile := range held {
		if !listed[nodeOf(smile)] && s.heard[nodeOf(smile)].at.Before(recent) {
			tombstone := *smile
			tombstone.Removed = true
			changes = append(changes, &tombstone)
		}
	}
	return changes
}
