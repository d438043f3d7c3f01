package book

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// The desk's commands. Each returns what it did, or an error and then has changed nothing. None moves the clock.

// ErrAbsent marks a command about something that the market does not have.
var ErrAbsent = errors.New("the market has no")

// pin is stored as JSON, since gob cannot tell a pointer to zero from none.
type pin struct {
	terms *events.Pin
}

// GobEncode implements gob.GobEncoder.
func (p *pin) GobEncode() ([]byte, error) { return json.Marshal(p.terms) }

// GobDecode implements gob.GobDecoder.
func (p *pin) GobDecode(data []byte) error { return json.Unmarshal(data, &p.terms) }

func (b *Book) commandStamp(seq uint64) Stamp {
	b.changes.Screen = true
	b.Newest.Seq = max(b.Newest.Seq, seq)
	return Stamp{Time: b.clock, Seq: seq}
}

func (b *Book) liveNode(key period.Node) (*Node, error) {
	if n := b.nodes[key]; n != nil && (n.live || n.Pin != nil) {
		return n, nil
	}
	return nil, fmt.Errorf("%w node %s", ErrAbsent, key)
}

// Pin holds a node as the desk says, in place of any earlier pin. Its quotes go on marking the rest of the market.
func (b *Book) Pin(key period.Node, terms *events.Pin, seq uint64) error {
	n, err := b.liveNode(key)
	if err != nil {
		return err
	}
	n.Pin = &pin{terms}
	b.Touch(n, b.commandStamp(seq))
	return nil
}

// Unpin gives a node back to the market.
func (b *Book) Unpin(key period.Node, seq uint64) error {
	n := b.nodes[key]
	if n == nil || n.Pin == nil {
		return fmt.Errorf("%w pin on %s", ErrAbsent, key)
	}
	n.Pin = nil
	b.Touch(n, b.commandStamp(seq))
	return nil
}

// Pins lists the pins in force, by expiry and tenor.
func (b *Book) Pins() []events.Pin {
	pins := []events.Pin{}
	for _, n := range b.Nodes() {
		if n.Pin != nil {
			pins = append(pins, *n.Pin.terms)
		}
	}
	return pins
}

// Mute leaves a source's quotes out of the marks, or with muted false brings them back.
func (b *Book) Mute(source string, muted bool, seq uint64) error {
	switch {
	case !muted && !b.muted(source):
		return fmt.Errorf("%w muted source %q", ErrAbsent, source)
	case !muted:
		b.Muted = slices.DeleteFunc(b.Muted, func(name string) bool { return name == source })
	case !b.sources[source]:
		return fmt.Errorf("%w source %q", ErrAbsent, source)
	case !b.muted(source):
		b.Muted = append(b.Muted, source)
	}
	stamp := b.commandStamp(seq)
	b.dropSuspects(stamp, func(s *suspect) bool { return s.Source == source && s.Point == nil })
	for _, n := range b.Nodes() {
		if slices.ContainsFunc(n.Entries, func(e entry) bool { return e.Source == source }) {
			b.resettle(n, stamp)
		}
	}
	b.rejudge(stamp)
	return nil
}

// resettle settles a node that has lost quotes. A suspect that now has nothing to be judged against is its first quote.
func (b *Book) resettle(n *Node, stamp Stamp) {
	b.settle(n, b.clock, false)
	b.Touch(n, stamp)
	if n.Settled == 0 && len(n.suspects) > 0 {
		b.release(n.suspects[0], ownOnly, stamp)
	}
}

// RemoveNode withdraws all of a node's quotes, and its pin. A later quote brings it back.
func (b *Book) RemoveNode(key period.Node, seq uint64) error {
	n, err := b.liveNode(key)
	if err != nil {
		return err
	}
	stamp := b.commandStamp(seq)
	b.dropSuspects(stamp, func(s *suspect) bool { return s.node == n })
	for i := range n.Entries {
		// The trace stands against a resend of the same tick.
		n.Entries[i].Removed = true
	}
	n.Pin, n.Vouched, n.ATMs = nil, false, nil
	b.resettle(n, stamp)
	return nil
}

// Resolve accepts or dismisses a suspect, by the ID that Screen gives it, and returns what it was.
// An accepted quote sets its own node alone. An accepted trade has no node, and so moves the market.
func (b *Book) Resolve(id string, accept bool, seq uint64) (events.Suspect, error) {
	b.arrange()
	listed := b.listSuspects()
	i := slices.IndexFunc(listed, func(s events.Suspect) bool { return s.ID == id })
	if i < 0 {
		return events.Suspect{}, fmt.Errorf("%w suspect %q: it may have been confirmed, corrected or withdrawn", ErrAbsent, id)
	}
	stamp := Stamp{Time: b.clock, Seq: seq}
	var err error
	if serial, notSerial := strconv.Atoi(id); notSerial == nil {
		err = b.resolveHeld(serial, accept, stamp)
	} else {
		b.resolveStored(listed[i], accept, stamp)
	}
	if err == nil {
		b.commandStamp(seq)
	}
	return listed[i], err
}

func (b *Book) resolveHeld(serial int, accept bool, stamp Stamp) error {
	s := b.Suspects[slices.IndexFunc(b.Suspects, func(s *suspect) bool { return s.ID == serial })]
	switch {
	case !accept:
	case s.Point != nil:
		if err := b.acceptPoint(s, stamp); err != nil {
			return err
		}
	case s.node != nil:
		b.release(s, ownOnly, stamp)
		b.prefer(s.node, s.Source, stamp)
	default:
		b.releaseJump([]*suspect{s}, stamp)
		b.rejudge(stamp)
	}
	b.dropSuspect(s, stamp)
	return nil
}

// resolveStored deals with a quote that is in the book, but is outvoted or stands out from its neighbours.
func (b *Book) resolveStored(s events.Suspect, accept bool, stamp Stamp) {
	key, _ := period.ParseNode(s.Expiry, s.Tenor) // listSuspects wrote them
	if accept {
		b.prefer(b.nodes[key], s.Source, stamp)
	} else {
		b.withdraw(b.nodes[key], func(source string) bool { return source == s.Source }, stamp)
	}
}

// prefer makes a source's level a node's mark, by withdrawing the sources that disagree with it.
func (b *Book) prefer(n *Node, source string, stamp Stamp) {
	n.Vouched = true
	chosen := n.track(source)
	if chosen == nil {
		return
	}
	var against []string
	for i := range n.Tracks {
		t := &n.Tracks[i]
		if !b.near(vote{track: chosen, vol: b.carry(n, chosen, true)}, vote{track: t, vol: b.carry(n, t, true)}) {
			against = append(against, t.Source)
		}
	}
	b.withdraw(n, func(source string) bool { return slices.Contains(against, source) }, stamp)
}

func (b *Book) withdraw(n *Node, matches func(source string) bool, stamp Stamp) {
	for i := range n.Entries {
		e := &n.Entries[i]
		e.Removed = e.Removed || matches(e.Source)
	}
	b.resettle(n, stamp)
}

// storedID names a suspect that is in the book, and so has no serial number, safely for a URL.
func storedID(n *Node, source string) string {
	return strings.TrimSuffix(fmt.Sprintf("%s-%x", n.Key, source), "-")
}
