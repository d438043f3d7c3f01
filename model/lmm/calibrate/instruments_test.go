package calibrate

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
)

func node(expiry, tenor string) period.Node { return must(period.ParseNode(expiry, tenor)) }

func withPaths(paths int) simulate.Config {
	config := simulate.DefaultConfig()
	config.Paths = paths
	return config
}

func TestStubsFitTheShortExpiriesAndLeaveTheMainModelAlone(t *testing.T) {
	testenv.Heavy(t)
	in, without := readDays(t, sofrCube)[0], DefaultSettings()
	without.Stubs = false
	r := fit(t, must(New(DefaultSettings())), in)
	if len(r.Stubs) != 3 || len(r.Swaptions) != len(in.Swaptions) || !reflect.DeepEqual(r.Model, fit(t, must(New(without)), in).Model) {
		t.Fatalf("%d stubs, and %d of %d swaptions", len(r.Stubs), len(r.Swaptions), len(in.Swaptions))
	}
	for _, f := range r.Swaptions {
		if want := in.Curves.Swap(f.Node).Forward; f.Node.Expiry.Months%6 != 0 && !(math.Abs(f.Forward-want) < 0.1*bp) {
			t.Errorf("%s has a forward of %v, and the curve one of %v", f.Node, f.Forward, want)
		}
	}
	r.Swaptions = slices.DeleteFunc(r.Swaptions, func(f Fitted) bool { return f.Node.Expiry.Months%6 == 0 })
	formula, simulated := errorsOf(r.Swaptions), must(r.Reprice(t.Context(), withPaths(25_000)))
	t.Logf("by formula %+v, and simulated %.2f and %.2f bp", formula, simulated.ATMRMS/bp, simulated.RMS/bp)
	if !(formula.MaxError < 6*bp && simulated.ATMRMS < 0.8*bp && simulated.RMS < 1.4*bp) {
		t.Error("the stubs miss the market")
	}
}

func TestCapletsPullByTheirWeight(t *testing.T) {
	const gap = 5 * bp
	_, in := knownCube(1, 2, 4, 10, 20)
	in.Swaptions = slices.DeleteFunc(in.Swaptions, func(s Swaption) bool {
		if s.Node.Tenor.Months != 6 {
			return false
		}
		for i := range s.Quotes {
			s.Quotes[i].Vol += gap
		}
		in.Caplets = append(in.Caplets, s)
		return true
	})
	left := func(weight float64, calibration string) float64 {
		s := DefaultSettings()
		s.CapWeight = weight
		s.Calibration = calibration
		r := fit(t, must(New(s)), in)
		if len(r.Caplets) != len(in.Caplets) || len(r.Swaptions) != len(in.Swaptions) {
			t.Fatalf("%d caplets and %d swaptions", len(r.Caplets), len(r.Swaptions))
		}
		return -r.CapletErrors.ATMMean
	}
	none, some, much, staged := left(0, Joint), left(0.1, Joint), left(10, Joint), left(0.1, Staged)
	if !(math.Abs(none-gap) < 0.5*bp && some < none && much < gap/5 && math.Abs(staged) < 0.02*bp) {
		t.Errorf("the gap is %.2f, %.2f and %.2f bp by rising weight, and %.2f staged", none/bp, some/bp, much/bp, staged/bp)
	}
}

// The vols are about those of the three CMS correlations in the ORE file of the same day.
func TestSpreadOptionsDetermineTheRateCorrelation(t *testing.T) {
	testenv.Heavy(t)
	spread := func(long, short string, vol float64) Spread {
		return Spread{Node: node("1Y", long), Short: period.MustParse(short), Quotes: []smile.Quote{{Vol: vol}}}
	}
	for file, spreads := range map[string][]Spread{
		sofrCube:    {spread("30Y", "2Y", 88*bp)},
		oreCubes[1]: {spread("10Y", "1Y", 53*bp), spread("10Y", "2Y", 40*bp)},
	} {
		settings, in := DefaultSettings(), readDays(t, file)[0]
		settings.Stubs = false
		c := must(New(settings))
		before := fit(t, c, in)
		in.Spreads = spreads
		warm, r := fit(t, c, in), fit(t, must(New(settings)), in)
		if !(r.RMS < before.RMS+0.3*bp && r.ATMRMS < before.ATMRMS+0.3*bp && gap(warm, r) <= promise) ||
			!(r.Determined.Rate > 0.3 && before.Determined.Rate < 0.05) || r.AtBound != nil {
			t.Errorf("%s: from %+v to %+v, determined %v, at a bound %v", file, before.Errors, r.Errors, r.Determined, r.AtBound)
		}
		r.Swaptions = nil
		for _, q := range must(r.Reprice(t.Context(), withPaths(50_000))).Spreads {
			if !(math.Abs(q.Simulated-q.Market) < 2*bp) {
				t.Errorf("%s: got %+v", file, q)
			}
		}
	}
}

func TestEveryModelPricesASpreadCloseToItsSimulation(t *testing.T) {
	testenv.Heavy(t)
	for _, name := range []string{lmm.Rebonato, lmm.HaganLesniewski, lmm.MercurioMorini} {
		settings := DefaultSettings()
		settings.Model = name
		settings.Beta = new(0.5)
		settings.SpreadWeight = 0
		_, in := knownCube(2, 10, 20)
		in.Spreads = []Spread{{Node: node("2Y", "10Y"), Short: period.MustParse("2Y"), Quotes: []smile.Quote{{Vol: 0.004}}}}
		r := fit(t, must(New(settings)), in)
		r.Swaptions = nil
		if q := must(r.Reprice(t.Context(), withPaths(20_000))).Spreads[0]; !(math.Abs(q.Simulated-q.Formula) < 1.5*bp) {
			t.Errorf("%s: got %+v", name, q)
		}
	}
}

func TestACorrectionKnowsWhenTheMarketHasLeftIt(t *testing.T) {
	_, in := knownCube(2, 10)
	c := must(New(DefaultSettings()))
	if r := fit(t, c, in); r.Corrected || !math.IsInf(r.Drift, 1) {
		t.Errorf("without a correction the drift is %v", r.Drift)
	}
	var err error
	if in.Correction, _, err = c.Correct(t.Context(), in, withPaths(2000)); err != nil {
		t.Fatal(err)
	}
	grown := *in
	grown.Swaptions = append(slices.Clone(in.Swaptions), Swaption{Node: node("4Y", "1Y"), Quotes: in.Swaptions[6].Quotes})
	for name, market := range map[string]struct {
		in       *Problem
		outdated bool
	}{
		"the same": {in, false}, "a tick": {moved(in, "2Yx5Y", by(0.2*bp)), false},
		"higher rates": {raised(in, 30*bp), true}, "a new node": {&grown, true},
	} {
		if r := fit(t, must(New(DefaultSettings())), market.in); !r.Corrected || r.Drift > 1 != market.outdated {
			t.Errorf("%s: corrected %v, with a drift of %v", name, r.Corrected, r.Drift)
		}
	}
}
