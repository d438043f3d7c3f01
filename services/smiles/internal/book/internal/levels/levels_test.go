package levels

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/period"
)

func randomPlace(random *rand.Rand) Place {
	return PlaceOf(period.Node{Expiry: period.Period{Days: 5 + random.IntN(12000)>>random.IntN(8)}, Tenor: period.Period{Months: 6 + random.IntN(400)}})
}

func (p Place) vector() *mat.VecDense {
	v := mat.NewVecDense(knotCount, nil)
	for i, knot := range p.knots {
		v.SetVec(int(knot), p.weights[i])
	}
	return v
}

func dense(m *knotMatrix) *mat.Dense {
	d := mat.NewDense(knotCount, knotCount, nil)
	for k := range m {
		d.SetRow(k, m[k][:])
	}
	return d
}

// The filter's last state must be that of one Gaussian regression on all the observations at once.
func TestTheFilterEqualsARegression(t *testing.T) {
	const count, noise = 30, 1e-5
	random, levels, daily := rand.New(rand.NewPCG(1, 2)), New(), dense(defaultDaily)
	var places []*mat.VecDense
	var days []float64
	seen := mat.NewVecDense(count, nil)
	for i := range count {
		at := randomPlace(random)
		levels.Advance(random.Float64())
		seen.SetVec(i, 0.03*random.NormFloat64())
		levels.Observe(at, seen.AtVec(i)-levels.Move(at), noise)
		places, days = append(places, at.vector()), append(days, levels.Days())
	}
	data, err := levels.MarshalBinary()
	restored := new(Filter)
	if err != nil || restored.UnmarshalBinary(data) != nil {
		t.Fatal("the filter does not survive being stored", err)
	}

	at := randomPlace(random)
	among, with := mat.NewDense(count, count, nil), mat.NewVecDense(count, nil)
	for i := range count {
		for j := range count {
			among.Set(i, j, min(days[i], days[j])*mat.Inner(places[i], daily, places[j]))
		}
		among.Set(i, i, among.At(i, i)+noise)
		with.SetVec(i, days[i]*mat.Inner(places[i], daily, at.vector()))
	}
	var weights mat.VecDense
	if err := weights.SolveVec(among, with); err != nil {
		t.Fatal(err)
	}
	move, variance := mat.Dot(&weights, seen), levels.Days()*levels.DailyVariance(at)-mat.Dot(&weights, with)
	if !(math.Abs(restored.Move(at)-move) < 1e-12 && math.Abs(restored.Variance(at)/variance-1) < 1e-9) {
		t.Errorf("got %v with variance %v, want %v and %v", restored.Move(at), restored.Variance(at), move, variance)
	}
}

// This market moves in parallel, and twice as much at the long end as the default expects.
func TestTheFilterLearnsAMarketsOwnMoves(t *testing.T) {
	const truth = 2 * leastMove
	long := knotPlaces[knotCount-1]
	long.knots[0], long.weights[0] = uint8(knotCount-1), 1
	for _, whole := range []bool{true, false} {
		random, levels, level := rand.New(rand.NewPCG(3, 4)), New(), 0.0
		for range 300 {
			levels.Advance(1)
			level += truth * random.NormFloat64()
			for k := range knotCount {
				if at := (Place{knots: [4]uint8{uint8(k)}, weights: [4]float64{1}}); whole || k == knotCount-1 {
					levels.Observe(at, level-levels.Move(at), 1e-8)
				}
			}
			levels.EndDay(whole)
		}
		if got := math.Sqrt(levels.DailyVariance(long)); !(math.Abs(got/truth-1) < 0.25) {
			t.Errorf("whole %t: a day's move is %.4f, want %.4f", whole, got, truth)
		}
		first := knotCount - len(knotTenors)
		learnt := levels.daily[first][knotCount-1] / math.Sqrt(levels.daily[first][first]*levels.daily[knotCount-1][knotCount-1])
		if (learnt > 0.95) != whole {
			t.Errorf("whole %t: the correlation along the last row is %.2f", whole, learnt)
		}
	}
}

func TestEndlessDoubtLeavesTheVarianceBounded(t *testing.T) {
	random, levels := rand.New(rand.NewPCG(5, 6)), New()
	levels.Advance(1)
	for range 500 {
		at := randomPlace(random)
		levels.Doubt(1e6)
		levels.Observe(at, 0.01*random.NormFloat64()-levels.Move(at), 1e-6)
		if !(levels.Variance(at) <= 26*levels.DailyVariance(at) && math.Abs(levels.Move(randomPlace(random))) < 0.5) {
			t.Fatalf("the variance is %v", levels.Variance(at))
		}
	}
}
