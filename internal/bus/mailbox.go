package bus

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/internal/services/core"
)

// The bounds of a batch, whether it comes from a mailbox or from the stream.
const (
	maxBatch      = 4096
	maxBatchBytes = 8 << 20
	// A mailbox that has waited this long belongs to a stalled reader, and is not worth its memory.
	maxWait = 5 * time.Second
)

// mailbox holds a cursor's live messages, under its feed's lock. When it overflows it empties
// itself: the messages are still in the stream, where the cursor will fetch them.
type mailbox struct {
	// It holds every selected message whose sequence number is above floor.
	floor uint64
	queue []*core.Input
	bytes int
	// newest replaces queue for a cursor that needs only the last message of each subject.
	newest map[string]*core.Input
	ready  chan struct{}
}

func (m *mailbox) put(in *core.Input) {
	switch {
	case m.newest != nil:
		m.newest[in.Subject] = in
	case len(m.queue) == maxBatch || m.bytes > maxBatchBytes || len(m.queue) > 0 && in.Stored.Sub(m.queue[0].Stored) > maxWait:
		m.reset(in.Seq)
	default:
		m.queue = append(m.queue, in)
		m.bytes += len(in.Body)
	}
	Poke(m.ready)
}

func (m *mailbox) reset(floor uint64) {
	m.floor, m.queue, m.bytes = floor, nil, 0
	clear(m.newest)
	Poke(m.ready)
}

// take empties the mailbox, and returns in order what it held beyond a sequence number.
func (m *mailbox) take(after uint64) []*core.Input {
	inputs := m.queue
	m.queue, m.bytes = nil, 0
	if len(m.newest) > 0 {
		inputs = slices.SortedFunc(maps.Values(m.newest), func(a, b *core.Input) int { return cmp.Compare(a.Seq, b.Seq) })
		clear(m.newest)
	}
	for len(inputs) > 0 && inputs[0].Seq <= after {
		inputs = inputs[1:]
	}
	return inputs
}
