package corr

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func block(role Role, form string, values map[string]float64) Block {
	b, err := NewBlock(role, form, values)
	if err != nil {
		panic(err)
	}
	return b
}

func halfYears(n int) []float64 { return floats.Span(make([]float64, n), 0, float64(n-1)/2) }

func filled(b Block, n int) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	b.Fill(m.RawMatrix().Data, n, halfYears(n))
	return m
}

func eigenvalues(m *Matrix) []float64 {
	var eigen mat.EigenSym
	eigen.Factorize(mat.NewSymDense(m.Size, m.Data), false)
	return eigen.Values(nil)
}

func TestPublishedValues(t *testing.T) {
	// Crispoldi, Wigger and Larkin's Table 6.9, and Lutz's form counted from 0.
	double := filled(block(Rate, DoubleExponential, map[string]float64{"floor": 0.41077, "flattening": 0.20682, "decay": 0.19386}), 11)
	lutz := filled(block(Rate, Lutz, map[string]float64{"floor": 0.2, "power": 1, "decay": 0.1, "gamma": -3.7, "delta": -0.3}), 40)
	for _, c := range []struct{ got, want, tolerance float64 }{
		{double.At(2, 3), 0.9553, 1e-4}, {double.At(2, 10), 0.7244, 1e-4}, {double.At(9, 10), 0.9779, 1e-4},
		{lutz.At(0, 1), 0.92386993, 1e-8}, {lutz.At(5, 10), 0.67336771, 1e-8}, {lutz.At(20, 39), 0.33138367, 1e-8},
	} {
		if !(math.Abs(c.got-c.want) <= c.tolerance) {
			t.Errorf("got %.8f, want %.8f", c.got, c.want)
		}
	}
}

func TestFormsFollowTheirFormulas(t *testing.T) {
	const n = 20
	for form, formula := range map[string]func(early, late float64) float64{
		Exponential: func(s, t float64) float64 { return 0.3 + 0.7*math.Exp(-0.1*(t-s)) },
		Flattening:  func(s, t float64) float64 { return 0.1 + 0.9*math.Exp(0.2/0.22*(math.Exp(-0.22*t)-math.Exp(-0.22*s))) },
		Lesniewski: func(s, t float64) float64 {
			floor := 0.3 * math.Tanh(s)
			return floor + (1-floor)*math.Exp(-0.1*math.Pow(s, -0.3)*(t-s))
		},
		SchoenmakersCoffey: func(s, t float64) float64 {
			i, j := 2*s+1, 2*t+1
			h := (i*i + j*j + i*j - 3*(n-1)*(i+j) + 2*n*n - n - 4) / ((n - 2) * (n - 3))
			return math.Exp(-(j - i) / (n - 1) * (1.2 + 0.6*h))
		},
	} {
		m := filled(block(Rate, form, nil), n)
		for i := range n {
			for j := range i {
				if want := formula(float64(j)/2, float64(i)/2); !(math.Abs(m.At(i, j)-want) < 1e-13) || m.At(i, j) != m.At(j, i) {
					t.Fatalf("%s (%d, %d) is %v, want %v", form, i, j, m.At(i, j), want)
				}
			}
		}
	}
}

func TestCrossForms(t *testing.T) {
	times, skews := []float64{0, 1, 3}, []float64{0.1, -0.4, 0.25}
	rate := 0.3 + 0.7*math.Exp(-0.2)
	for _, c := range []struct {
		cross                Block
		earlyLate, lateEarly float64
	}{
		{block(Cross, Implied, nil), rate * 0.25, rate * -0.4},
		{block(Cross, Lesniewski, nil), -0.4 * math.Exp(-0.1), 0.25 * math.Exp(-0.1)},
		{block(Cross, Rebonato, map[string]float64{"decay_later": 0.2}), -math.Sqrt(0.1) * math.Exp(-0.1), math.Sqrt(0.1) * math.Exp(-0.4)},
		{block(Cross, Zero, nil), 0, 0},
	} {
		var m Matrix
		Structure{Blocks: [3]Block{block(Rate, Exponential, nil), block(Vol, Exponential, nil), c.cross}}.Raw(&m, times, skews)
		if got := []float64{m.Cross(1, 2), m.Cross(2, 1)}; !floats.EqualApprox(got, []float64{c.earlyLate, c.lateEarly}, 1e-14) {
			t.Errorf("%s: got %v, want %v and %v", c.cross.Form.Name, got, c.earlyLate, c.lateEarly)
		}
	}
}

func drawModel(t *rapid.T) (s Structure, times, skews []float64) {
	for role := range s.Blocks {
		b := Block{Form: rapid.SampledFrom(forms[role]).Draw(t, "form")}
		for _, p := range b.Form.Params {
			b.Values = append(b.Values, rapid.Float64Range(p.Min, p.Max).Draw(t, p.Name))
		}
		s.Blocks[role] = b
	}
	n := rapid.IntRange(2, 10).Draw(t, "forwards")
	skews = rapid.SliceOfN(rapid.Float64Range(-0.95, 0.95), n, n).Draw(t, "skews")
	s.OneVol = rapid.Bool().Draw(t, "one vol")
	if s.OneVol {
		s.Blocks[Cross] = block(Cross, Implied, nil)
	}
	return s, halfYears(n), skews
}

