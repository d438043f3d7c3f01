package bus

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/services"
)

const (
	maxBatch = 4096
	// maxHeldBytes bounds a mailbox, and a batch that comes from the stream.
	maxHeldBytes = 8 << 20
	// inputBytes is about what a message takes beside its body.
	inputBytes = 200
	// A mailbox that has waited this long belongs to a stalled reader, and is not worth its memory.
	maxWait = 5 * time.Second
)

// mailbox holds a cursor's live messages, under its feed's lock. When it overflows it empties
// itself: the messages are still in the stream, where the cursor will fetch them.
type mailbox struct {
	// It holds every selected message whose sequence number is above floor.
	floor uint64
	queue []*services.Input
	bytes int
	// newest replaces queue for a cursor that needs only the last message of each subject.
	newest map[string]*services.Input
	ready  chan struct{}
}

func (m *mailbox) put(in *services.Input) {
	switch {
	case m.newest != nil:
		m.newest[in.Subject] = in
	case m.bytes > maxHeldBytes || len(m.queue) > 0 && in.Stored.Sub(m.queue[0].Stored) > maxWait:
		m.reset(in.Seq)
	default:
		m.queue = append(m.queue, in)
		m.bytes += inputBytes + len(in.Body)
	}
	Poke(m.ready)
}

func (m *mailbox) reset(floor uint64) {
	m.floor, m.queue, m.bytes = floor, nil, 0
	clear(m.newest)
	Poke(m.ready)
}

// take removes the next batch, and returns in order what it holds beyond a sequence number.
func (m *mailbox) take(after uint64) []*services.Input {
	inputs := m.queue
	switch {
	case len(m.newest) > 0:
		inputs = slices.SortedFunc(maps.Values(m.newest), func(a, b *services.Input) int { return cmp.Compare(a.Seq, b.Seq) })
		clear(m.newest)
	case len(inputs) > maxBatch:
		// A copy, so that the queue does not keep the batch alive.
		inputs, m.queue = inputs[:maxBatch], slices.Clone(inputs[maxBatch:])
		for _, in := range inputs {
			m.bytes -= inputBytes + len(in.Body)
		}
	default:
		m.queue, m.bytes = nil, 0
	}
	for len(inputs) > 0 && inputs[0].Seq <= after {
		inputs = inputs[1:]
	}
	return inputs
}
