package calibrate

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volstream/volstream/model/curve"
)

func BenchmarkCold(b *testing.B) {
	in := readDays(b, sofrCube)[0]
	for b.Loop() {
		fit(b, must(New(DefaultSettings())), in)
	}
}

// benchmarkWarm goes round the problems, each fit starting from the one before.
func benchmarkWarm(b *testing.B, settings Settings, problems []*Problem) {
	c := must(New(settings))
	fit(b, c, problems[len(problems)-1])
	b.ReportAllocs()
	i, first := 0, c.main.objective.linear.version
	for ; b.Loop(); i++ {
		if _, err := c.Fit(b.Context(), problems[i%len(problems)]); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(c.main.objective.linear.version-first)/float64(i), "jacobians/op")
}

// ticks moves one node's smile at a time by up to 1 bp, and then undoes the moves.
func ticks(in *Problem, count int) []*Problem {
	random, problems := rand.New(rand.NewPCG(1, 2)), []*Problem{in}
	for len(problems) < count {
		if node := in.Swaptions[random.IntN(len(in.Swaptions))].Node; node.Expiry.Months%6 == 0 {
			problems = append(problems, moved(problems[len(problems)-1], node.String(), by((2*random.Float64()-1)*bp)))
		}
	}
	back := slices.Clone(problems[1 : count-1])
	slices.Reverse(back)
	return append(problems, back...)
}

func BenchmarkWarmQuote(b *testing.B) {
	benchmarkWarm(b, DefaultSettings(), ticks(readDays(b, sofrCube)[0], 100))
}

// raised is a copy of the problem with every zero rate higher.
func raised(in *Problem, change float64) *Problem {
	out, today := *in, in.Curves.Today()
	projection, discount := in.Curves.Pillars()
	projection = slices.Clone(projection)
	for i, p := range projection {
		projection[i].DiscountFactor *= 1 - change*today.YearsTo(p.Date)
	}
	out.Curves = must(curve.FromPillars(in.Curves.Conventions(), today, projection, discount))
	return &out
}

func BenchmarkWarmCurve(b *testing.B) {
	in := readDays(b, sofrCube)[0]
	benchmarkWarm(b, DefaultSettings(), []*Problem{raised(in, bp/2), in, raised(in, -bp/2), in})
}

func BenchmarkWarmDay(b *testing.B) {
	days := readDays(b, dailyCubes)[110:120]
	for i := len(days) - 2; i > 0; i-- {
		days = append(days, days[i])
	}
	benchmarkWarm(b, DefaultSettings(), days)
}

func BenchmarkVariants(b *testing.B) {
	for _, v := range variants {
		settings, in := v.problem(b)
		b.Run(v.name+"/cold", func(b *testing.B) {
			for b.Loop() {
				fit(b, must(New(settings)), in)
			}
		})
		b.Run(v.name+"/warm", func(b *testing.B) { benchmarkWarm(b, settings, ticks(in, 20)) })
	}
}
