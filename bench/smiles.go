package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/volstream/volstream/internal/testenv/smilecube"
	"github.com/volstream/volstream/model/smile"
)

// The libraries take turns, so that a slow spell of the machine cannot fall on one alone.
const rounds, passesPerRound = 5, 10

// contest is the same smiles under the default settings, under QuantLib's objective, and in QuantLib.
type contest struct {
	ours, plain, peer timing
	count             float64
}

func (b *bench) contest(smiles []smilecube.Smile) (c contest, err error) {
	smiles, c.count = sharedQuotes(smiles), float64(len(smiles))
	plain := smile.DefaultSettings()
	plain.ATM, plain.Loss, plain.Weights = smile.ATMFree, smile.LossSquared, smile.WeightsEqual
	entrants := map[*timing]func() (timing, error){
		&c.ours:  func() (timing, error) { return timeFits(smile.DefaultSettings(), smiles, passesPerRound) },
		&c.plain: func() (timing, error) { return timeFits(plain, smiles, passesPerRound) },
	}
	if peer, err := b.quantLib(); err == nil {
		entrants[&c.peer] = func() (timing, error) { return peer.time(smiles, passesPerRound) }
	}
	for range rounds {
		for best, measure := range entrants {
			t, err := measure()
			if err != nil {
				return c, err
			}
			best.keepFastest(t)
		}
	}
	return c, nil
}

// cells gives our time for one smile, the peer's, and how many times faster ours is.
func (c *contest) cells(ours, peer float64) string {
	if peer == 0 {
		return duration(ours/c.count) + "\t-\t-"
	}
	return fmt.Sprintf("%s\t%s\t%.1fx", duration(ours/c.count), duration(peer/c.count), peer/ours)
}

// errorCells gives the mean error of each library under one objective, and our worst loss on any smile.
func (c *contest) errorCells() string {
	if c.peer.errors == nil {
		return fmt.Sprintf("%.4f bp\t-\t-", c.plain.meanError()/bp)
	}
	worst := 0.0
	for i, e := range c.plain.errors {
		worst = max(worst, e-c.peer.errors[i])
	}
	return fmt.Sprintf("%.4f bp\t%.4f bp\t%.5f bp", c.plain.meanError()/bp, c.peer.meanError()/bp, worst/bp)
}

func benchSmiles(b *bench) error {
	if _, err := b.quantLib(); err != nil {
		fmt.Fprintln(b.out, "No ratios:", err)
	}
	rows := []string{"default settings\tsmiles\twarm\tQuantLib\tspeed\tcold\tQuantLib\tspeed\tallocations, warm"}
	plainRows := []string{"QuantLib's objective\tcold\tQuantLib\tspeed\tRMS error\tQuantLib\tworst excess"}
	for _, cube := range b.cubes {
		c, err := b.contest(cube.smiles)
		if err != nil {
			return err
		}
		rows = append(rows, fmt.Sprintf("%s\t%.0f\t%s\t%s\t%.2f",
			cube.name, c.count, c.cells(c.ours.warm, c.peer.warm), c.cells(c.ours.cold, c.peer.cold), c.ours.allocations))
		plainRows = append(plainRows, cube.name+"\t"+c.cells(c.plain.cold, c.peer.cold)+"\t"+c.errorCells())
	}
	return b.table(append(append(rows, ""), plainRows...)...)
}

// benchService sets fits that each come after a trip through the network, with the caches as that leaves
// them, against QuantLib's fastest pass over the same smiles in a loop.
func benchService(b *bench) error {
	peer, err := b.quantLib()
	if err != nil {
		fmt.Fprintln(b.out, "No ratios:", err)
	}
	smiles, programs := sharedQuotes(b.cubes[0].smiles), b.programs()[1:] // the floor fits nothing
	micros := make([][]float64, len(programs))
	var best timing
	for range max(b.live.rounds, 1) {
		for i, p := range programs {
			o, err := b.try(p, b.steadyTrial())
			if err != nil {
				return err
			}
			micros[i] = append(micros[i], o.FitMicros...)
			if peer != nil {
				t, err := peer.time(smiles, rounds*passesPerRound)
				if err != nil {
					return err
				}
				best.keepFastest(t)
			}
		}
	}
	rows, one := []string{b.cubes[0].name + "\tfits\tp10\tp90\tmedian\tQuantLib\tspeed"}, contest{count: 1}
	for i, fits := range micros {
		if len(fits) == 0 {
			return fmt.Errorf("%s published no warm fit", programs[i].name)
		}
		slices.Sort(fits)
		seconds := func(percent int) float64 { return fits[len(fits)*percent/100] / 1e6 }
		rows = append(rows, fmt.Sprintf("%s\t%d\t%s\t%s\t%s", programs[i].name, len(fits),
			duration(seconds(10)), duration(seconds(90)), one.cells(seconds(50), best.warm/float64(len(smiles)))))
	}
	return b.table(rows...)
}

func benchStrikes(b *bench) error {
	rows := []string{"simulated strikes\twarm\tQuantLib\tspeed\tcold\tQuantLib\tspeed"}
	for _, strikes := range []int{17, 171} {
		smiles, err := requoted(b.cubes[0].smiles, strikes)
		if err != nil {
			return err
		}
		c, err := b.contest(smiles)
		if err != nil {
			return err
		}
		rows = append(rows, fmt.Sprintf("%d\t%s\t%s", strikes, c.cells(c.ours.warm, c.peer.warm), c.cells(c.ours.cold, c.peer.cold)))
	}
	return b.table(rows...)
}

// requoted quotes some of a cube's fitted smiles, with noise, at an odd number of strikes within 200 bp.
func requoted(smiles []smilecube.Smile, strikes int) (out []smilecube.Smile, err error) {
	fitter, err := smile.NewFitter(smile.DefaultSettings())
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(1, 1))
	for i := 0; i < len(smiles); i += 3 {
		s, fitted := smiles[i], smile.Result{}
		if err := fitter.Fit(&s.Problem, &fitted); err != nil {
			return nil, err
		}
		s.Quotes = make([]smile.Quote, strikes)
		for k := range s.Quotes {
			offset := 200 * bp * float64(k-strikes/2) / float64(strikes/2)
			vol, err := fitter.Model().NormalVol(fitted.Params, s.Forward, s.Forward+offset, s.Years)
			if err != nil {
				return nil, err
			}
			s.Quotes[k] = smile.Quote{Offset: offset, Vol: vol + 0.3*bp*random.NormFloat64()}
		}
		out = append(out, s)
	}
	return out, nil
}