func TestEveryStructureEndsValid(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, times, skews := drawModel(t)
		var m Matrix
		s.Raw(&m, times, skews)
		least := eigenvalues(&m)[0]
		if s.Exact() {
			if got := new(Gauge).MinEigenvalue(s, times, skews); !(least >= -roundOff) || !(math.Abs(got-least) <= 2e-3*least+roundOff) {
				t.Fatalf("the gauge reads %v, and the smallest eigenvalue is %v", got, least)
			}
		}
		rank := rapid.IntRange(0, m.Size).Draw(t, "rank")
		reported := m.MinEigenvalue()
		adjustment, err := new(Adjuster).Adjust(&m, rank, Tolerance)
		if err != nil {
			t.Fatal(err)
		}
		values := eigenvalues(&m)
		if !(values[0] >= -roundOff) || !(math.Abs(floats.Sum(values)-float64(m.Size)) <= 1e-9) {
			t.Fatalf("eigenvalues %v", values)
		}
		if rank > 0 && rank < m.Size && !(values[m.Size-rank-1] <= roundOff) {
			t.Fatalf("eigenvalues %v at rank %d", values, rank)
		}
		if !(math.Abs(reported-least) <= 1e-12) || !(adjustment.Repair >= -least-roundOff) {
			t.Fatalf("%+v from a smallest eigenvalue of %v", adjustment, least)
		}
		factors, err := m.Factors()
		if err != nil {
			t.Fatal(err)
		}
		var product mat.Dense
		product.Mul(factors, factors.T())
		if !floats.EqualApprox(product.RawMatrix().Data, m.Data, 1e-8) {
			t.Fatal("the factors do not give the matrix")
		}
	})
}

// The example of Higham, "Computing the nearest correlation matrix" (2002).
func TestRepairFindsTheNearestMatrix(t *testing.T) {
	m := Matrix{Size: 3, Data: []float64{1, 1, 0, 1, 1, 1, 0, 1, 1}}
	adjustment, err := new(Adjuster).Adjust(&m, 0, Tolerance)
	want := []float64{1, 0.7607, 0.1573, 0.7607, 1, 0.7607, 0.1573, 0.7607, 1}
	if err != nil || !floats.EqualApprox(m.Data, want, 1e-4) || !(math.Abs(adjustment.Repair-0.5278) <= 1e-4) {
		t.Errorf("got %v, %+v, %v", m.Data, adjustment, err)
	}
}

func TestRepairDoesNotDependOnTheLastOne(t *testing.T) {
	vol := block(Vol, Exponential, map[string]float64{"floor": 0.7, "decay": 0.1})
	s := Structure{Blocks: [3]Block{block(Rate, DoubleExponential, nil), vol, block(Cross, Rebonato, nil)}}
	repaired := func(a *Adjuster, skew float64) []float64 {
		var m Matrix
		s.Raw(&m, halfYears(20), floats.Span(make([]float64, 20), skew, -0.2))
		if adjustment, err := a.Adjust(&m, 0, Tolerance); err != nil || adjustment.Repair == 0 {
			t.Fatalf("%+v, %v", adjustment, err)
		}
		return m.Data
	}
	var used Adjuster
	repaired(&used, -0.8)
	if after, fresh := repaired(&used, 0.6), repaired(new(Adjuster), 0.6); !floats.EqualApprox(after, fresh, 1e-4) {
		t.Errorf("the results differ by %v", floats.Distance(after, fresh, math.Inf(1)))
	}
}

func TestRange(t *testing.T) {
	var m Matrix
	Structure{Blocks: [3]Block{block(Rate, Exponential, nil), block(Vol, Exponential, nil), block(Cross, Zero, nil)}}.
		Raw(&m, halfYears(4), make([]float64, 4))
	entries := []float64{m.Vol(1, 2), m.Vol(1, 3), m.Vol(2, 3)}
	if got := m.Range(Vol); got.Min != slices.Min(entries) || got.Max != slices.Max(entries) || !(math.Abs(got.Mean-floats.Sum(entries)/3) <= 1e-15) {
		t.Errorf("got %+v of %v", got, entries)
	}
}

func TestBadBlocksAreNamed(t *testing.T) {
	for want, c := range map[string]struct {
		form   string
		values map[string]float64
	}{
		`form: "implied" is not one of exponential`: {Implied, nil},
		"params.floor: 1.5 is outside":              {Lutz, map[string]float64{"floor": 1.5}},
		"params.decay: NaN":                         {Lutz, map[string]float64{"decay": math.NaN()}},
		"params.bend: the exponential form":         {Exponential, map[string]float64{"bend": 0}},
	} {
		if _, err := NewBlock(Rate, c.form, c.values); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
