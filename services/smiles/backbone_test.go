package smiles

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestBackboneRecoversAKnownBeta(t *testing.T) {
	const beta, prior = 0.2, 0.5
	random := rand.New(rand.NewPCG(1, 2))
	var b backbone
	forward, alpha := 0.06, 0.015
	for day := range 600 {
		forward *= math.Exp(0.012 * random.NormFloat64())
		alpha *= math.Exp(0.005 * random.NormFloat64())
		atm := alpha * math.Pow(forward, beta)
		if day == 400 {
			atm /= 50
		}
		b.observe(forward, atm)
		if day == 5 && b.beta(prior) != prior {
			t.Errorf("five samples moved beta to %v", b.beta(prior))
		}
	}
	// The slope's standard error is 0.005 / 0.012 / sqrt(500), about 0.02.
	if got := b.beta(prior); !(math.Abs(got-beta) <= 0.05) {
		t.Errorf("beta %v, want %v", got, beta)
	}
}
