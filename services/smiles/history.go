package smiles

import (
	"time"

	"github.com/volstream/volstream/services/smiles/internal/book"
)

// sampleEvery is the market time between samples of the backbone. Much less, and quote noise and
// the lag between curve and vol ticks would drown the moves. Daily data gives one sample a day.
const sampleEvery = time.Hour

type sample struct {
	node         *book.Node
	forward, atm float64
}

// samplesBefore reads the market as it stands, if a tick at this time would end a sampling period.
func (c *core) samplesBefore(at time.Time) []sample {
	if c.backbones == nil || !at.Truncate(sampleEvery).After(c.book.Clock()) {
		return nil
	}
	var samples []sample
	var view book.View
	for _, quoted := range c.book.Nodes() {
		c.book.Read(quoted, &view)
		for _, quote := range view.Quotes {
			if quote.Offset == 0 && !quote.Stale {
				samples = append(samples, sample{quoted, view.Forward, quote.Vol})
			}
		}
	}
	return samples
}

// observe adds the samples to the nodes' histories, and has the nodes whose beta moved refitted.
func (c *core) observe(samples []sample, cause book.Stamp) {
	for _, s := range samples {
		key := s.node.Key
		if c.backbones[key] == nil {
			c.backbones[key] = new(backbone)
		}
		before := *c.betaOf(s.node)
		c.backbones[key].observe(s.forward+c.workers[0].fitter.Shift(s.node.Place()), s.atm)
		if *c.betaOf(s.node) != before {
			c.book.Touch(s.node, cause)
		}
	}
}

// betaOf is the beta that a node's history implies, or nil if the settings choose it another way.
func (c *core) betaOf(quoted *book.Node) *float64 {
	if c.backbones == nil {
		return nil
	}
	beta := c.workers[0].fitter.Beta(quoted.Place())
	if past := c.backbones[quoted.Key]; past != nil {
		beta = past.beta(beta)
	}
	return &beta
}
