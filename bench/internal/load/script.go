// Package load sends ticks to a running server, and times the events that an outside subscriber sees.
package load

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

const (
	bp = 1e-4
	// wingShare is the fraction of ticks that quote a wing. The rest quote the ATM.
	wingShare = 0.1
	// A quote moves by about step at each of its ticks, and is pulled back to where it began.
	step, persistence = 0.25 * bp, 0.95
	// spacing is the market time between ticks.
	spacing = time.Second / 3000
)

// tick is ready to send.
type tick struct {
	frame []byte
	// answer is the subject of the event that includes it.
	answer string
}

// Script makes seeded one-strike ticks that move the quotes of some copies of a cube.
type Script struct {
	random        *rand.Rand
	now           time.Time
	made          int
	curves        []*events.CurveTick
	nodes, winged []*node
}

type node struct {
	events.QuoteTick
	atm, level float64
	wings      []events.FittedQuote
}

// NewScript takes a cube as its curves and its smiles, and copies it to so many markets.
func NewScript(curves []*events.CurveTick, smiles []*events.Smile, markets int) *Script {
	s := &Script{random: rand.New(rand.NewPCG(1, 1)), now: curves[0].Time}
	for m := range markets {
		market := fmt.Sprintf("%s-%d", curves[0].Market, m+1)
		for _, curve := range curves {
			own := *curve
			own.Market = market
			s.curves = append(s.curves, &own)
		}
		for _, smile := range smiles {
			n := &node{
				QuoteTick: events.QuoteTick{Kind: events.KindQuote, Market: market, Expiry: smile.Expiry, Tenor: smile.Tenor, Type: events.QuoteNormal},
				atm:       smile.ATM,
				wings:     slices.DeleteFunc(slices.Clone(smile.Quotes), func(q events.FittedQuote) bool { return q.Offset == 0 }),
			}
			if s.nodes = append(s.nodes, n); len(n.wings) > 0 {
				s.winged = append(s.winged, n)
			}
		}
	}
	return s
}

// Opening gives every market whole.
func (s *Script) Opening() (ticks []events.Event) {
	for _, curve := range s.curves {
		ticks = append(ticks, curve)
	}
	for _, n := range s.nodes {
		ticks = append(ticks, s.quoteTick(n, append([]events.FittedQuote{{Market: n.atm}}, n.wings...)...))
	}
	return ticks
}

// Next gives the next ticks. Unless curveEvery is zero, one in so many moves a curve, and so a whole cube.
func (s *Script) Next(count, curveEvery int) []events.Event {
	ticks := make([]events.Event, count)
	for i := range ticks {
		s.now, s.made = s.now.Add(spacing), s.made+1
		switch {
		case curveEvery > 0 && s.made%curveEvery == 0:
			ticks[i] = s.curveTick(s.curves[s.random.IntN(len(s.curves))])
		case len(s.winged) > 0 && s.random.Float64() < wingShare:
			n := s.winged[s.random.IntN(len(s.winged))]
			wing := n.wings[s.random.IntN(len(n.wings))]
			wing.Market += step * s.random.NormFloat64()
			ticks[i] = s.quoteTick(n, wing)
		default:
			n := s.nodes[s.random.IntN(len(s.nodes))]
			n.level = persistence*n.level + step*s.random.NormFloat64()
			ticks[i] = s.quoteTick(n, events.FittedQuote{Market: n.atm})
		}
	}
	return ticks
}

func (s *Script) quoteTick(n *node, quotes ...events.FittedQuote) *events.QuoteTick {
	tick := n.QuoteTick
	tick.Time = s.now
	for _, q := range quotes {
		tick.Quotes = append(tick.Quotes, events.Quote{Offset: new(q.Offset), Mid: new(round(q.Market + n.level))})
	}
	return &tick
}

func (s *Script) curveTick(curve *events.CurveTick) *events.CurveTick {
	tick, move := *curve, step*s.random.NormFloat64()
	tick.Time, tick.Points = s.now, slices.Clone(curve.Points)
	for i := range tick.Points {
		tick.Points[i].Value = round(tick.Points[i].Value + move)
	}
	return &tick
}

func round(value float64) float64 { return math.Round(value*1e8) / 1e8 }

var answerSubject = strings.NewReplacer("vol.quote.", "vol.smile.", "vol.curve.", "vol.forwards.")

func encode(in []events.Event) ([]tick, error) {
	ticks := make([]tick, len(in))
	var scratch []byte
	for i, event := range in {
		var err error
		if scratch, err = codec.Append(scratch[:0], event); err != nil {
			return nil, err
		}
		subject := event.Subject()
		ticks[i] = tick{appendPublish(nil, subject, scratch), answerSubject.Replace(subject)}
	}
	return ticks, nil
}
