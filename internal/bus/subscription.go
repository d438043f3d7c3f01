package bus

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

const (
	maxBatch = 4096
	// maxQueueBytes bounds a subscription's queue, and a batch that comes from the stream.
	maxQueueBytes = 8 << 20
	// inputBytes is about what a message takes beside its body.
	inputBytes = 200
	// A queue that has waited this long belongs to a stalled reader, and is not worth its memory.
	maxQueueAge = 5 * time.Second
)

// Filter picks messages by the kind and the market in their subjects, vol.<kind>.<market>...
type Filter struct {
	// Market and Kinds pick everything when empty.
	Market string
	Kinds  []events.Kind
	// NewestOnly skips each message that a later one on the same subject has replaced.
	NewestOnly bool
}

// subjects allow any number of tokens after the market, so that a malformed tick gets its reject.
func (f Filter) subjects() []string {
	if f.Market == "" && len(f.Kinds) == 0 {
		return nil
	}
	kinds := f.Kinds
	if len(kinds) == 0 {
		kinds = []events.Kind{"*"}
	}
	var subjects []string
	for _, kind := range kinds {
		prefix := "vol." + string(kind) + "." + cmp.Or(f.Market, "*")
		subjects = append(subjects, prefix, prefix+".>")
	}
	return subjects
}

func (f Filter) after(seq uint64) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		FilterSubjects: f.subjects(), DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: seq + 1,
	}
}

func (f Filter) newest() jetstream.ConsumerConfig {
	subjects := f.subjects()
	if subjects == nil {
		subjects = []string{"vol.>"}
	}
	return jetstream.ConsumerConfig{FilterSubjects: subjects, DeliverPolicy: jetstream.DeliverLastPerSubjectPolicy}
}

// Subscription gives one reader the messages that pass its filter, in order and in bounded batches.
// While the reader keeps up they come from a queue that Follow fills. A queue that overflows is
// emptied, and the reader then pages through the stream itself until it has caught up.
type Subscription struct {
	stream   *Stream
	filter   Filter
	position uint64
	ready    chan struct{}

	// The rest is under the stream's lock. The queue has every message whose number is above floor.
	floor uint64
	queue []*services.Input
	bytes int
	// newest stands in for the queue of a filter with NewestOnly.
	newest map[string]*services.Input
}

// Batch is the messages that one call of Next found.
type Batch struct {
	Inputs []*services.Input
	// Evicted counts the messages, wanted or not, that retention removed before they were read.
	Evicted uint64
	// More says that further messages were already waiting.
	More bool
}

