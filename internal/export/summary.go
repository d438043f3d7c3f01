package export

import (
	"bytes"
	"fmt"
	"io"

	"github.com/volstream/volstream/events"
)

// NewSummary prints a line for each time and market, on the whole cube as it then stood, with
// alerts and refused ticks beneath it.
func NewSummary(out io.Writer) Writer { return &summary{out: out} }

type summary struct {
	out     io.Writer
	started bool
	cubes   Cubes
}

const summaryLine = "%-23s  %-12s  %6v  %4v  %8v  %8v  %4v  %7s  %7s  %10s  %10s  %s\n"

func (w *summary) Write(batch []events.Event) error {
	w.cubes.Add(batch)
	var text bytes.Buffer
	for _, s := range sections(batch) {
		if !w.started {
			fmt.Fprintf(&text, summaryLine, "Time (UTC)", "Market", "Smiles", "OK", "Degraded", "Borrowed", "Held",
				"RMS bp", "Max bp", "LMM RMS bp", "LMM ATM bp", "LMM status")
			w.started = true
		}
		if len(s.smiles) > 0 || s.lmm != nil {
			writeSummaryLine(&text, s, w.cubes.Cube(s.market))
		}
		writeWarnings(&text, s, "    ")
	}
	_, err := w.out.Write(text.Bytes())
	return err
}

func writeSummaryLine(text *bytes.Buffer, s *section, c Cube) {
	t := tallyOf(c.Smiles)
	rms, worst, lmmRMS, lmmATM, lmmStatus := "-", "-", "-", "-", "-"
	if t.worst != nil {
		rms, worst = fixed(t.rms()*bp, 2), fixed(t.worst.Fit.MaxError*bp, 2)
	}
	if c.LMM != nil {
		lmmRMS, lmmATM, lmmStatus = fixed(c.LMM.Fit.RMS*bp, 2), fixed(c.LMM.Fit.ATMRMS*bp, 2), string(c.LMM.Status)
	}
	fmt.Fprintf(text, summaryLine, stamp(s.time), plain(s.market), t.smiles, t.byStatus[events.StatusOK],
		t.byStatus[events.StatusDegraded], t.byStatus[events.StatusBorrowed], t.byStatus[events.StatusHeld],
		rms, worst, lmmRMS, lmmATM, lmmStatus)
}
