// Package newest holds a core's inputs until it is ready to read them.
package newest

import (
	"cmp"
	"maps"
	"slices"

	"github.com/volstream/volstream/services"
)

// Queue keeps the newest input of each subject, undecoded, since most are replaced before they are needed.
// The zero value is empty.
type Queue struct {
	waiting  map[string]arrival
	arrivals uint64
}

type arrival struct {
	input *services.Input
	order uint64
}

// Put adds an input, in place of any that waits on the same subject.
func (q *Queue) Put(in *services.Input) {
	if q.waiting == nil {
		q.waiting = map[string]arrival{}
	}
	q.arrivals++
	q.waiting[in.Subject] = arrival{in, q.arrivals}
}

// Len is the number of inputs that wait.
func (q *Queue) Len() int { return len(q.waiting) }

// Take empties the queue, and returns its inputs in the order they came.
func (q *Queue) Take() []*services.Input {
	arrivals := slices.SortedFunc(maps.Values(q.waiting), func(a, b arrival) int { return cmp.Compare(a.order, b.order) })
	clear(q.waiting)
	inputs := make([]*services.Input, len(arrivals))
	for i, a := range arrivals {
		inputs[i] = a.input
	}
	return inputs
}
