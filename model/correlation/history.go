package correlation

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// Settings say how history is sampled and weighted.
type Settings struct {
	// Interval is the market time between samples. Sparser data gives a sample per update.
	Interval time.Duration `yaml:"interval"`
	// HalfLife is the age, in samples, at which a sample counts half.
	HalfLife int `yaml:"half_life"`
	// MinSamples is how many samples a correlation needs before it is used.
	MinSamples int `yaml:"min_samples"`
}

const (
	halfLivesKept = 5
	maxHalfLife   = 1000
	leastSamples  = 10
)

// DefaultSettings sample hourly, and remember about three months of daily data.
func DefaultSettings() Settings { return Settings{Interval: time.Hour, HalfLife: 60, MinSamples: 40} }

// Validate reports the first bad value, starting with its key.
func (s Settings) Validate() error {
	switch {
	case s.Interval < time.Second:
		return fmt.Errorf("interval: %s is shorter than 1s", s.Interval)
	case s.HalfLife < leastSamples || s.HalfLife > maxHalfLife:
		return fmt.Errorf("half_life: %d is not between %d and %d samples", s.HalfLife, leastSamples, maxHalfLife)
	case s.MinSamples < leastSamples || s.MinSamples > 2*s.HalfLife:
		return fmt.Errorf("min_samples: %d is not between %d and twice half_life", s.MinSamples, leastSamples)
	}
	return nil
}

// A rate series is the forward rate between two neighbouring edges, in years. They are points that
// nearly every curve quotes: finer bands would measure the interpolation, not the market.
var rateEdges = []float64{0.5, 1, 2, 3, 5, 7, 10, 20, 30}

// A vol series follows the shortest swap quoted near one of these expiries.
var volExpiries = []float64{0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30}

// A sample in which the typical series moved less than this is no news: rolling the date does as much.
const (
	leastRateMove = 0.05e-4
	leastVolMove  = 1e-4
)

// History is all the state, as plain values for a snapshot. The zero value is ready to use.
type History struct {
	Rates Samples
	Vols  Samples
}

// Samples is the history of one set of series.
type Samples struct {
	// Open is the start of the interval that Latest belongs to.
	Open time.Time
	// Latest holds the open interval's newest readings, and Closed those of the interval before.
	Latest, Closed []Reading
	// Changes has a row per sample, oldest first, and a column per series. Zero means not observed.
	Changes [][]float32
}

// Reading is a value of one source of a series.
type Reading struct {
	Series int
	// Tenor and Expiry, in years, tell the sources of a vol series apart.
	Tenor, Expiry float64
	Value         float64
}

// compareSources orders by series, and within one from the best source to the worst.
func compareSources(a, b Reading) int {
	return cmp.Or(cmp.Compare(a.Series, b.Series), cmp.Compare(a.Tenor, b.Tenor), cmp.Compare(a.Expiry, b.Expiry))
}

// ObserveCurves records the projection curve as of the market time at. It reports whether that
// completed a sample, and so changed RateCorrelation.
func (h *History) ObserveCurves(s Settings, at time.Time, set *curve.Set) (sampled bool) {
	current, sampled := h.Rates.advance(s, at, len(rateEdges)-1, leastRateMove)
	if !current {
		return false
	}
	h.Rates.Latest = h.Rates.Latest[:0]
	pillars, _ := set.Pillars()
	day := func(years float64) curve.Date { return set.Today() + curve.Date(365*years) }
	for i, end := range rateEdges[1:] {
		start := rateEdges[i]
		// A band with no pillar of its own only repeats a neighbour.
		slack := (end - start) / 4
		if slices.ContainsFunc(pillars, func(p curve.Pillar) bool { return day(start+slack) < p.Date && p.Date <= day(end+slack) }) {
			forward := math.Log(set.Projection(day(start))/set.Projection(day(end))) / (end - start)
			h.Rates.Latest = append(h.Rates.Latest, Reading{Series: i, Value: forward})
		}
	}
	return sampled
}

// ObserveVol records a node's level of vol as quoted at the market time at: the ATM normal vol
// divided by the backbone C(forward), so that what the forward's move explains is left out. It
// reports whether that completed a sample, and so changed VolCorrelation.
func (h *History) ObserveVol(s Settings, at time.Time, node period.Node, level float64) (sampled bool) {
	expiry := node.Expiry.Years()
	series := slices.IndexFunc(volExpiries, func(years float64) bool { return math.Abs(expiry/years-1) < 0.15 })
	if series < 0 || !(level > 0) || math.IsInf(level, 0) {
		return false
	}
	current, sampled := h.Vols.advance(s, at, len(volExpiries), leastVolMove)
	if !current {
		return false
	}
	reading := Reading{Series: series, Tenor: node.Tenor.Years(), Expiry: expiry, Value: math.Log(level)}
	if i, found := slices.BinarySearchFunc(h.Vols.Latest, reading, compareSources); found {
		h.Vols.Latest[i] = reading
	} else {
		h.Vols.Latest = slices.Insert(h.Vols.Latest, i, reading)
	}
	return sampled
}

// advance closes the open interval if at lies beyond it. Current is false if at lies before it.
func (b *Samples) advance(s Settings, at time.Time, series int, leastMove float64) (current, sampled bool) {
	start := at.UTC().Truncate(s.Interval)
	if !start.After(b.Open) {
		return !at.Before(b.Open), false
	}
	if changes := b.changes(series); typicalSize(changes) >= leastMove {
		b.Changes = append(b.Changes, changes)
		b.Changes = b.Changes[max(0, len(b.Changes)-halfLivesKept*s.HalfLife):]
		sampled = true
	}
	b.Open, b.Closed, b.Latest = start, b.Latest, nil
	return true, sampled
}

// changes takes each series from its best source that moved between the two closes.
func (b *Samples) changes(series int) []float32 {
	changes := make([]float32, series)
	for _, now := range b.Latest {
		i, found := slices.BinarySearchFunc(b.Closed, now, compareSources)
		if found && uint(now.Series) < uint(series) && changes[now.Series] == 0 {
			changes[now.Series] = float32(now.Value - b.Closed[i].Value)
		}
	}
	return changes
}
