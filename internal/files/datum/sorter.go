package datum

import (
	"bufio"
	"cmp"
	"container/heap"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// Sorter puts data in time order, in bounded memory: a history may be saved newest first or node by
// node. What does not fit goes to a temporary file in sorted runs, which are then merged.
type Sorter struct {
	// RunLength is the most data held in memory. Zero gives a default.
	RunLength int

	origins []origin
	indexOf map[origin]int
	count   int
	pending []stored
	spill   *os.File
	// written opens each run in the temporary file.
	written []func() *run
	runs    runs
}

const (
	defaultRunLength = 1 << 16
	// These bound the memory that a file of repeats, or of endless names, can take.
	maxGroup   = 100_000
	maxOrigins = 500_000
)

// origin is the text of a Datum, which is kept once for all that share it.
type origin struct {
	place  Place
	series Series
}

type stored struct {
	Origin, Line, Order int
	Point               Point
}

// Add takes in a datum. It must not follow Finish.
func (s *Sorter) Add(d *Datum) error {
	key := origin{d.Place.At(0), d.Series}
	index := len(s.origins) - 1
	if index < 0 || s.origins[index] != key {
		index = s.intern(key)
	}
	if index >= maxOrigins {
		return d.Place.Errorf("the files have more than the limit of %d sheets, markets and sources", maxOrigins)
	}
	s.count++
	s.pending = append(s.pending, stored{Origin: index, Line: d.Place.Line, Order: s.count, Point: d.Point})
	if len(s.pending) < cmp.Or(s.RunLength, defaultRunLength) {
		return nil
	}
	if err := s.writeRun(); err != nil {
		return fmt.Errorf("sort a large file in the temporary folder: %w", err)
	}
	return nil
}

func (s *Sorter) intern(key origin) int {
	index, ok := s.indexOf[key]
	if !ok {
		if s.indexOf == nil {
			s.indexOf = map[origin]int{}
		}
		index = len(s.origins)
		s.indexOf[key], s.origins = index, append(s.origins, key)
	}
	return index
}

// compareGroups orders by time, then curves before quotes, then market, product and node.
func (s *Sorter) compareGroups(a, b *stored) int {
	if order := a.Point.Time.Compare(b.Point.Time); order != 0 {
		return order
	}
	x, y := &s.origins[a.Origin].series, &s.origins[b.Origin].series
	if a.Origin != b.Origin {
		order := cmp.Or(-cmp.Compare(x.Role, y.Role), cmp.Compare(x.Market, y.Market),
			cmp.Compare(x.Product, y.Product), -cmp.Compare(x.Index, y.Index))
		if order == 0 && x.Product != "" {
			order = cmp.Compare(x.Against, y.Against)
		}
		if order != 0 {
			return order
		}
	}
	if x.Role != "" || a.Point.Node == b.Point.Node {
		return 0
	}
	return a.Point.Node.Compare(b.Point.Node)
}

func (s *Sorter) compare(a, b *stored) int {
	return cmp.Or(s.compareGroups(a, b), cmp.Compare(a.Order, b.Order))
}

func (s *Sorter) sortPending() {
	slices.SortFunc(s.pending, func(a, b stored) int { return s.compare(&a, &b) })
}

func (s *Sorter) writeRun() (err error) {
	if s.spill == nil {
		if s.spill, err = os.CreateTemp("", "volstream-sort-"); err != nil {
			return err
		}
	}
	start, err := s.spill.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	s.sortPending()
	out := bufio.NewWriter(s.spill)
	encoder := gob.NewEncoder(out)
	for i := range s.pending {
		if err := encoder.Encode(&s.pending[i]); err != nil {
			return err
		}
	}
	length := len(s.pending)
	s.written = append(s.written, func() *run {
		left := length
		decoder := gob.NewDecoder(io.NewSectionReader(s.spill, start, 1<<62))
		return &run{read: func(into *stored) error {
			if left--; left < 0 {
				return io.EOF
			}
			*into = stored{} // gob leaves out the fields that are zero
			return decoder.Decode(into)
		}}
	})
	s.pending = s.pending[:0]
	return out.Flush()
}

// Finish ends the adding and starts the merge. Called again, it starts the merge afresh.
func (s *Sorter) Finish() error {
	s.sortPending()
	s.runs = runs{compare: s.compare}
	left := s.pending
	unread := []*run{{read: func(into *stored) error {
		if len(left) == 0 {
			return io.EOF
		}
		*into, left = left[0], left[1:]
		return nil
	}}}
	for _, open := range s.written {
		unread = append(unread, open())
	}
	for _, r := range unread {
		if err := r.read(&r.head); err == nil {
			heap.Push(&s.runs, r)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	return nil
}

// Len is the number of data added.
func (s *Sorter) Len() int { return s.count }

// NextGroup returns the data of one curve or one node at one time, in the order in which they were
// added, or io.EOF.
func (s *Sorter) NextGroup() ([]Datum, error) {
	if s.runs.Len() == 0 {
		return nil, io.EOF
	}
	var group []Datum
	first := s.runs.list[0].head
	for s.runs.Len() > 0 && s.compareGroups(&first, &s.runs.list[0].head) == 0 {
		top := s.runs.list[0]
		from := &s.origins[top.head.Origin]
		group = append(group, Datum{from.place.At(top.head.Line), from.series, top.head.Point})
		if len(group) > maxGroup {
			return nil, group[0].Place.Errorf("one swaption or curve has more than the limit of %d numbers at one time", maxGroup)
		}
		switch err := top.read(&top.head); {
		case err == nil:
			heap.Fix(&s.runs, 0)
		case errors.Is(err, io.EOF):
			heap.Pop(&s.runs)
		default:
			return nil, fmt.Errorf("read back a sorted file: %w", err)
		}
	}
	return group, nil
}

// Close removes the temporary file.
func (s *Sorter) Close() error {
	if s.spill == nil {
		return nil
	}
	spill := s.spill
	s.spill = nil
	return errors.Join(spill.Close(), os.Remove(spill.Name()))
}

type run struct {
	head stored
	read func(into *stored) error
}

// runs is a heap, by each run's head.
type runs struct {
	list    []*run
	compare func(a, b *stored) int
}

func (r *runs) Len() int           { return len(r.list) }
func (r *runs) Less(i, j int) bool { return r.compare(&r.list[i].head, &r.list[j].head) < 0 }
func (r *runs) Swap(i, j int)      { r.list[i], r.list[j] = r.list[j], r.list[i] }
func (r *runs) Push(x any)         { r.list = append(r.list, x.(*run)) }

func (r *runs) Pop() any {
	last := r.list[len(r.list)-1]
	r.list = r.list[:len(r.list)-1]
	return last
}
