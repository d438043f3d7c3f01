package lmm

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// HistorySettings control the correlation that is estimated from the market's own moves.
type HistorySettings struct {
	// Enabled makes the estimate the prior, once there is enough of it. The model then depends on
	// the market's past as well as on its quotes.
	Enabled bool `yaml:"enabled"`
	// Interval is the market time between samples. Sparser data gives a sample per update.
	Interval time.Duration `yaml:"interval"`
	// HalfLife is the age, in samples, at which a sample counts half.
	HalfLife int `yaml:"half_life"`
	// MinSamples is how many samples a correlation needs before it is used.
	MinSamples int `yaml:"min_samples"`
	// Smoothing is "none", or "svensson" to read the rates off a curve of that form.
	Smoothing string `yaml:"smoothing"`
	// Vols is "implied", or "garch" to infer the vols from the changes in the rates.
	Vols string `yaml:"vols"`
}

// The values of HistorySettings.Smoothing and HistorySettings.Vols.
const (
	noSmoothing       = "none"
	svenssonSmoothing = "svensson"
	impliedVols       = "implied"
	garchVols         = "garch"
)

const (
	halfLivesKept = 5
	maxHalfLife   = 1000
	leastSamples  = 10
)

// defaultHistorySettings sample hourly, and remember about three months of daily data.
func defaultHistorySettings() HistorySettings {
	return HistorySettings{Interval: time.Hour, HalfLife: 60, MinSamples: 40, Smoothing: noSmoothing, Vols: impliedVols}
}

