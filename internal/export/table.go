package export

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/volstream/volstream/events"
)

// NewTable prints, for each time and market, the smiles that were fitted, then caplets, CMS rates and spread
// options, then the LMM, then alerts and refused ticks.
func NewTable(out io.Writer) Writer { return &table{out: out} }

type table struct {
	out     io.Writer
	started bool
}

func (t *table) Write(batch []events.Event) error {
	var text bytes.Buffer
	for _, s := range sections(batch) {
		if t.started {
			text.WriteByte('\n')
		}
		t.started = true
		if s.time.IsZero() {
			fmt.Fprintln(&text, plain(s.market))
		} else {
			fmt.Fprintf(&text, "%s at %s UTC\n", plain(s.market), stamp(s.time))
		}
		writeSmiles(&text, s.smiles)
		writeCaplets(&text, s.caplets)
		writeConvexity(&text, s.convexity)
		writeSpreadVols(&text, s.spreads)
		writeLMM(&text, s.lmm)
		if len(s.alerts)+len(s.rejects) > 0 {
			text.WriteByte('\n')
			writeWarnings(&text, s, "")
		}
	}
	_, err := t.out.Write(text.Bytes())
	return err
}

type column struct {
	title string
	left  bool
	cell  func(*events.Smile) string
}

var smileColumns = []column{
	{title: "Expiry", cell: func(s *events.Smile) string { return s.Expiry }},
	{title: "Tenor", cell: func(s *events.Smile) string { return s.Tenor }},
	{title: "Fwd %", cell: func(s *events.Smile) string { return fixed(s.Forward*percent, 3) }},
	{title: "ATM bp", cell: func(s *events.Smile) string { return fixed(s.ATM*bp, 2) }},
	{title: "Alpha", cell: func(s *events.Smile) string { return fixed(s.Params.Alpha, 5) }},
	{title: "Beta", cell: func(s *events.Smile) string { return fixed(s.Params.Beta, 2) }},
	{title: "Rho", cell: func(s *events.Smile) string { return fixed(s.Params.Rho, 3) }},
	{title: "Nu", cell: func(s *events.Smile) string { return fixed(s.Params.Nu, 3) }},
	{title: "Shift %", cell: func(s *events.Smile) string { return fixed(s.Params.Shift*percent, 2) }},
	{title: "Quotes", cell: func(s *events.Smile) string { return strconv.Itoa(fittedQuotes(s)) }},
	{title: "RMS bp", cell: func(s *events.Smile) string { return fixed(s.Fit.RMS*bp, 2) }},
	{title: "Max bp", cell: func(s *events.Smile) string { return fixed(s.Fit.MaxError*bp, 2) }},
	{title: "Status", left: true, cell: func(s *events.Smile) string { return withReason(s.Status, s.Reason) }},
}

// markColumns stand before the status, unless the smiles were stored without their marks.
var markColumns = []column{
	{title: "+/- bp", cell: func(s *events.Smile) string { return fixed(s.Mark.Error*bp, 2) }},
	{title: "Basis", cell: func(s *events.Smile) string { return plain(string(s.Mark.Basis)) }},
}

// wingParameters are those that few models have. Each gets a column only if some smile has it.
var wingParameters = []struct {
	title string
	of    func(*events.Smile) float64
}{
	{"P", func(s *events.Smile) float64 { return s.Params.P }},
	{"Nu ratio", func(s *events.Smile) float64 { return s.Params.NuRatio }},
	{"Gamma", func(s *events.Smile) float64 { return s.Params.Gamma }},
}

func withReason(status events.Status, reason string) string {
	if reason == "" {
		return string(status)
	}
	return string(status) + ": " + plain(reason)
}

func writeSmiles(text *bytes.Buffer, smiles []*events.Smile) {
	if len(smiles) == 0 {
		return
	}
	columns := smileColumns
	for _, p := range wingParameters {
		if slices.ContainsFunc(smiles, func(s *events.Smile) bool { return p.of(s) != 0 }) {
			shift := slices.IndexFunc(columns, func(c column) bool { return c.title == "Shift %" })
			added := column{title: p.title, cell: func(s *events.Smile) string { return fixed(p.of(s), 3) }}
			columns = slices.Insert(slices.Clone(columns), shift, added)
		}
	}
	if slices.ContainsFunc(smiles, func(s *events.Smile) bool { return s.Mark.Basis != "" }) {
		columns = slices.Insert(slices.Clone(columns), len(columns)-1, markColumns...)
	}
	rows := make([][]string, 1+len(smiles))
	for _, c := range columns {
		cells := []string{c.title}
		width := len(c.title)
		for _, smile := range smiles {
			cells = append(cells, c.cell(smile))
			width = max(width, len(cells[len(cells)-1]))
		}
		if c.left {
			width = 0
		}
		for i, cell := range cells {
			rows[i] = append(rows[i], fmt.Sprintf("%*s", width, cell))
		}
	}
	fmt.Fprintf(text, "\nSABR smiles (%s), in normal vols\n", smiles[0].Model)
	for _, row := range rows {
		fmt.Fprintln(text, strings.Join(row, "  "))
	}
	fmt.Fprintln(text, tallyOf(smiles))
}

func writeWarnings(text *bytes.Buffer, s *section, indent string) {
	for _, alert := range s.alerts {
		fmt.Fprintf(text, "%sAlert %s, %s: %s\n", indent, alert.State, alert.Rule, plain(alert.Summary))
	}
	for _, reject := range s.rejects {
		fmt.Fprintf(text, "%sRefused %s: %s\n", indent, plain(reject.TickSubject), plain(reject.Reason))
	}
}

// WriteCaveats says what a market's curves left out, why its forwards may be off, and what stands suspect.
// The screen may be nil.
func WriteCaveats(out io.Writer, cube Cube, screen *events.Screen) {
	const mostNamed = 5
	list := func(noun string, lines []string) {
		for _, line := range lines[:min(len(lines), mostNamed)] {
			fmt.Fprintf(out, "%s: %s: %s\n", plain(cube.Market), noun, plain(line))
		}
		if len(lines) > mostNamed {
			fmt.Fprintf(out, "%s: %s: %d more\n", plain(cube.Market), noun, len(lines)-mostNamed)
		}
	}
	if cube.Forwards != nil {
		list("left out of the curves", cube.Forwards.LeftOut)
		list("forwards may be off", cube.Forwards.Caveats)
	}
	if screen == nil {
		return
	}
	var suspects []string
	for _, s := range screen.Suspects {
		if s.Instrument != "" {
			suspects = append(suspects, s.Reason)
			continue
		}
		place := strings.TrimPrefix(s.Expiry+"x"+s.Tenor, "x")
		suspects = append(suspects, place+": "+s.Reason)
	}
	list("suspect", suspects)
}
