package runner

import (
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// longestOverlap is how long after catching up a core may take to publish what it put off.
const longestOverlap = 2 * time.Second

// overlap keeps a worker that is reading its backlog from publishing an older smile over a newer
// one: the last owner got further than its checkpoint says.
type overlap struct {
	// published is the newest tick in each subject's stored event.
	published map[string]stamp
	withheld  map[string]events.Event
	caughtUp  time.Time
}

type stamp struct {
	seq  uint64
	time time.Time
}

func newOverlap() *overlap {
	return &overlap{published: map[string]stamp{}, withheld: map[string]events.Event{}}
}

func stampOf(event events.Event) stamp {
	switch e := event.(type) {
	case *events.Smile:
		return stamp{e.Seq, e.Time}
	case *events.Forwards:
		return stamp{e.Seq, e.Time}
	case *events.Screen:
		return stamp{e.Seq, e.Time}
	}
	return stamp{}
}

// restamped returns a copy of an event that is no older than a stamp.
func restamped(event events.Event, s stamp) events.Event {
	if own := stampOf(event).time; own.After(s.time) {
		s.time = own
	}
	switch e := event.(type) {
	case *events.Smile:
		copied := *e
		copied.Seq, copied.Time = s.seq, s.time
		return &copied
	case *events.Forwards:
		copied := *e
		copied.Seq, copied.Time = s.seq, s.time
		return &copied
	case *events.Screen:
		copied := *e
		copied.Seq, copied.Time = s.seq, s.time
		return &copied
	}
	return event
}

func (o *overlap) note(in *services.Input) {
	if event, err := in.Decode(); err == nil {
		o.published[in.Subject] = stampOf(event)
	}
}

// filter returns the events to publish, and whether the overlap is over. It is once the worker has caught
// up and its core has nothing more waiting. What is still withheld is then the core's last word on all
// the ticks so far, as after a change of settings, and goes out as such.
func (o *overlap) filter(outputs []events.Event, caughtUp, waiting bool) (passed []events.Event, over bool) {
	for _, event := range outputs {
		if subject := event.Subject(); stampOf(event).seq < o.published[subject].seq {
			o.withheld[subject] = event
		} else {
			delete(o.withheld, subject)
			passed = append(passed, event)
		}
	}
	if caughtUp && o.caughtUp.IsZero() {
		o.caughtUp = time.Now()
	}
	over = caughtUp && (len(o.withheld) == 0 || !waiting || time.Since(o.caughtUp) > longestOverlap)
	if over {
		for _, subject := range slices.Sorted(maps.Keys(o.withheld)) {
			passed = append(passed, restamped(o.withheld[subject], o.published[subject]))
		}
	}
	return endUpdate(passed), over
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
