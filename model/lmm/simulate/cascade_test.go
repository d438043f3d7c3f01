package simulate

import (
	"math"
	"slices"
	"testing"

	"github.com/volstream/volstream/model/internal/lanes"
	"github.com/volstream/volstream/model/lmm"
)

func mustPlan(t *testing.T, m *lmm.Model, measure Measure) *plan {
	config := DefaultConfig()
	config.Measure = measure
	p, err := newPlan(m, config, []lmm.Span{{First: 1, End: m.Len()}})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// With a unit input in each lane, an output's lanes hold its row of the matrix.
func unitInputs(c *cascade, from int) []lanes.Block {
	workspace := make([]lanes.Block, c.size)
	for i := range workspace {
		if i >= c.inputs {
			workspace[i].Fill(float32(math.NaN())) // what an earlier step left behind must not matter
		} else if i >= from {
			workspace[i][i] = 1
		}
	}
	return workspace
}

func TestShocksHaveTheJointCorrelation(t *testing.T) {
	for name, m := range family(12, 32) {
		p, live := mustPlan(t, m, Spot), 5
		workspace := unitInputs(p.shocks, 0)
		p.shocks.run(workspace, 0, m.Len()-1-live)
		var drivers []int
		for i := live; i < m.Len(); i++ {
			drivers = append(drivers, i, p.joint.VolIndex(i))
		}
		for _, a := range drivers {
			for _, b := range drivers {
				got := 0.0
				for lane := range p.shocks.inputsUpTo(m.Len() - 1 - live) {
					got += float64(workspace[p.shocks.output[a]][lane] * workspace[p.shocks.output[b]][lane])
				}
				if want := p.joint.Row(a)[b]; !(math.Abs(got-want) < 5*negligible) {
					t.Fatalf("%s: drivers %d and %d have correlation %g, want %g", name, a, b, got, want)
				}
			}
		}
	}
}

func TestSpotDriftsSumOverTheLiveForwards(t *testing.T) {
	for name, m := range family(12, 32) {
		p, live := mustPlan(t, m, Spot), 8
		workspace := unitInputs(p.drifts, p.drifts.input[live])
		p.drifts.run(workspace, live-1, m.Len())
		for j := live; j < m.Len(); j++ {
			for _, driver := range []int{j, p.joint.VolIndex(j)} {
				for i := 1; i < m.Len() && (driver == j || !p.oneVol); i++ {
					want := 0.0
					if live <= i && i <= j {
						want = p.joint.Row(i)[driver]
					}
					if got := workspace[p.drifts.output[driver]][p.drifts.input[i]]; !(math.Abs(float64(got)-want) < 5*negligible) {
						t.Fatalf("%s: forward %d weighs %g in the drift of driver %d, want %g", name, i, got, driver, want)
					}
				}
			}
		}
	}
}

func TestTheDefaultCorrelationNeedsFewRunningSumsAtFullRank(t *testing.T) {
	for _, measure := range []Measure{Spot, Terminal} {
		p := mustPlan(t, rebonato(6, 60), measure)
		if shocks, drifts := (p.shocks.size-p.shocks.sums)/2, (p.drifts.size-p.drifts.sums)/2; shocks > 4 || drifts > 2 {
			t.Errorf("%s measure: %d sums for the shocks, %d for the drifts", measure, shocks, drifts)
		}
	}
}

func TestTheNormalTableHasANormalsMoments(t *testing.T) {
	table := normalTable()
	for power, want := range []float64{1, 0, 1, 0, 3, 0} {
		got := 0.0
		for _, x := range table {
			got += math.Pow(float64(x), float64(power)) / quantiles
		}
		if !(math.Abs(got-want) <= 1e-6) {
			t.Errorf("moment %d is %g", power, got)
		}
	}
	if !slices.IsSorted(table[:]) {
		t.Error("the tail value is out of order")
	}
}
