package export

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/volstream/volstream/events"
)

// NewSummary prints a line for each time and market, on the whole cube as it then stood, with
// alerts and refused ticks beneath it.
func NewSummary(out io.Writer) Writer { return &summary{out: out, cubes: map[string]*cube{}} }

type summary struct {
	out     io.Writer
	started bool
	cubes   map[string]*cube
}

type cube struct {
	smiles map[string]*events.Smile
	lmm    *events.LMM
}

const summaryLine = "%-23s  %-12s  %6v  %4v  %8v  %8v  %4v  %7s  %7s  %10s  %10s  %s\n"

func (w *summary) Write(batch []events.Event) error {
	var text bytes.Buffer
	for _, s := range sections(batch) {
		if !w.started {
			fmt.Fprintf(&text, summaryLine, "Time (UTC)", "Market", "Smiles", "OK", "Degraded", "Borrowed", "Held",
				"RMS bp", "Max bp", "LMM RMS bp", "LMM ATM bp", "LMM status")
			w.started = true
		}
		if len(s.smiles) > 0 || s.lmm != nil {
			w.update(s).writeLine(&text, s)
		}
		writeWarnings(&text, s, "    ")
	}
	_, err := w.out.Write(text.Bytes())
	return err
}

func (w *summary) update(s *section) *cube {
	c := w.cubes[s.market]
	if c == nil {
		c = &cube{smiles: map[string]*events.Smile{}}
		w.cubes[s.market] = c
	}
	for _, smile := range s.smiles {
		c.smiles[smile.Subject()] = smile
	}
	if s.lmm != nil {
		c.lmm = s.lmm
	}
	return c
}

func (c *cube) writeLine(text *bytes.Buffer, s *section) {
	t := tallyOf(slices.Collect(maps.Values(c.smiles)))
	rms, worst, lmmRMS, lmmATM, lmmStatus := "-", "-", "-", "-", "-"
	if t.worst != nil {
		rms, worst = fixed(t.rms()*bp, 2), fixed(t.worst.Fit.MaxError*bp, 2)
	}
	if c.lmm != nil {
		lmmRMS, lmmATM, lmmStatus = fixed(c.lmm.Fit.RMS*bp, 2), fixed(c.lmm.Fit.ATMRMS*bp, 2), string(c.lmm.Status)
	}
	fmt.Fprintf(text, summaryLine, stamp(s.time), plain(s.market), t.smiles, t.byStatus[events.StatusOK],
		t.byStatus[events.StatusDegraded], t.byStatus[events.StatusBorrowed], t.byStatus[events.StatusHeld],
		rms, worst, lmmRMS, lmmATM, lmmStatus)
}
