package smile_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/volstream/volstream/model/smile"
)

func TestOneBadQuoteIsMarkedAndBarelyMovesTheFit(t *testing.T) {
	f, rng := newFitter(t), rand.New(rand.NewPCG(3, 4))
	for _, miss := range []float64{-80, -12, 10, 30, 900} {
		for i, offset := range usualWings {
			if offset == 0 {
				continue
			}
			in := noisy(usual(t, f), rng, 0.2*bp)
			clean := fit(t, f, in)
			in.Quotes[i].Vol += miss * bp
			r := fit(t, f, in)
			if r.States[i] != smile.Outlier || count(r, smile.Outlier) != 1 || !(apart(r, clean) <= 0.6*bp) {
				t.Errorf("%g bp off at %g bp: states %v, and the fit moved %.2f bp", miss, offset, r.States, apart(r, clean)/bp)
			}
		}
	}
}

func TestTwoBadQuotesDoNotHideEachOther(t *testing.T) {
	f := newFitter(t)
	in := usual(t, f)
	in.Quotes[2].Vol += 15 * bp
	in.Quotes[7].Vol -= 15 * bp
	r := fit(t, f, in)
	const want = "the quote at -100 bp is an outlier, 15 bp above the smile; the quote at +50 bp is an outlier, 15 bp below the smile"
	wantParams(t, r.Params, truth, 1e-3)
	if r.Trouble != want {
		t.Errorf("trouble is %q", r.Trouble)
	}
}

func TestNoiseIsNotMarked(t *testing.T) {
	f, rng := newFitter(t), rand.New(rand.NewPCG(5, 6))
	for _, size := range []float64{0.3, 1, 3} {
		marked := 0
		for range 300 {
			marked += count(fit(t, f, noisy(usual(t, f), rng, size*bp)), smile.Outlier)
		}
		if marked > 300*len(usualWings)/100 {
			t.Errorf("%g bp of noise gave %d outliers in 300 smiles", size, marked)
		}
	}
}

func TestQuoteWithinItsSpreadIsNoOutlier(t *testing.T) {
	f := newFitter(t)
	in := usual(t, f)
	for i := range in.Quotes {
		in.Quotes[i].Spread = bp
	}
	in.Quotes[3].Vol, in.Quotes[3].Spread = in.Quotes[3].Vol+8*bp, 20*bp
	if r := fit(t, f, in); r.Trouble != "" || !(apart(r, fit(t, f, usual(t, f))) <= 0.05*bp) {
		t.Errorf("got %+v", r)
	}
}

func TestFitMovesSmoothlyAsAQuoteDriftsOff(t *testing.T) {
	f := newFitter(t)
	for _, i := range []int{0, 3, 9} {
		in := noisy(usual(t, f), rand.New(rand.NewPCG(7, 8)), 0.3*bp)
		last := fit(t, f, in)
		for range 400 {
			in.Quotes[i].Vol += 0.05 * bp
			r := fit(t, f, from(last.Params, in))
			if !(apart(r, last) <= 0.25*bp) {
				t.Fatalf("quote %d moved 0.05 bp, and the fit %.2f bp", i, apart(r, last)/bp)
			}
			last = r
		}
		if last.States[i] != smile.Outlier {
			t.Errorf("quote %d is not marked at 20 bp off", i)
		}
	}
}

func TestATMOffItsWingsIsBlamedAndKept(t *testing.T) {
	f := newFitter(t)
	in := usual(t, f)
	in.Quotes[5].Vol += 8 * bp
	r := fit(t, f, in)
	if count(r, smile.Outlier) > 0 || r.ATM != in.Quotes[5].Vol || !strings.Contains(r.Trouble, "the ATM quote is") {
		t.Errorf("got %+v", r)
	}
}

func TestSquaredLossMarksNothing(t *testing.T) {
	f := newFitter(t, squared)
	in := usual(t, f)
	in.Quotes[2].Vol += 20 * bp
	if r := fit(t, f, in); count(r, smile.Outlier) > 0 || !strings.HasPrefix(r.Trouble, "poor fit: the quote at -100 bp") {
		t.Errorf("got %+v", r)
	}
}