// validate reports the first bad value, starting with its key.
func (s HistorySettings) validate() error {
	switch {
	case s.Interval < time.Second:
		return fmt.Errorf("interval: %s is shorter than 1s", s.Interval)
	case s.HalfLife < leastSamples || s.HalfLife > maxHalfLife:
		return fmt.Errorf("half_life: %d is not between %d and %d samples", s.HalfLife, leastSamples, maxHalfLife)
	case s.MinSamples < leastSamples || s.MinSamples > 2*s.HalfLife:
		return fmt.Errorf("min_samples: %d is not between %d and twice half_life", s.MinSamples, leastSamples)
	case s.Smoothing != noSmoothing && s.Smoothing != svenssonSmoothing:
		return fmt.Errorf("smoothing: %.40q is not %s or %s", s.Smoothing, noSmoothing, svenssonSmoothing)
	case s.Vols != impliedVols && s.Vols != garchVols:
		return fmt.Errorf("vols: %.40q is not %s or %s", s.Vols, impliedVols, garchVols)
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

// pastMoves is all that is known of how the market has moved. Snapshots store it as it stands, so its
// JSON names are fixed. The zero value is ready to use.
type pastMoves struct {
	Rates samples `json:"Rates"`
	Vols  samples `json:"Vols"`
}

// samples is the history of one set of series.
type samples struct {
	// Open is the start of the interval that Latest belongs to.
	Open time.Time `json:"Open"`
	// Latest holds the open interval's newest readings, and Closed those of the interval before.
	Latest []reading `json:"Latest"`
	Closed []reading `json:"Closed"`
	// Changes has a row per sample, oldest first, and a column per series. Zero means not observed.
	Changes [][]float32 `json:"Changes"`
}

// reading is a value of one source of a series.
type reading struct {
	Series int `json:"Series"`
	// Tenor and Expiry, in years, tell the sources of a vol series apart.
	Tenor  float64 `json:"Tenor"`
	Expiry float64 `json:"Expiry"`
	Value  float64 `json:"Value"`
}

// compareSources orders by series, and within one from the best source to the worst.
func compareSources(a, b reading) int {
	return cmp.Or(cmp.Compare(a.Series, b.Series), cmp.Compare(a.Tenor, b.Tenor), cmp.Compare(a.Expiry, b.Expiry))
}

// observeCurves records the projection curve as of the market time at. It reports whether that
// completed a sample, and so changed rateCorrelation.
func (h *pastMoves) observeCurves(s HistorySettings, at time.Time, set *curve.Set) (sampled bool) {
	current, sampled := h.Rates.advance(s, at, len(rateEdges)-1, leastRateMove)
	if !current {
		return false
	}
	h.Rates.Latest = h.Rates.Latest[:0]
	pillars, _ := set.Pillars()
	day := func(years float64) curve.Date { return set.Today() + curve.Date(365*years) }
	growth := func(years float64) float64 { return -math.Log(set.Projection(day(years))) }
	if s.Smoothing == svenssonSmoothing {
		smooth, err := fitSvensson(set, pillars)
		if err != nil { // too few pillars, so the sample has no rates
			return sampled
		}
		growth = func(years float64) float64 { return years * smooth.Zero(years) }
	}
	for i, end := range rateEdges[1:] {
		start := rateEdges[i]
		// A band with no pillar of its own only repeats a neighbour.
		slack := (end - start) / 4
		inBand := func(p curve.Pillar) bool { return day(start+slack) < p.Date && p.Date <= day(end+slack) }
		if slices.ContainsFunc(pillars, inBand) {
			forward := (growth(end) - growth(start)) / (end - start)
			h.Rates.Latest = append(h.Rates.Latest, reading{Series: i, Value: forward})
		}
	}
	return sampled
}

// fitSvensson takes the pillars from 3M to 30Y or so. A curve's many shorter ones would decide its shape.
func fitSvensson(set *curve.Set, pillars []curve.Pillar) (correlation.Svensson, error) {
	const shortest, longest = 0.2, 31
	var times, zeros []float64
	for _, p := range pillars {
		if years := set.Today().YearsTo(p.Date); shortest < years && years < longest {
			times, zeros = append(times, years), append(zeros, -math.Log(set.Projection(p.Date))/years)
		}
	}
	return correlation.FitSvensson(times, zeros)
}

// observeVol records a node's level of vol as quoted at the market time at: the ATM normal vol
// divided by the backbone C(forward), so that what the forward's move explains is left out. It
// reports whether that completed a sample, and so changed volCorrelation.
func (h *pastMoves) observeVol(s HistorySettings, at time.Time, node period.Node, level float64) (sampled bool) {
	expiry := node.Expiry.Years()
	series := slices.IndexFunc(volExpiries, func(years float64) bool { return math.Abs(expiry/years-1) < 0.15 })
	if series < 0 || !(level > 0) || math.IsInf(level, 0) {
		return false
	}
	current, sampled := h.Vols.advance(s, at, len(volExpiries), leastVolMove)
	if !current {
		return false
	}
	now := reading{Series: series, Tenor: node.Tenor.Years(), Expiry: expiry, Value: math.Log(level)}
	if i, found := slices.BinarySearchFunc(h.Vols.Latest, now, compareSources); found {
		h.Vols.Latest[i] = now
	} else {
		h.Vols.Latest = slices.Insert(h.Vols.Latest, i, now)
	}
	return sampled
}

// advance closes the open interval if at lies beyond it. Current is false if at lies before it.
func (b *samples) advance(s HistorySettings, at time.Time, series int, leastMove float64) (current, sampled bool) {
	start := at.UTC().Truncate(s.Interval)
	if !start.After(b.Open) {
		return !at.Before(b.Open), false
	}
	if changes := b.changes(series); isNews(changes, leastMove) {
		b.Changes = append(b.Changes, changes)
		b.Changes = b.Changes[max(0, len(b.Changes)-halfLivesKept*s.HalfLife):]
		sampled = true
	}
	b.Open = start
	b.Closed, b.Latest = b.Latest, nil
	return true, sampled
}

// changes takes each series from its best source that moved between the two closes.
func (b *samples) changes(series int) []float32 {
	changes := make([]float32, series)
	for _, now := range b.Latest {
		i, found := slices.BinarySearchFunc(b.Closed, now, compareSources)
		if found && uint(now.Series) < uint(series) && changes[now.Series] == 0 {
			changes[now.Series] = float32(now.Value - b.Closed[i].Value)
		}
	}
	return changes
}

// isNews reports whether the median of the observed changes is at least leastMove in size.
func isNews(changes []float32, leastMove float64) bool {
	var small, large int
	for _, change := range changes {
		if math.Abs(float64(change)) >= leastMove {
			large++
		} else if change != 0 {
			small++
		}
	}
	return large > 0 && large >= small
}

func rateMiddles() []float64 {
	middles := make([]float64, len(rateEdges)-1)
	for i := range middles {
		middles[i] = (rateEdges[i] + rateEdges[i+1]) / 2
	}
	return middles
}

// rateCorrelation estimates the correlation of changes in forward rates.
func (h *pastMoves) rateCorrelation(s HistorySettings) correlation.Estimate {
	times := rateMiddles()
	return estimate(s, times, h.Rates.rows(len(times)))
}

// volCorrelation estimates the correlation of relative changes in the forwards' vols.
func (h *pastMoves) volCorrelation(s HistorySettings) correlation.Estimate {
	if s.Vols == garchVols {
		times := rateMiddles()
		return estimate(s, times, correlation.GARCHChanges(h.Rates.rows(len(times))))
	}
	return estimate(s, volExpiries, h.Vols.rows(len(volExpiries)))
}

func (b *samples) rows(series int) [][]float64 {
	changes := make([][]float64, len(b.Changes))
	for t, row := range b.Changes {
		changes[t] = make([]float64, series)
		for i, change := range row[:min(len(row), series)] {
			changes[t][i] = float64(change)
		}
	}
	return changes
}

func estimate(s HistorySettings, times []float64, changes [][]float64) correlation.Estimate {
	e, err := correlation.NewEstimate(times, changes, s.HalfLife, s.MinSamples)
	if err != nil {
		slog.Warn("the history gives no correlation, so the configured prior applies", "error", err)
	}
	return e
}
