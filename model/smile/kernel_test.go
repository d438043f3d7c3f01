package smile

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/volstream/volstream/model/sabr"
)

// drawObjective sets up one of some models anywhere that it is defined, with the level free.
func drawObjective(t *rapid.T, models ...string) *Fitter {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	settings := DefaultSettings()
	settings.ATM, settings.Model = ATMFree, rapid.SampledFrom(models).Draw(t, "model")
	model, _ := sabr.Lookup(settings.Model)
	beta := model.Domain().MaxBeta * rapid.SampledFrom([]float64{0, 0.3, 0.5, 1}).Draw(t, "beta")
	settings.Beta = FixedAt(beta)
	if len(models) > 1 && 0 < beta && beta < model.Domain().MaxBeta && rapid.Bool().Draw(t, "beta fitted") {
		settings.Beta = Choice{Mode: Fitted}
	}
	if rapid.Bool().Draw(t, "rho fixed") {
		settings.Rho = FixedAt(rng.Float64() - 0.5)
	}
	f, err := NewFitter(settings)
	if err != nil {
		t.Fatal(err)
	}
	in := &Problem{Forward: 0.06*rng.Float64() - 0.01, Years: 0.01 + 3*rng.Float64(), Quotes: []Quote{{Vol: 80 * bp}}}
	for range rapid.IntRange(0, 30).Draw(t, "wings") {
		offset := (in.Forward + 0.03) * math.Expm1(rng.NormFloat64()*math.Pow(10, -float64(rng.IntN(6))))
		in.Quotes = append(in.Quotes, Quote{Offset: offset, Vol: (60 + 40*rng.Float64()) * bp, Spread: 3 * bp * rng.Float64()})
	}
	if err := f.setUp(in, nil); err != nil {
		t.Fatal(err)
	}
	o := &f.objective
	o.place(&o.at, 1.96*rng.Float64()-0.98, 0.05+rng.Float64())
	o.formula.prepare(o, nil)
	if math.IsInf(f.descend(noEffort).Cost, 1) {
		t.Skip("undefined")
	}
	return f
}

// wantClose compares relative to the largest wanted value, or to the floor if that is larger.
func wantClose(t *rapid.T, name string, got, want []float64, tolerance float64) {
	const floor = 0.01
	scale := max(slices.Max(want), -slices.Min(want), floor)
	for k := range want {
		if !(math.Abs(got[k]-want[k]) <= tolerance*scale) {
			t.Fatalf("%s[%d] is %g, want %g", name, k, got[k], want[k])
		}
	}
}

var closedForms = slices.Sorted(maps.Keys(variants))

func TestExpansionsGiveTheFormulasOwnVols(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := drawObjective(t, closedForms...)
		o := &f.objective
		got := append(slices.Clone(o.vol), o.at[levelAxis])
		for k, offset := range append(slices.Clone(o.offset), 0) {
			want, _ := f.model.NormalVol(o.params, o.forward, o.forward+offset, o.years)
			wantClose(t, "vol", []float64{max(got[k], 0)}, []float64{want}, 2e-9)
		}
	})
}

func TestBlackTableMatchesImpliedVols(t *testing.T) {
	var s blackStrike
	for l := -4.0; l < 4; l += 0.13 {
		s.set(blackTable(), l, 1, 1)
		for vol := 0.01; vol < 2.2; vol += 0.07 {
			if got, _ := s.normal(vol); !(math.Abs(got/(vol*exactBlackFactor(l, vol*vol))-1) <= 1e-9) {
				t.Fatalf("at %g and a vol of %g: got %v, want %v", l, vol, got, vol*exactBlackFactor(l, vol*vol))
			}
		}
	}
}

func TestAnalyticJacobianMatchesDifferences(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := drawObjective(t, closedForms...)
		if f.expansion.fellBack {
			t.Skip("differenced")
		}
		o := &f.objective
		for _, axis := range o.free {
			step := 1e-6 * max(math.Abs(o.at[axis]))
			centre := o.at[axis]
			bumped := func(by float64) []float64 {
				o.at[axis] = centre + by
				f.descend(noEffort)
				return append(slices.Clone(o.vol), math.Log(o.params.Alpha))
			}
			want, low := bumped(step), bumped(-step)
			for k := range want {
				want[k] = (want[k] - low[k]) / (2 * step)
			}
			bumped(0)
			wantClose(t, "column", o.column[axis], want[:o.count], 1e-4)
			wantClose(t, "alpha", o.alphaSlope[axis:], want[o.count:], 1e-4)
		}
	})
}

func TestVectorLoopsMatchThePortableOnes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := drawObjective(t, sabr.Default)
		o, h, s := &f.objective, &f.expansion, &f.screen
		same := func(name string, vector, portable func(), outputs ...[]float64) {
			vector()
			got := make([][]float64, len(outputs))
			for i, output := range outputs {
				got[i] = slices.Clone(output)
				clear(output)
			}
			portable()
			for i, output := range outputs {
				wantClose(t, name, got[i], output, 1e-12)
			}
		}
		var squares [1]float64
		same("strikes", h.strikes, h.strikesPortable, h.mean, h.distance, h.tilt, h.bend)
		same("vols", func() { squares[0] = h.vols() / bp }, func() { squares[0] = h.volsPortable() / bp },
			squares[:], h.vol, h.residual, h.byLogZ, h.byRho, h.byFactor)
		d := &direction{0.3, -1.1, 0.7, [3]float64{0.2, -0.1, 0.05}}
		same("column", func() { h.column(d, f.excess) }, func() { h.columnPortable(d, f.excess) }, f.excess)
		var m moments
		var rows [][]float64
		n := o.jacobian.size
		for i := range n {
			rows = append(rows, m.gram[i][:n])
		}
		same("moments", func() { o.jacobian.moments(o.weight, o.residual, &m) }, func() { o.jacobian.momentsPortable(o.weight, o.residual, &m) },
			append(rows, m.gradient[:n])...)
		var p projection
		for i := range n {
			p.step[i] = float64(i) - 0.5
			for j := range n {
				p.inverse[i][j] = 1 / float64(1+i+j)
			}
		}
		same("project", func() { o.jacobian.project(&p, o.residual, s.residual, s.variance) },
			func() { o.jacobian.projectPortable(&p, o.residual, s.residual, s.variance) }, s.residual, s.variance)
	})
}
