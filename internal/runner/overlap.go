package runner

import (
	"maps"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// overlap keeps a worker that is reading its backlog from publishing an older smile over a newer
// one: the last owner got further than its checkpoint says.
type overlap struct {
	// published is the tick sequence number in each subject's stored event.
	published map[string]uint64
	withheld  map[string]events.Event
}

func newOverlap() *overlap {
	return &overlap{published: map[string]uint64{}, withheld: map[string]events.Event{}}
}

func tickSeq(event events.Event) uint64 {
	switch e := event.(type) {
	case *events.Smile:
		return e.Seq
	case *events.Forwards:
		return e.Seq
	case *events.Screen:
		return e.Seq
	case *events.Instruments:
		return e.Seq
	}
	return 0
}

func (o *overlap) note(in *services.Input) {
	if event, err := in.Decode(); err == nil {
		o.published[in.Subject] = tickSeq(event)
	}
}

// filter returns the events to publish. Once the worker has caught up its state is the truth, so
// whatever is still withheld goes out too.
func (o *overlap) filter(outputs []events.Event, caughtUp bool) []events.Event {
	var passed []events.Event
	for _, event := range outputs {
		if subject := event.Subject(); tickSeq(event) < o.published[subject] {
			o.withheld[subject] = event
		} else {
			delete(o.withheld, subject)
			passed = append(passed, event)
		}
	}
	if caughtUp {
		for _, subject := range slices.Sorted(maps.Keys(o.withheld)) {
			passed = append(passed, o.withheld[subject])
		}
	}
	return endUpdate(passed)
}

// endUpdate sees that the last smile or forwards event of a list is not partial, in case the one that
// ended its update has been left out. Readers would otherwise wait for it.
func endUpdate(list []events.Event) []events.Event {
	for i, event := range slices.Backward(list) {
		switch e := event.(type) {
		case *events.Smile:
			whole := *e
			whole.Partial = false
			list[i] = &whole
			return list
		case *events.Forwards:
			whole := *e
			whole.Partial = false
			list[i] = &whole
			return list
		}
	}
	return list
}
