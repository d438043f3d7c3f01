package watch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/state/latest"
)

const (
	labelWidth = 5
	// cellWidth holds a space, a figure and its two signs.
	cellWidth   = figureWidth + 2
	figureWidth = 6
)

// changeMeasure is the index of the change among the measures.
const changeMeasure = 1

// measures are what the cube can show, given a node's smile and the one that its change is from.
var measures = []struct {
	title, format string
	value         func(smile *events.Smile, base latest.Base) float64
}{
	{"ATM, bp", "%.1f", func(s *events.Smile, _ latest.Base) float64 { return s.ATM * bp }},
	{"change, bp", "%+.1f", func(s *events.Smile, base latest.Base) float64 { return (s.ATM - base.ATM) * bp }},
	{"rho", "%.2f", func(s *events.Smile, _ latest.Base) float64 { return s.Params.Rho }},
	{"nu", "%.2f", func(s *events.Smile, _ latest.Base) float64 { return s.Params.Nu }},
	{"fit error, bp", "%.2f", func(s *events.Smile, _ latest.Base) float64 { return s.Fit.RMS * bp }},
	{"forward, %", "%.2f", func(s *events.Smile, _ latest.Base) float64 { return s.Forward * 100 }},
	{"±, bp", "%.2f", func(s *events.Smile, _ latest.Base) float64 { return s.Mark.Error * bp }},
}

// legend explains the two signs after a figure. A quoted node with a sound fit has none.
const legend = "~ followed  = pinned   ? suspect  # held  * stale  ! degraded  ' borrowed"

var basisSigns = map[events.Basis]string{events.BasisFollowed: "~", events.BasisPinned: "="}

var statusLooks = map[events.Status]piece{
	events.StatusBorrowed: {plain, "'"},
	events.StatusDegraded: {yellow, "!"},
	events.StatusHeld:     {red, "#"},
}

// trouble is the style and the sign of the worst that can be said of a smile.
func trouble(smile *events.Smile) piece {
	switch {
	case smile.Mark.Unconfirmed:
		return piece{red, "?"}
	case smile.Mark.Suspect:
		return piece{yellow, "?"}
	case smile.Mark.Stale && smile.Status != events.StatusHeld:
		return piece{yellow, "*"}
	}
	return statusLooks[smile.Status]
}

// cube is the part of the grid that fits in so many lines. Arrows show that there is more.
func (v *view) cube(market *latest.Market, room int) []string {
	cells := map[period.Node]piece{}
	var expiries, tenors []period.Period
	for _, entries := range market.NodesSince(0) {
		smile := latest.As[events.Smile](entries.Smile)
		if smile == nil || entries.Base.Time.IsZero() {
			continue
		}
		cells[entries.Node] = v.cell(smile, entries.Base)
		expiries, tenors = append(expiries, entries.Node.Expiry), append(tenors, entries.Node.Tenor)
	}
	if len(cells) == 0 {
		return nil
	}
	expiries, above, below := window(expiries, &v.row, room-1)
	tenors, left, right := window(tenors, &v.column, (v.width-labelWidth)/cellWidth)

	corner := ""
	for i, more := range []bool{above, below, left, right} {
		if more {
			corner += []string{"↑", "↓", "←", "→"}[i]
		}
	}
	head := []piece{{dim, fmt.Sprintf("%-*s", labelWidth, corner)}}
	for _, tenor := range tenors {
		head = append(head, piece{bold, fmt.Sprintf("%*s  ", figureWidth, tenor)})
	}
	lines := []string{v.line(head...)}
	for _, expiry := range expiries {
		row := []piece{{bold, fmt.Sprintf("%*s", labelWidth, expiry)}}
		for _, tenor := range tenors {
			cell, quoted := cells[period.Node{Expiry: expiry, Tenor: tenor}]
			if !quoted {
				cell.text = strings.Repeat(" ", cellWidth)
			}
			row = append(row, cell)
		}
		lines = append(lines, v.line(row...))
	}
	return lines
}

func (v *view) cell(smile *events.Smile, base latest.Base) piece {
	measure, look := measures[v.measure], trouble(smile)
	figure := fmt.Sprintf(measure.format, measure.value(smile, base))
	if strings.Trim(figure, "+-0.") == "" {
		figure = strings.TrimLeft(figure, "+-")
	}
	if look.style == plain && smile.Mark.Basis == events.BasisFollowed {
		look.style = dim
	}
	return piece{look.style, fmt.Sprintf("%*s%-2s", figureWidth, figure, basisSigns[smile.Mark.Basis]+look.text)}
}

// window returns up to size of the distinct periods, from *first on, which it keeps within bounds.
func window(periods []period.Period, first *int, size int) (shown []period.Period, before, after bool) {
	slices.SortFunc(periods, period.Period.Compare)
	periods = slices.Compact(periods)
	size = min(max(size, 1), len(periods))
	*first = min(max(*first, 0), len(periods)-size)
	return periods[*first : *first+size], *first > 0, *first+size < len(periods)
}
