package sabr

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/internal/quick"
)

type scheme string

const (
	euler    scheme = "Euler"
	milstein scheme = "Milstein"
)

// simulation steps a single forward through the model's equations. It shares nothing with the formulas.
type simulation struct {
	Params
	forward, years float64
	absorbing      bool
	scheme         scheme
	steps          int
}

type path struct{ forward, vol float64 }

// step moves a path by the increments dW and dZ. The vol is lognormal, so its step is exact.
func (s *simulation) step(p *path, dW, dZ, dt float64) {
	if s.absorbing && p.forward <= 0 {
		return
	}
	local := p.vol
	if s.Beta > 0 {
		local *= quick.Power(math.Abs(p.forward), s.Beta)
	}
	move := local * dW
	if s.scheme == milstein {
		move += s.Nu * local * (dW*dZ - s.Rho*dt) / 2 // without the Lévy area, whose mean is zero
		if s.Beta > 0 {
			move += s.Beta * local * local / p.forward * (dW*dW - dt) / 2
		}
	}
	p.forward += move
	if s.absorbing {
		p.forward = max(p.forward, 0)
	}
	p.vol *= math.Exp(s.Nu*dZ - s.Nu*s.Nu*dt/2)
}

// run returns the forwards at expiry, in antithetic pairs.
func (s *simulation) run(seed uint64, pairs int) [][2]float64 {
	random := rand.New(rand.NewPCG(seed, 0))
	dt, rhoBar := s.years/float64(s.steps), math.Sqrt(1-s.Rho*s.Rho)
	ends := make([][2]float64, pairs)
	for i := range ends {
		up, down := path{s.forward, s.Alpha}, path{s.forward, s.Alpha}
		for range s.steps {
			dZ := random.NormFloat64() * math.Sqrt(dt)
			dW := s.Rho*dZ + rhoBar*random.NormFloat64()*math.Sqrt(dt)
			s.step(&up, dW, dZ, dt)
			s.step(&down, -dW, -dZ, dt)
		}
		ends[i] = [2]float64{up.forward, down.forward}
	}
	return ends
}

// simulatedValue is the mean payoff of the option that is out of the money, and its standard error.
func simulatedValue(ends [][2]float64, forward, strike float64) (value, stdErr float64) {
	side, payoffs := math.Copysign(1, strike-forward), make([]float64, len(ends))
	for i, pair := range ends {
		payoffs[i] = (max(side*(pair[0]-strike), 0) + max(side*(pair[1]-strike), 0)) / 2
	}
	value, deviation := stat.MeanStdDev(payoffs, nil)
	return value, stat.StdErr(deviation, float64(len(ends)))
}

const simulatedPairs = 60000

// confirm checks a smile against simulated values to 3.5 standard errors, and that this is tight
// enough to notice a formula that is 3 bp out.
func confirm(t *testing.T, smile Smile, strikes []float64, simulated func(strike float64) (value, stdErr float64)) {
	for _, strike := range strikes {
		got, stdErr := simulated(strike)
		vol, err := smile.NormalVol(strike)
		if err != nil {
			t.Fatal(err)
		}
		o := smile.Option(strike)
		perBP := o.BachelierVega(vol) * 1e-4
		miss, allowed := (got-o.BachelierValue(vol))/perBP, 3.5*stdErr/perBP
		t.Logf("strike %g: the simulation is %.2f bp from the formula, with %.2f allowed", strike, miss, allowed)
		if !(math.Abs(miss) <= allowed && allowed < 3) {
			t.Fail()
		}
	}
}

func TestSimulationConfirmsTheExactFormulas(t *testing.T) {
	testenv.Heavy(t)
	for _, c := range []struct {
		model   string
		p       Params
		forward float64
		schemes []scheme
		strikes []float64
	}{
		{"normal_exact", Params{Alpha: 0.007, Rho: -0.5, Nu: 0.35}, -0.002, []scheme{euler, milstein}, []float64{-0.02, -0.002, 0.015}},
		{"absorbing_zero", Params{Alpha: 0.05, Beta: 0.6, Nu: 0.3}, 0.025, []scheme{euler, milstein}, []float64{0.01, 0.025, 0.045}},
		// Milstein's term is singular at a free boundary.
		{"free_zero", Params{Alpha: 0.012, Beta: 0.1, Nu: 0.3}, 0.004, []scheme{euler}, []float64{-0.01, 0, 0.004, 0.02}},
	} {
		smile := Smile{mustLookup(t, c.model), c.p, c.forward, 10}
		for _, scheme := range c.schemes {
			t.Run(fmt.Sprint(c.model, " ", scheme), func(t *testing.T) {
				s := simulation{c.p, c.forward, smile.Years, smile.Model.Domain().Absorbing, scheme, 100}
				ends := s.run(1, simulatedPairs)
				confirm(t, smile, c.strikes, func(strike float64) (float64, float64) { return simulatedValue(ends, c.forward, strike) })
			})
		}
	}
}

