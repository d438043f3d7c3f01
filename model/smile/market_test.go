package smile_test

import (
	"math"
	"testing"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/internal/testenv/smilecube"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

const (
	sofr     = "usd-sofr-2025-02-10.jsonl"
	estr     = "eur-2025-02-10.jsonl"
	libor    = "usd-2019-12-30.jsonl"
	negative = "eur-2016-02-29.jsonl"
)

func realSmiles(t *testing.T, file string) []smilecube.Smile {
	t.Helper()
	smiles, err := smilecube.Read(testenv.Ticks(t, file))
	if err != nil || len(smiles) == 0 {
		t.Fatalf("%s gave %d smiles, %v", file, len(smiles), err)
	}
	return smiles
}

func TestCleanCubesFitWithoutTrouble(t *testing.T) {
	robust, plain := newFitter(t), newFitter(t, squared)
	for _, file := range []string{sofr, estr, libor, negative} {
		for _, s := range realSmiles(t, file) {
			r, least := fit(t, robust, &s.Problem), fit(t, plain, &s.Problem)
			if r.Trouble != "" || !r.Determined || !(r.RMS <= 1.25*least.RMS) {
				t.Errorf("%s: %+v, where plain least squares has %g", &s, r, least.RMS)
			}
		}
	}
}

func TestBadQuoteInARealSmileIsMarked(t *testing.T) {
	f := newFitter(t)
	for _, file := range []string{sofr, estr, libor} {
		spoilt := 0
		for n, s := range realSmiles(t, file) {
			i := n % len(s.Quotes)
			if offset := math.Abs(s.Quotes[i].Offset); offset == 0 || offset > 200*bp {
				continue
			}
			spoilt++
			clean := fit(t, f, &s.Problem)
			s.Quotes[i].Vol += 20 * bp
			if r := fit(t, f, &s.Problem); r.States[i] != smile.Outlier || count(r, smile.Outlier) > 1 || !(apart(r, clean) <= 1.5*bp) {
				t.Errorf("%s, quote %d: states %v, and the fit moved %.2f bp", &s, i, r.States, apart(r, clean)/bp)
			}
		}
		if spoilt < 10 {
			t.Errorf("%s: only %d smiles were tried", file, spoilt)
		}
	}
}

func TestEveryDayWarmEndsWhereColdDoes(t *testing.T) {
	testenv.Heavy(t)
	robust, plain := newFitter(t), newFitter(t, squared)
	last := map[period.Node]sabr.Params{}
	var robustSum, plainSum float64
	var quotes, outliers, undetermined int
	smiles := realSmiles(t, "usd-sofr-2024-daily.jsonl.gz")
	for _, s := range smiles {
		cold := fit(t, robust, &s.Problem)
		warm := fit(t, robust, from(last[s.Node], &s.Problem))
		last[s.Node] = warm.Params
		if !(apart(warm, cold) <= promised) {
			t.Errorf("%s: warm and cold are %.3f bp apart", &s, apart(warm, cold)/bp)
		}
		robustSum, plainSum = robustSum+cold.RMS, plainSum+fit(t, plain, &s.Problem).RMS
		quotes, outliers = quotes+len(s.Quotes), outliers+count(cold, smile.Outlier)
		if !cold.Determined {
			undetermined++
		}
	}
	if !(robustSum <= 1.05*plainSum) || outliers > quotes/200 || undetermined > len(smiles)/200 {
		t.Errorf("%.3f times the plain error, %d outliers in %d quotes, %d of %d smiles undetermined",
			robustSum/plainSum, outliers, quotes, undetermined, len(smiles))
	}
}

func TestEveryModelCalibratesOnRealCubes(t *testing.T) {
	testenv.Heavy(t)
	for file, stride := range map[string]int{sofr: 12, estr: 13, negative: 2} {
		smiles := realSmiles(t, file)
		for _, name := range sabr.Names() {
			f := newFitter(t, model(name))
			var neighbour sabr.Params
			var sum, n float64
			for i := 0; i < len(smiles); i += stride {
				s := &smiles[i]
				first := fit(t, f, &s.Problem)
				moved := clone(&s.Problem)
				moved.Quotes[len(moved.Quotes)-3].Vol += 0.5 * bp
				cold := fit(t, f, moved)
				for _, start := range []sabr.Params{first.Params, neighbour} {
					if warm := fit(t, f, from(start, moved)); !(apart(warm, cold) <= promised) {
						t.Errorf("%s, %s: warm and cold are %.3f bp apart", name, s, apart(warm, cold)/bp)
					}
				}
				neighbour, sum, n = first.Params, sum+first.RMS, n+1
			}
			if !(sum/n <= 5*bp) {
				t.Errorf("%s, %s: the mean error is %.1f bp", name, file, sum/n/bp)
			}
		}
	}
}
