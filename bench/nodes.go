package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/volstream/volstream/bench/internal/load"
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/smiles"
)

func benchNodes(b *bench) error {
	const ticks = 20000
	rows := []string{"nodes\twhole cube, cold\ta curve tick\ta quote tick\tsmile events a quote tick\tmemory"}
	feed, err := newLMMFeed(b.cubes[0])
	if err != nil {
		return err
	}
	for _, copies := range []int{1, 10} {
		script := load.NewScript(b.cubes[0].curves(), denser(feed.smiles, copies), 1)
		opening, openingErr := inputs(script.Opening())
		quotes, quotesErr := inputs(script.Next(ticks, 0))
		curves, curvesErr := inputs(script.Next(passesPerRound, 1))
		err = errors.Join(openingErr, quotesErr, curvesErr)

		var service smileService
		cold := fastest(passesPerRound, func(int) {
			service = smileService{}
			service.take(opening...)
		})
		service = smileService{}
		without := liveHeap()
		service.take(opening...)
		memory := liveHeap() - without
		runtime.KeepAlive(opening)
		nodes, began := service.published, time.Now()
		for _, quote := range quotes {
			service.take(quote)
		}
		quote, perQuote := time.Since(began).Seconds()/ticks, float64(service.published-nodes)/ticks
		curve := fastest(len(curves), func(i int) { service.take(curves[i]) })
		if err := errors.Join(err, service.err); err != nil {
			return err
		}
		rows = append(rows, fmt.Sprintf("%d\t%s\t%s\t%s\t%.1f\t%.1f MB",
			nodes, duration(cold), duration(curve), duration(quote), perQuote, memory/1e6))
	}
	return b.table(rows...)
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// denser repeats each smile at expiries a day apart.
func denser(cube []*events.Smile, copies int) (out []*events.Smile) {
	for _, smile := range cube {
		out = append(out, smile)
		for day := 1; day < copies; day++ {
			later := *smile
			later.Expiry = period.Period{Days: int(365*smile.Years) + day}.String()
			out = append(out, &later)
		}
	}
	return out
}

func inputs(ticks []events.Event) (in []*services.Input, err error) {
	for _, tick := range ticks {
		body, err := codec.Append(nil, tick)
		if err != nil {
			return nil, err
		}
		in = append(in, &services.Input{Subject: tick.Subject(), Stored: time.Now(), Body: body})
	}
	return in, nil
}

// smileService takes ticks from JSON to JSON. It keeps its first error.
type smileService struct {
	core      services.Core
	published int
	scratch   []byte
	err       error
}

func (s *smileService) take(batch ...*services.Input) {
	if s.core == nil {
		first, _ := batch[0].Decode() // It was encoded a moment ago.
		s.core, s.err = smiles.New(first.(*events.CurveTick).Market, smiles.DefaultSettings())
	}
	if s.err != nil {
		return
	}
	for _, in := range batch {
		s.core.Apply(in)
	}
	var out []events.Event
	out, s.err = s.core.Flush(context.Background(), time.Time{})
	for _, event := range out {
		switch e := event.(type) {
		case *events.Smile:
			s.published++
		case *events.Reject:
			s.err = errors.New(e.Reason)
		}
		if s.err == nil {
			s.scratch, s.err = codec.Append(s.scratch[:0], event)
		}
	}
}
