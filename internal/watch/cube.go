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
	// cellWidth holds a space, a figure and the mark of its status.
	cellWidth = 7
)

// changeMeasure is the index of the change among the measures.
const changeMeasure = 1

// measures are what the cube can show, given a node's smile and the one that its change is from.
var measures = []struct {
	title, format string
	value         func(smile, base *events.Smile) float64
}{
	{"ATM, bp", "%.1f", func(s, _ *events.Smile) float64 { return s.ATM * bp }},
	{"change, bp", "%+.1f", func(s, base *events.Smile) float64 { return (s.ATM - base.ATM) * bp }},
	{"rho", "%.2f", func(s, _ *events.Smile) float64 { return s.Params.Rho }},
	{"nu", "%.2f", func(s, _ *events.Smile) float64 { return s.Params.Nu }},
	{"fit error, bp", "%.2f", func(s, _ *events.Smile) float64 { return s.Fit.RMS * bp }},
	{"forward, %", "%.2f", func(s, _ *events.Smile) float64 { return s.Forward * 100 }},
}

var statusLooks = map[events.Status]struct{ style, mark string }{
	events.StatusBorrowed: {dim, "~"},
	events.StatusDegraded: {yellow, "!"},
	events.StatusHeld:     {red, "#"},
}

// cube is the part of the grid that fits in so many lines. Arrows show that there is more.
func (v *view) cube(market *latest.Market, room int) []string {
	cells := map[period.Node]piece{}
	var expiries, tenors []period.Period
	for _, entries := range market.NodesSince(0) {
		smile, base := latest.As[events.Smile](entries.Smile), latest.As[events.Smile](entries.Base)
		if smile == nil || base == nil {
			continue
		}
		cells[entries.Node] = v.cell(smile, base)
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
		head = append(head, piece{bold, fmt.Sprintf("%*s ", cellWidth-1, tenor)})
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

func (v *view) cell(smile, base *events.Smile) piece {
	measure, look := measures[v.measure], statusLooks[smile.Status]
	figure := fmt.Sprintf(measure.format, measure.value(smile, base))
	if strings.Trim(figure, "+-0.") == "" {
		figure = strings.TrimLeft(figure, "+-")
	}
	return piece{look.style, fmt.Sprintf("%*s%1s", cellWidth-1, figure, look.mark)}
}

// window returns up to size of the distinct periods, from *first on, which it keeps within bounds.
func window(periods []period.Period, first *int, size int) (shown []period.Period, before, after bool) {
	slices.SortFunc(periods, period.Period.Compare)
	periods = slices.Compact(periods)
	size = min(max(size, 1), len(periods))
	*first = min(max(*first, 0), len(periods)-size)
	return periods[*first : *first+size], *first > 0, *first+size < len(periods)
}