// Subscribe starts after a sequence number. New messages arrive only while Follow runs.
func (s *Stream) Subscribe(filter Filter, after uint64) *Subscription {
	sub := &Subscription{
		stream: s, filter: filter, position: after,
		ready: make(chan struct{}, 1), newest: map[string]*services.Input{},
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	sub.reset(max(s.position, s.Info().State.LastSeq))
	if s.subscriptions[filter.Market] == nil {
		s.joins++
	}
	s.subscriptions[filter.Market] = append(s.subscriptions[filter.Market], sub)
	Signal(s.wanted)
	return sub
}

// Close ends the subscription.
func (sub *Subscription) Close() {
	s, market := sub.stream, sub.filter.Market
	s.mu.Lock()
	defer s.mu.Unlock()
	s.subscriptions[market] = slices.DeleteFunc(s.subscriptions[market], func(other *Subscription) bool {
		return other == sub
	})
	if len(s.subscriptions[market]) == 0 {
		delete(s.subscriptions, market)
	}
}

// Ready signals that Next may have something new.
func (sub *Subscription) Ready() <-chan struct{} { return sub.ready }

// Position is the sequence number up to which every message has been returned.
func (sub *Subscription) Position() uint64 { return sub.position }

// Behind reports whether the next batch must come from the stream.
func (sub *Subscription) Behind() bool {
	sub.stream.mu.Lock()
	defer sub.stream.mu.Unlock()
	return sub.position < sub.floor
}

// Idle reports whether every message that has been delivered has been returned.
func (sub *Subscription) Idle() bool {
	sub.stream.mu.Lock()
	defer sub.stream.mu.Unlock()
	return sub.position >= sub.floor && len(sub.queue) == 0 && len(sub.newest) == 0
}

// Next returns what is there now, which may be nothing. After an error it can be called again.
func (sub *Subscription) Next(ctx context.Context) (Batch, error) {
	if batch, live := sub.dequeue(); live {
		return batch, nil
	}
	defer Signal(sub.ready)
	return sub.readPage(ctx)
}

func (sub *Subscription) offer(kind events.Kind, in *services.Input) {
	switch {
	case len(sub.filter.Kinds) > 0 && !slices.Contains(sub.filter.Kinds, kind):
		return
	case sub.filter.NewestOnly:
		sub.newest[in.Subject] = ForKeeping(in)
	case sub.bytes > maxQueueBytes || len(sub.queue) > 0 && in.Stored.Sub(sub.queue[0].Stored) > maxQueueAge:
		sub.reset(in.Seq)
	default:
		sub.queue = append(sub.queue, in)
		sub.bytes += inputBytes + len(in.Body)
	}
	Signal(sub.ready)
}

// ForKeeping leaves out the body of a message that has been decoded, which is the larger of the two.
func ForKeeping(in *services.Input) *services.Input {
	if in.Event == nil || in.Body == nil {
		return in
	}
	return &services.Input{Subject: in.Subject, Seq: in.Seq, Stored: in.Stored, Event: in.Event}
}

func (sub *Subscription) reset(floor uint64) {
	sub.floor = floor
	sub.queue = nil
	sub.bytes = 0
	clear(sub.newest)
	Signal(sub.ready)
}

// dequeue takes the next batch from the queue, unless the reader is behind it.
func (sub *Subscription) dequeue() (batch Batch, live bool) {
	sub.stream.mu.Lock()
	defer sub.stream.mu.Unlock()
	if sub.position < sub.floor {
		return Batch{}, false
	}
	select {
	case <-sub.ready:
	default:
	}
	inputs := sub.queue
	end := sub.stream.position
	switch {
	case len(sub.newest) > 0:
		bySeq := func(a, b *services.Input) int { return cmp.Compare(a.Seq, b.Seq) }
		inputs = slices.SortedFunc(maps.Values(sub.newest), bySeq)
		clear(sub.newest)
	case len(inputs) > maxBatch:
		// A copy, so that the queue does not keep the batch alive.
		sub.queue = slices.Clone(inputs[maxBatch:])
		inputs = inputs[:maxBatch]
		for _, in := range inputs {
			sub.bytes -= inputBytes + len(in.Body)
		}
		end = sub.queue[0].Seq - 1
		Signal(sub.ready)
	default:
		sub.queue = nil
		sub.bytes = 0
	}
	for len(inputs) > 0 && inputs[0].Seq <= sub.position {
		inputs = inputs[1:]
	}
	sub.position = max(sub.position, end)
	return Batch{Inputs: inputs, More: len(sub.queue) > 0}, true
}

func (sub *Subscription) readPage(ctx context.Context) (Batch, error) {
	state, err := sub.stream.State(ctx)
	if err != nil {
		return Batch{}, err
	}
	var batch Batch
	config := sub.filter.newest()
	if !sub.filter.NewestOnly {
		config = sub.filter.after(sub.position)
		batch.Evicted = max(state.FirstSeq, sub.position+1) - (sub.position + 1)
	}
	end := state.LastSeq
	bytes := 0
	err = sub.stream.scan(ctx, config, func(in *services.Input, _ nats.Header) error {
		if in.Seq <= sub.position {
			return nil
		}
		batch.Inputs = append(batch.Inputs, in)
		end = max(end, in.Seq)
		bytes += len(in.Body)
		if !sub.filter.NewestOnly && (len(batch.Inputs) == maxBatch || bytes > maxQueueBytes) {
			end = in.Seq
			batch.More = true
			return errEnough
		}
		return nil
	})
	if err != nil {
		return Batch{}, err
	}
	sub.position = max(sub.position, end)
	return batch, nil
}

// Signal wakes whoever waits on a channel of capacity one, without blocking.
func Signal(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}
