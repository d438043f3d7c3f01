package files

import (
	"time"

	"github.com/volstream/volstream/internal/files/datum"
)

// strayless gives a tick whose time is far from both its neighbours' the place of its neighbours in the
// merge. One wrong year would otherwise hold back the rest of its file until all other files had ended.
// The tick's body is left as it is, for the engine to refuse.
type strayless struct {
	source source
	// slow is set for a pipe, whose first tick is not held until more come.
	slow  bool
	last  time.Time
	ahead []Tick
	err   error
}

func (s *strayless) next() (Tick, error) {
	if !s.peek(1) {
		return Tick{}, s.err
	}
	own := s.ahead[0].Time
	switch {
	case !s.last.IsZero():
		if datum.FarApart(s.last, own) && s.peek(2) && !datum.FarApart(s.last, s.ahead[1].Time) {
			own = s.last
		}
	case !s.slow && s.peek(3):
		second, third := s.ahead[1].Time, s.ahead[2].Time
		if datum.FarApart(own, second) && !datum.FarApart(second, third) && own.After(second) {
			own = second
		}
	}
	tick := s.ahead[0]
	tick.Time = own
	s.last = own
	s.ahead = append(s.ahead[:0], s.ahead[1:]...)
	return tick, nil
}

// peek reports whether so many ticks could be read ahead.
func (s *strayless) peek(count int) bool {
	for len(s.ahead) < count && s.err == nil {
		var tick Tick
		if tick, s.err = s.source.next(); s.err == nil {
			s.ahead = append(s.ahead, tick)
		}
	}
	return len(s.ahead) >= count
}
