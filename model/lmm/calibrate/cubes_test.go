package calibrate

import (
	"math"
	"slices"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
)

const (
	sofrCube     = "usd-sofr-2025-02-10.jsonl"
	negativeCube = "eur-2016-02-29.jsonl"
	dailyCubes   = "usd-sofr-2024-daily.jsonl.gz"
)

var oreCubes = []string{sofrCube, "eur-2025-02-10.jsonl", "usd-2019-12-30.jsonl"}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// readDays returns a shared file's curves and quotes, a problem for each date.
func readDays(tb testing.TB, file string) (days []*Problem) {
	tb.Helper()
	var today curve.Date
	var curves map[bool]*curve.Quotes // by whether it is the discount curve
	day := func(date curve.Date) *Problem {
		if date != today {
			today, days, curves = date, append(days, new(Problem)), map[bool]*curve.Quotes{}
		}
		return days[len(days)-1]
	}
	for _, tick := range testenv.Ticks(tb, file) {
		switch t := tick.(type) {
		case *events.CurveTick:
			in, quotes := day(period.DateOf(t.Time)), &curve.Quotes{Type: curve.Type(t.Type)}
			for _, p := range t.Points {
				quotes.Points = append(quotes.Points, curve.Point{Tenor: period.MustParse(p.Tenor), Value: p.Value})
			}
			curves[t.Role == events.RoleDiscount] = quotes
			conventions, _ := curve.ConventionsFor(t.Market)
			in.Curves = must(curve.Bootstrap(conventions, today, curves[false], curves[true]))
		case *events.QuoteTick:
			in, s := day(period.DateOf(t.Time)), Swaption{Node: must(period.ParseNode(t.Expiry, t.Tenor)), Beta: defaultBeta}
			for _, q := range t.Quotes {
				s.Quotes = append(s.Quotes, smile.Quote{Offset: *q.Offset, Vol: *q.Mid})
			}
			in.Swaptions = append(in.Swaptions, s)
		}
	}
	return days
}

func fit(tb testing.TB, c *Calibrator, in *Problem) *Result {
	tb.Helper()
	r, err := c.Fit(tb.Context(), in)
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

// moved is a copy of the problem with some of one node's quotes moved.
func moved(in *Problem, node string, change func(offset float64) float64) *Problem {
	out := *in
	out.Swaptions = slices.Clone(in.Swaptions)
	s := &out.Swaptions[slices.IndexFunc(in.Swaptions, func(s Swaption) bool { return s.Node.String() == node })]
	s.Quotes = slices.Clone(s.Quotes)
	for i := range s.Quotes {
		s.Quotes[i].Vol += change(s.Quotes[i].Offset)
	}
	return &out
}

func by(change float64) func(float64) float64 { return func(float64) float64 { return change } }

// gap is the largest difference of a vol between two fits of one problem.
func gap(a, b *Result) (worst float64) {
	for k, s := range a.Swaptions {
		for i, vol := range s.Vols {
			worst = max(worst, math.Abs(vol-b.Swaptions[k].Vols[i]))
		}
	}
	return worst
}

// wholeYearErrors are the RMS errors at the money and overall, for expiries of whole years.
func wholeYearErrors(r *Result) (atm, all float64) {
	var atmCount, count float64
	for _, s := range r.Swaptions {
		for i, q := range s.Quotes {
			if miss := s.Vols[i] - q.Vol; s.Node.Expiry.Months%12 == 0 {
				all, count = all+miss*miss, count+1
				if atTheMoney(q.Offset) {
					atm, atmCount = atm+miss*miss, atmCount+1
				}
			}
		}
	}
	return math.Sqrt(atm / atmCount), math.Sqrt(all / count)
}
