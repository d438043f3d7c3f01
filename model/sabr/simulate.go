package sabr

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/volstream/volstream/model/internal/quick"
)

// Simulation says how to simulate a smile. The same one always gives the same result.
type Simulation struct {
	// Paths is rounded up to an even number, as they come in antithetic pairs.
	Paths, Steps int
	Seed         uint64
}

// Estimate is a simulated number and its standard error, which leaves out the bias of the time steps.
type Estimate struct{ Value, StdErr float64 }

// Simulate estimates TimeValue from paths of the equations that the model stands for, and uses none
// of its formulas. A shifted forward is absorbed at minus the shift.
func (s Smile) Simulate(strike float64, how Simulation) (Estimate, error) {
	const minPaths = 100
	d, p := s.Model.Domain(), s.Params
	if err := d.Check(p, s.Forward, s.Years); err != nil {
		return Estimate{}, err
	}
	if !finite(strike) {
		return Estimate{}, errStrikeNotFinite
	}
	if how.Paths < minPaths || how.Steps < 1 {
		return Estimate{}, fmt.Errorf("a simulation needs at least %d paths and one step", minPaths)
	}
	process := process{Params: p, start: s.Forward, absorbing: d.UsesShift, root: math.Sqrt(s.Years / float64(how.Steps))}
	process.random = rand.New(rand.NewPCG(how.Seed, 0))
	if d.UsesShift {
		process.start, strike = s.Forward+p.Shift, strike+p.Shift
	}
	if d.MaxBeta == 0 {
		process.Beta = 0
	}
	if d.MaxGamma == 0 {
		process.Gamma = 1
	}
	var result Estimate
	if d.UsesP {
		free, normal := s.components()
		process.Rho = free.Params.Rho
		ofFree := process.timeValue(strike, how)
		process.Params, process.Gamma = normal.Params, 1
		ofNormal := process.timeValue(strike, how)
		result.Value = p.P*ofFree.Value + (1-p.P)*ofNormal.Value
		result.StdErr = math.Hypot(p.P*ofFree.StdErr, (1-p.P)*ofNormal.StdErr)
	} else {
		result = process.timeValue(strike, how)
	}
	if !finite(result.Value + result.StdErr) {
		return Estimate{}, errOutOfRange
	}
	return result, nil
}

// process is one forward and its vol.
type process struct {
	Params
	start     float64
	absorbing bool
	root      float64 // of a step's length
	random    *rand.Rand
}

// position is a forward, and the logarithm of its vol over alpha.
type position struct{ forward, logVol float64 }

func (p *process) timeValue(strike float64, how Simulation) Estimate {
	pairs, side := float64(how.Paths/2+how.Paths%2), math.Copysign(1, strike-p.start)
	rhoBar := math.Sqrt((1 - p.Rho) * (1 + p.Rho))
	var sum, squares float64
	for range int(pairs) {
		up, down := position{forward: p.start}, position{forward: p.start}
		for range how.Steps {
			z := p.random.NormFloat64()
			w := p.Rho*z + rhoBar*p.random.NormFloat64()
			p.step(&up, w, z)
			p.step(&down, -w, -z)
		}
		payoff := (max(side*(up.forward-strike), 0) + max(side*(down.forward-strike), 0)) / 2
		sum += payoff
		squares += payoff * payoff
	}
	return Estimate{sum / pairs, math.Sqrt(max(squares-sum*sum/pairs, 0) / (pairs * (pairs - 1)))}
}

// step is Euler's in the forward and in the logarithm of the vol, for standard normal w and z. A path
// that may have touched the barrier within the step is absorbed with that chance, which keeps the
// forward a martingale.
func (p *process) step(at *position, w, z float64) {
	const noChance, deadVol = 40, -40 // as exponents
	if p.absorbing && at.forward <= 0 || at.logVol < deadVol && p.Gamma < 1 {
		return
	}
	deviation := p.Alpha * p.root * quick.Exp(at.logVol)
	switch {
	case p.Beta == 0:
	case at.forward == 0: // a free boundary is left at once
		deviation = quick.Power(deviation, 1/(1-p.Beta))
	default:
		deviation *= quick.Power(math.Abs(at.forward), p.Beta)
	}
	from := at.forward
	at.forward += deviation * w
	if p.absorbing {
		escape := 2 * from * at.forward / (deviation * deviation)
		if escape < noChance && escape <= p.random.ExpFloat64() {
			at.forward = 0
		}
	}
	move := p.Nu * p.root
	if p.Gamma != 1 {
		move *= quick.Exp((p.Gamma - 1) * at.logVol)
	}
	at.logVol += move * (z - move/2)
}
