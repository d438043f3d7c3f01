package simulate

import (
	"errors"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/internal/lanes"
)

const (
	// negligible is the singular value below which a cascade drops a direction. Correlations are
	// reproduced to about this.
	negligible = 2e-5
	// leastStageInputs is where the cost of carrying a small state balances that of a dense stage.
	leastStageInputs = 5
)

// port is an input or an output of a cascade.
type port struct {
	// place orders the ports: an output depends on no input of a later place.
	place int
	// driver is the row of the joint correlation matrix that the port belongs to.
	driver int
}

// cascade multiplies by a triangular matrix in stages. Each stage sees its own inputs, and all
// earlier ones through a few running sums: the sequentially semiseparable form of Chandrasekaran et
// al. The sums are found by singular value decomposition, so any matrix works. There are never more
// of them than the matrix has factors, and the exponential correlation forms need two to four even
// at full rank, which makes the product linear in the number of forwards.
type cascade struct {
	stages []stage
	// A workspace holds the inputs, then the outputs, then the running sums.
	inputs, sums, size int
	// input and output give the workspace index of a driver's port.
	input, output []int
}

type stage struct {
	lanes.Program
	// from and to bound the stage's places; inputs counts those of this and all earlier stages.
	from, to, inputs int
}

// cascadeBuilder holds what the stages so far have left to do.
type cascadeBuilder struct {
	cascade
	in, out []port
	weight  func(out, in int) float64
	// firstIn and firstOut are the next ports, and reach has a row for each output from firstOut
	// on: its weights on the running sums, which are at the workspace indices in running.
	firstIn, firstOut int
	reach             *mat.Dense
	running           []int
	bank              int
}

// newCascade takes ports in order of place, and the weight between two of them by their indices.
func newCascade(in, out []port, drivers int, weight func(out, in int) float64) (*cascade, error) {
	b := &cascadeBuilder{in: in, out: out, weight: weight}
	b.inputs = len(in)
	b.sums = len(in) + len(out)
	b.size = len(in) + len(out)
	b.input, b.output = make([]int, drivers), make([]int, drivers)
	for i, p := range in {
		b.input[p.driver] = i
	}
	for i, p := range out {
		b.output[p.driver] = len(in) + i
	}
	for b.firstOut < len(out) {
		if err := b.addStage(); err != nil {
			return nil, err
		}
	}
	return &b.cascade, nil
}

func portsBefore(ports []port, place int) int {
	return sort.Search(len(ports), func(i int) bool { return ports[i].place >= place })
}

func (b *cascadeBuilder) addStage() error {
	s := stage{from: b.out[b.firstOut].place}
	s.to = s.from + 1
	if b.firstIn < len(b.in) {
		s.to = b.in[min(b.firstIn+max(leastStageInputs, 2*len(b.running)), len(b.in))-1].place + 1
	}
	s.inputs = portsBefore(b.in, s.to)
	endOut := portsBefore(b.out, s.to)

	// Every output still to come, in terms of the running sums and this stage's inputs.
	sources := b.running
	for i := b.firstIn; i < s.inputs; i++ {
		sources = append(sources, i)
	}
	weights := mat.NewDense(len(b.out)-b.firstOut, max(len(sources), 1), nil)
	weights.Apply(func(row, column int, _ float64) float64 {
		switch {
		case column < len(b.running):
			return b.reach.At(row, column)
		case column < len(sources):
			return b.weight(b.firstOut+row, sources[column])
		}
		return 0
	}, weights)
	for row := range endOut - b.firstOut {
		s.Sum(b.inputs + b.firstOut + row)
		for column, source := range sources {
			s.Term(source, weights.At(row, column))
		}
	}

	if rows, columns := weights.Dims(); endOut < len(b.out) {
		b.reach = weights.Slice(endOut-b.firstOut, rows, 0, columns).(*mat.Dense)
		if s.inputs > b.firstIn {
			if err := b.compress(&s, sources); err != nil {
				return err
			}
		}
	}
	b.stages = append(b.stages, s)
	b.firstIn = s.inputs
	b.firstOut = endOut
	return nil
}

// compress ends a stage by folding its sources into as few running sums as later outputs need.
func (b *cascadeBuilder) compress(s *stage, sources []int) error {
	var svd mat.SVD
	if !svd.Factorize(b.reach, mat.SVDThinV) {
		return errors.New("the correlation matrix has no singular value decomposition")
	}
	var directions, reach mat.Dense
	svd.VTo(&directions)
	reach.Mul(b.reach, &directions)
	// The new sums read the old, so they take turns in two interleaved banks.
	b.reach = &reach
	b.running = nil
	b.bank = 1 - b.bank
	for k, size := range svd.Values(nil) {
		if size < negligible {
			break
		}
		index := b.sums + 2*k + b.bank
		b.running = append(b.running, index)
		b.size = max(b.size, index+1)
		s.Sum(index)
		for row, source := range sources {
			s.Term(source, directions.At(row, k))
		}
	}
	return nil
}

// run computes the outputs whose places are from first to last. Inputs before first must be zero.
func (c *cascade) run(workspace []lanes.Block, first, last int) {
	if first > 0 {
		clear(workspace[c.sums:])
	}
	for i := range c.stages {
		if s := &c.stages[i]; s.to > first && s.from <= last {
			s.Run(workspace)
		}
	}
}

// inputsUpTo counts the inputs that run reads to reach the place last.
func (c *cascade) inputsUpTo(last int) int {
	return c.stages[sort.Search(len(c.stages)-1, func(i int) bool { return c.stages[i].to > last })].inputs
}
