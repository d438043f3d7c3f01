package curve

import (
	"fmt"
	"slices"
	"sync"

	"github.com/volstream/volstream/model/period"
)

// schedule holds the dates of one swap. It never changes once built.
type schedule struct {
	exercise Date
	fixed    []Date    // the start, then each payment
	accruals []float64 // of the periods between those dates
	float    []Date    // the start, then each payment
}

func (s *schedule) end() Date { return s.fixed[len(s.fixed)-1] }

// newSchedule lays out a swap exercised on the given day. One shorter than a fixed period is a
// deposit or a caplet, and counts days as the floating rate does.
func (c Conventions) newSchedule(exercise Date, tenor period.Period) *schedule {
	start, fixed, float := c.Spot(exercise), c.Fixed, c.Float
	s := &schedule{exercise: exercise, fixed: c.paymentDates(start, tenor, fixed)}
	if s.float = s.fixed; float.Period != fixed.Period {
		s.float = c.paymentDates(start, tenor, float)
	}
	count := fixed.DayCount
	if tenor.Compare(fixed.Period) < 0 {
		count = float.DayCount
	}
	s.accruals = make([]float64, len(s.fixed)-1)
	for i := range s.accruals {
		// 30/360 counts nothing from the 30th to the 31st, and a swap needs some annuity.
		s.accruals[i] = max(count.Fraction(s.fixed[i], s.fixed[i+1]), 1.0/daysPerYear)
	}
	return s
}

// paymentDates rolls back from maturity, so that a stub is short and comes first.
func (c Conventions) paymentDates(start Date, tenor period.Period, leg Leg) []Date {
	maturity := start.Add(tenor)
	end, adjust := c.Calendar.adjustAfter(start, maturity), c.Calendar.Adjust
	if leg.EndOfMonth && tenor.Months > 0 && start == c.Calendar.monthEnd(start) {
		end, adjust = max(c.Calendar.monthEnd(maturity), end), c.Calendar.monthEnd
	}
	dates := []Date{end}
	for back := leg.Period.Months; ; back += leg.Period.Months {
		unadjusted := maturity.Add(period.Period{Months: -back})
		date := adjust(unadjusted)
		if unadjusted <= start || date <= start {
			break
		}
		dates = append(dates, date)
	}
	dates = append(dates, start)
	slices.Reverse(dates)
	return slices.Compact(dates)
}

// scheduleKey names a schedule. A zero expiry is a spot-starting swap.
type scheduleKey struct {
	conventions string
	today       Date
	node        period.Node
	overnight   bool
}

// maxSchedules bounds the cache at a few dozen cubes. When it is full it starts afresh.
const maxSchedules = 1 << 13

// schedules outlive curves: dates change once a day, while rates change on every tick.
var schedules = struct {
	sync.RWMutex
	byKey map[scheduleKey]*schedule
}{byKey: map[scheduleKey]*schedule{}}

func (c Conventions) fingerprint() string {
	return fmt.Sprint(c.Calendar.name, c.Calendar.extra, c.SpotLag, c.Fixed, c.Float, c.Discount)
}

// schedule returns the dates of a swaption's swap, or of the overnight swap of that expiry and tenor.
func (s *Set) schedule(node period.Node, overnight bool) *schedule {
	key := scheduleKey{s.fingerprint, s.today, node, overnight}
	schedules.RLock()
	found := schedules.byKey[key]
	schedules.RUnlock()
	if found != nil {
		return found
	}

	c, exercise := s.conventions, s.today
	if node.Expiry != (period.Period{}) {
		exercise, _ = c.Exercise(s.today, node.Expiry)
	}
	if overnight {
		c.Fixed, c.Float = c.Discount, c.Discount
	}
	built := c.newSchedule(exercise, node.Tenor)

	schedules.Lock()
	defer schedules.Unlock()
	if len(schedules.byKey) >= maxSchedules {
		clear(schedules.byKey)
	}
	schedules.byKey[key] = built
	return built
}