func TestSimulationConfirmsTheMixture(t *testing.T) {
	testenv.Heavy(t)
	const forward, years, weight = -0.004, 5, 0.25
	free := simulation{Params{Alpha: 0.012, Beta: 0.1, Nu: 0.3}, forward, years, false, euler, 100}
	normal := simulation{Params{Alpha: 0.012 * math.Pow(0.004, 0.1), Rho: 0.3, Nu: 0.3 / 0.9}, forward, years, false, milstein, 50}
	freeEnds, normalEnds := free.run(2, simulatedPairs/2), normal.run(3, simulatedPairs)
	smile := Smile{mustLookup(t, "mixture"), Params{Alpha: 0.012, Beta: 0.1, Rho: 0.3, Nu: 0.3, P: weight}, forward, years}
	confirm(t, smile, []float64{-0.02, forward, 0, 0.01}, func(strike float64) (float64, float64) {
		a, errA := simulatedValue(freeEnds, forward, strike)
		b, errB := simulatedValue(normalEnds, forward, strike)
		return weight*a + (1-weight)*b, math.Hypot(weight*errA, (1-weight)*errB)
	})
}

func TestSimulateAgreesWithTheFormulas(t *testing.T) {
	testenv.Heavy(t)
	for _, c := range []struct {
		model          string
		p              Params
		forward, years float64
		strikes        []float64
	}{
		{"normal_exact", Params{Alpha: 0.007, Beta: 0.4, Rho: -0.5, Nu: 0.35}, -0.002, 10, []float64{0.015}},
		{"absorbing_zero", Params{Alpha: 0.008, Nu: 0.3, Shift: 0.01}, 0.01, 10, []float64{0}},
		{"free_zero", Params{Alpha: 0.012, Beta: 0.1, Nu: 0.3}, 0, 5, []float64{0.004}},
		{"mixture_full", Params{Alpha: 0.012, Beta: 0.1, Rho: 0.3, Nu: 0.2, P: 0.4, NuRatio: 2}, 0.02, 5, []float64{0.04}},
		// The grid models are approximations too, whose error grows with the expiry.
		{"pde", Params{Alpha: 0.04, Beta: 0.5, Rho: -0.3, Nu: 0.3, Shift: 0.03}, 0.03, 5, []float64{-0.01, 0.06}},
		{"zabr", Params{Alpha: 0.04, Beta: 0.5, Rho: -0.3, Nu: 0.3, Shift: 0.03, Gamma: 0.5}, 0.03, 1, []float64{0.02, 0.04}},
	} {
		t.Run(c.model, func(t *testing.T) {
			smile := Smile{mustLookup(t, c.model), c.p, c.forward, c.years}
			confirm(t, smile, c.strikes, func(strike float64) (float64, float64) {
				got, err := smile.Simulate(strike, Simulation{Paths: 2 * simulatedPairs, Steps: 50, Seed: 1})
				return must(t)(got.Value, err), got.StdErr
			})
		})
	}
}

// The vol to meet, of 137.8 bp give or take 0.5, is from a separate simulation. At a gamma of 1 it would be 142.
func TestSimulateFollowsZABRsEquations(t *testing.T) {
	testenv.Heavy(t)
	s := tenYearSmile(t, "zabr", 0.5)
	got, err := s.Simulate(0.1, Simulation{Paths: 200000, Steps: 80, Seed: 1})
	if vol := must(t)(s.Option(0.1).NormalVol(got.Value)); err != nil || !(math.Abs(vol-137.8*bp) <= 2*bp) {
		t.Errorf("got %.1f bp, %v", vol/bp, err)
	}
}
