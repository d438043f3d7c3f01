// Package export prints calibrations for people, in bp and percent, and writes whole cubes for other systems.
package export

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// Writer prints a run's events. Each call takes the events of one tick time, of any markets, and
// leaves nothing buffered.
type Writer interface {
	Write(batch []events.Event) error
}

const (
	bp      = 1e4
	percent = 100
)

// section is what one batch says about one market.
type section struct {
	market    string
	time      time.Time
	smiles    []*events.Smile // in cube order
	lmm       *events.LMM
	caplets   *events.Caplets
	convexity *events.Convexity
	spreads   *events.SpreadVols
	alerts    []*events.Alert
	rejects   []*events.Reject
}

// sections splits a batch by market, keeping each node's last smile.
func sections(batch []events.Event) []*section {
	var all []*section
	of := func(market string, at time.Time) *section {
		i := slices.IndexFunc(all, func(s *section) bool { return s.market == market })
		if i < 0 {
			i, all = len(all), append(all, &section{market: market})
		}
		if at.After(all[i].time) {
			all[i].time = at
		}
		return all[i]
	}
	for _, event := range batch {
		switch e := event.(type) {
		case *events.Smile:
			s := of(e.Market, e.Time)
			s.smiles = append(s.smiles, e)
		case *events.LMM:
			of(e.Market, e.Time).lmm = e
		case *events.Caplets:
			of(e.Market, e.Time).caplets = e
		case *events.Convexity:
			of(e.Market, e.Time).convexity = e
		case *events.SpreadVols:
			of(e.Market, e.Time).spreads = e
		case *events.Alert:
			s := of(e.Market, e.Time)
			s.alerts = append(s.alerts, e)
		case *events.Reject:
			s := of(e.Market, time.Time{}) // a refused tick's time is not the market's
			s.rejects = append(s.rejects, e)
		}
	}
	for _, s := range all {
		slices.Reverse(s.smiles)
		slices.SortStableFunc(s.smiles, func(a, b *events.Smile) int { return nodeOf(a).Compare(nodeOf(b)) })
		s.smiles = slices.CompactFunc(s.smiles, func(a, b *events.Smile) bool { return a.Subject() == b.Subject() })
		s.smiles = slices.DeleteFunc(s.smiles, func(smile *events.Smile) bool { return smile.Removed })
	}
	slices.SortFunc(all, func(a, b *section) int { return cmp.Compare(a.market, b.market) })
	return all
}

func nodeOf(smile *events.Smile) period.Node {
	node, _ := period.ParseNode(smile.Expiry, smile.Tenor) // the engine's own periods always parse
	return node
}

// fittedQuotes counts the quotes that a smile's error is measured on.
func fittedQuotes(smile *events.Smile) int {
	count := 0
	for _, quote := range smile.Quotes {
		if quote.State == events.QuoteUsed || quote.State == events.QuoteOutlier {
			count++
		}
	}
	return count
}

// fixed writes a number with so many decimals, and never a negative zero.
func fixed(value float64, decimals int) string {
	text := strconv.FormatFloat(value, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// plain keeps text that came from a feed on one line, and from steering the terminal.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text)
}

func stamp(at time.Time) string { return at.UTC().Format("2006-01-02 15:04:05.999") }
