package levels

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The default covariance, measured on the daily USD SOFR cubes of 2024. A day's move in the logarithm
// of ATM vol has the deviation yearMove expiry^-moveDecay, and at least leastMove.
const (
	yearMove, moveDecay, leastMove = 0.014, 0.3, 0.006
	// Correlation falls by a factor of e over these distances, in the logarithms of expiry and tenor.
	expiryScale, tenorScale = 6.0, 10.0
)

const (
	// The learnt covariance is an average over about memoryDays, in which the default counts for priorDays.
	memoryDays, priorDays = 60, 10
	// defaultShare of the default always stays, so that no move is ever thought impossible.
	defaultShare = 0.15
	// A day counts as at most wildestDay times an ordinary one, in variance. One broken cube is no regime.
	wildestDay = 9.0
	// A day with less market time than shortestDay says too little.
	shortestDay = 0.25
)

var knotPlaces = func() (places [knotCount]Place) {
	for k := range places {
		places[k] = Place{expiry: math.Log(knotExpiries[k/len(knotTenors)]), tenor: math.Log(knotTenors[k%len(knotTenors)])}
	}
	return places
}()

var defaultDaily = func() *knotMatrix {
	var deviations knotVector
	for k, place := range knotPlaces {
		deviations[k] = max(yearMove*math.Exp(-moveDecay*place.expiry), leastMove)
	}
	var covariance knotMatrix
	for j := range knotCount {
		for k := range knotCount {
			covariance[j][k] = deviations[j] * deviations[k] * math.Exp(-knotPlaces[j].Distance(knotPlaces[k]))
		}
	}
	return &covariance
}()

// EndDay learns from the moves since the last call. whole says that most of the cube was seen both
// then and now, so that the day shows how its parts move together. Otherwise the day shows only
// whether the market is livelier or calmer than was thought.
func (l *Filter) EndDay(whole bool) {
	s := &l.state
	// The time that has gone by keeps the covariance that it had.
	l.settle()
	if s.Open >= shortestDay && s.Expected > 0 {
		l.learn(whole)
	}
	s.Opening = s.Move
	s.Open, s.Expected = 0, 0
}

func (l *Filter) learn(whole bool) {
	s := &l.state
	var change knotVector
	floats.SubTo(change[:], s.Move[:], s.Opening[:])
	// size is the change in days of ordinary moves.
	var size float64
	for k, move := range change {
		size += move * move / l.daily[k][k] / float64(knotCount)
	}
	s.Lessons++
	weight := 1 / float64(min(priorDays+s.Lessons, memoryDays))
	for k := range knotCount {
		row := s.Learnt[k][:]
		if whole {
			floats.Scale(1-weight, row)
			floats.AddScaled(row, weight*change[k]/max(s.Open, size/wildestDay), change[:])
		} else {
			liveliness := min(size/min(s.Expected, s.Open), wildestDay)
			floats.Scale(1+weight*(liveliness-1), row)
		}
	}
	l.shrink()
}

func (l *Filter) shrink() {
	for k := range knotCount {
		floats.ScaleTo(l.daily[k][:], defaultShare, defaultDaily[k][:])
		floats.AddScaled(l.daily[k][:], 1-defaultShare, l.state.Learnt[k][:])
	}
}
