package runner

import (
	"cmp"
	"maps"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// overlap keeps a shift that is working through its backlog from publishing an older smile over a
// newer one: the last owner got further than its checkpoint says.
type overlap struct {
	// published is the tick sequence number in each subject's stored event.
	published map[string]uint64
	withheld  map[string]events.Event
}

func newOverlap() overlap {
	return overlap{published: map[string]uint64{}, withheld: map[string]events.Event{}}
}

func tickSeq(event events.Event) uint64 {
	switch e := event.(type) {
	case *events.Smile:
		return e.Seq
	case *events.Forwards:
		return e.Seq
	}
	return 0
}

func (o *overlap) note(in *services.Input) {
	if event, err := in.Decode(); err == nil {
		o.published[in.Subject] = tickSeq(event)
	}
}

func (o *overlap) over() bool { return o.published == nil }

// filter returns the events to publish. Once the shift has caught up its state is the truth, so
// whatever is still withheld goes out too.
func (o *overlap) filter(outputs []events.Event, caughtUp bool) []events.Event {
	if o.over() {
		return outputs
	}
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
		passed = append(passed, slices.SortedFunc(maps.Values(o.withheld), func(a, b events.Event) int { return cmp.Compare(a.Subject(), b.Subject()) })...)
		*o = overlap{}
	}
	return passed
}
