// Package levels follows the level of ATM vol across a cube, from the few nodes that tick.
package levels

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/period"
)

// The knots, in years. Between them the level is bilinear in the logarithms, and beyond them flat.
var (
	knotExpiries = [...]float64{1.0 / 12, 0.25, 0.5, 1, 2, 5, 10, 30}
	knotTenors   = [...]float64{1, 2, 5, 10, 30}
)

const knotCount = len(knotExpiries) * len(knotTenors)

type (
	knotVector [knotCount]float64
	knotMatrix [knotCount]knotVector
)

// Place is an expiry and tenor as Filter sees it: the four knots around it, with their weights.
type Place struct {
	knots   [4]uint8
	weights [4]float64
	// expiry and tenor are logarithms of years.
	expiry, tenor float64
}

// PlaceOf locates a node, whose expiry must be a period and not a date.
func PlaceOf(node period.Node) Place {
	p := Place{expiry: math.Log(node.Expiry.Years()), tenor: math.Log(node.Tenor.Years())}
	row, down := between(knotExpiries[:], node.Expiry.Years())
	column, across := between(knotTenors[:], node.Tenor.Years())
	first := uint8(row*len(knotTenors) + column)
	below := first + uint8(len(knotTenors))
	p.knots = [4]uint8{first, first + 1, below, below + 1}
	p.weights = [4]float64{(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across}
	return p
}

// between returns the knot below a value, and the value's share of the way to the next.
func between(knots []float64, years float64) (below int, share float64) {
	for below+2 < len(knots) && years > knots[below+1] {
		below++
	}
	share = math.Log(years/knots[below]) / math.Log(knots[below+1]/knots[below])
	return below, min(max(share, 0), 1)
}

// Distance says how unlike the moves at two places usually are: their correlation is its negative
// exponential. It is about 0.1 from 1Y to 2Y in expiry, or from 10Y to 30Y in tenor.
func (p Place) Distance(q Place) float64 {
	return math.Hypot((p.expiry-q.expiry)/expiryScale, (p.tenor-q.tenor)/tenorScale)
}

func (p *Place) of(v *knotVector) (value float64) {
	for i, knot := range p.knots {
		value += p.weights[i] * v[knot]
	}
	return value
}

func (p *Place) form(m *knotMatrix) (value float64) {
	for i, knot := range p.knots {
		value += p.weights[i] * p.of(&m[knot])
	}
	return value
}

// Filter is a Kalman filter that tells how far ATM vol has moved anywhere in a cube, from the few
// places at which it is seen. Its state is the change in the logarithm of ATM vol at 40 knots, which
// walk at random, so an observation costs the same however many nodes the cube has. The covariance
// of a day's moves starts from one measured on USD SOFR, and learns from the market's own days.
//
// Use [New]. Any number of goroutines may read one at once, but none while it changes.
type Filter struct {
	state levelState
	// daily is the covariance of a day's moves: what was learnt, shrunk toward the default.
	daily knotMatrix
}

// levelState is stored by field name.
type levelState struct {
	Move knotVector
	// The covariance of Move is Settled + Pending daily, which spares a pass over the matrix whenever
	// time goes by.
	Settled knotMatrix
	Pending float64
	// Days is all the time that has gone by, jumps included.
	Days float64

	Learnt  knotMatrix
	Lessons int
	// Opening is Move when the present day began. Open is the time since, and Expected the sum of the
	// variances of the updates since, in days of ordinary moves.
	Opening        knotVector
	Open, Expected float64
}

// New returns a filter in which nothing has moved yet.
func New() *Filter {
	return &Filter{state: levelState{Learnt: *defaultDaily}, daily: *defaultDaily}
}

// Move is the estimated change in the logarithm of ATM vol since the filter began.
func (l *Filter) Move(at Place) float64 { return at.of(&l.state.Move) }

// Variance is that of the error in Move.
func (l *Filter) Variance(at Place) float64 {
	return max(at.form(&l.state.Settled)+l.state.Pending*at.form(&l.daily), 0)
}

// DailyVariance is that of an ordinary day's move.
func (l *Filter) DailyVariance(at Place) float64 { return at.form(&l.daily) }

// Days is the sum of all that Advance and Jump have been given.
func (l *Filter) Days() float64 { return l.state.Days }

// Advance lets market time go by.
func (l *Filter) Advance(days float64) {
	l.Jump(days)
	l.state.Open += days
}

// Jump says that the market may have just moved as far as it usually does in so many days.
func (l *Filter) Jump(days float64) {
	l.state.Pending += days
	l.state.Days += days
}

// Doubt says that the market has been livelier than was thought, so that every variance is a factor
// greater. Unlike a jump, this leaves the places that have been seen firmer than those that have not.
// No variance grows beyond that of some weeks' moves, however often it is doubted.
func (l *Filter) Doubt(factor float64) {
	const mostFactor, mostDays = 25, 25
	l.settle()
	settled := &l.state.Settled
	var stretch knotVector
	for k := range knotCount {
		room := mostDays * l.daily[k][k] / max(settled[k][k], math.SmallestNonzeroFloat64)
		stretch[k] = math.Sqrt(max(min(factor, mostFactor, room), 1))
	}
	for j := range knotCount {
		for k := range knotCount {
			settled[j][k] *= stretch[j] * stretch[k]
		}
	}
}

// settle puts the pending time into the matrix.
func (l *Filter) settle() {
	for k := range knotCount {
		floats.AddScaled(l.state.Settled[k][:], l.state.Pending, l.daily[k][:])
	}
	l.state.Pending = 0
}

// Observe takes in a measurement of the move at a place. surprise is the measurement less Move, and
// noise, which must be positive, is the variance of its error.
func (l *Filter) Observe(at Place, surprise, noise float64) {
	s := &l.state
	var gain knotVector
	for i, knot := range at.knots {
		if weight := at.weights[i]; weight != 0 {
			floats.AddScaled(gain[:], weight, s.Settled[knot][:])
			floats.AddScaled(gain[:], weight*s.Pending, l.daily[knot][:])
		}
	}
	// With u = P h / sqrt(h P h + noise), the usual update is x += u z and P -= u u', which stays symmetric.
	deviation := math.Sqrt(max(at.of(&gain), 0) + noise)
	floats.Scale(1/deviation, gain[:])
	floats.AddScaled(s.Move[:], surprise/deviation, gain[:])
	for k, u := range gain {
		floats.AddScaled(s.Settled[k][:], -u, gain[:])
		s.Expected += u * u / l.daily[k][k] / float64(knotCount)
	}
}

const levelsVersion = 1

// MarshalBinary returns the whole state, in a form that carries its version.
func (l *Filter) MarshalBinary() ([]byte, error) {
	data := bytes.NewBuffer([]byte{levelsVersion})
	err := gob.NewEncoder(data).Encode(&l.state)
	return data.Bytes(), err
}

// UnmarshalBinary restores what MarshalBinary returned.
func (l *Filter) UnmarshalBinary(data []byte) error {
	if len(data) == 0 || data[0] != levelsVersion {
		return fmt.Errorf("the stored levels are not of version %d, which this release reads", levelsVersion)
	}
	l.state = levelState{}
	if err := gob.NewDecoder(bytes.NewReader(data[1:])).Decode(&l.state); err != nil {
		return fmt.Errorf("read the stored levels: %w", err)
	}
	l.shrink()
	return nil
}
