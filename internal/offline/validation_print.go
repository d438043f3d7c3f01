package offline

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/lmm/calibrate"
)

const (
	bp = 1e-4
	// atmWidth is the offset below which a quote is at the money.
	atmWidth = 1e-9
)

// line is one quote as JSON. Its "market" is the market's vol, so the market itself is "market_name".
type line struct {
	MarketName string    `json:"market_name"`
	Time       time.Time `json:"time"`
	Expiry     string    `json:"expiry"`
	Tenor      string    `json:"tenor"`
	Offset     float64   `json:"offset"`
	Market     float64   `json:"market"`
	Formula    float64   `json:"formula"`
	Simulated  float64   `json:"simulated"`
	StdErr     float64   `json:"stderr"`
	// Bias is what the fit added to the formula.
	Bias float64 `json:"bias"`
}

// WriteJSON writes a line for each quote that has a simulated vol.
func (r *Validation) WriteJSON(out io.Writer) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	for _, q := range r.Priced() {
		if err := encoder.Encode(line{
			MarketName: r.Model.Market, Time: r.Model.Time, Expiry: q.Node.Expiry.String(), Tenor: q.Node.Tenor.String(),
			Offset: q.Offset, Market: q.Market, Formula: q.Formula, Simulated: q.Simulated, StdErr: q.StdErr, Bias: q.Bias,
		}); err != nil {
			return err
		}
	}
	_, err := text.WriteTo(out)
	return err
}

// WriteTable writes a row for each quote, in basis points.
func (r *Validation) WriteTable(out io.Writer) error {
	var text bytes.Buffer
	const row = "%6s %6s %7s %8s %8s %10s %8s %13s\n"
	fmt.Fprintf(&text, "%s, normal vols and offsets in bp\n", r.Model.Market)
	fmt.Fprintf(&text, row, "Expiry", "Tenor", "Offset", "Market", "Formula", "Simulated", "Std err", "Sim - market")
	for _, q := range r.Quotes {
		simulated, stdErr, miss := "-", "-", "-"
		if q.Simulated != 0 {
			simulated, stdErr, miss = inBP(q.Simulated), inBP(q.StdErr), inBP(q.Simulated-q.Market)
		}
		fmt.Fprintf(&text, row, q.Node.Expiry, q.Node.Tenor, offset(q), inBP(q.Market), inBP(q.Formula), simulated, stdErr, miss)
	}
	text.WriteByte('\n')
	_, err := text.WriteTo(out)
	return err
}

// WriteSummary writes what was simulated, and how close it came to the market.
func (r *Validation) WriteSummary(out io.Writer) error {
	var text bytes.Buffer
	m, simulation, priced := r.Model, r.ValidationOptions.Simulation, r.Priced()
	fmt.Fprintf(&text, "%s at %s UTC: %s model, %s dynamics, %d forwards of %s\n",
		m.Market, m.Time.UTC().Format(time.DateTime), m.Model, m.Dynamics, len(m.Grid.Forwards), m.Grid.Period)
	if m.Reason != "" {
		fmt.Fprintf(&text, "The fit is %s: %s\n", m.Status, m.Reason)
	}
	fmt.Fprintf(&text, "%d quotes of %d swaptions, on %d paths under the %s measure\n\n",
		len(r.Quotes), len(m.Swaptions), simulation.Paths, simulation.Measure)

	const row = "%-34s %8s %8s %8s %15s\n"
	fmt.Fprintf(&text, row, "Simulated less market, bp", "ATM RMS", "RMS", "Largest", "Median std err")
	figures := func(label string, s *events.LMMSimulation) {
		fmt.Fprintf(&text, row, label, inBP(s.ATMRMS), inBP(s.RMS), inBP(s.MaxError), inBP(s.StdErr))
	}
	if r.Uncorrected == nil {
		figures("  as calibrated", &r.Summary)
	} else {
		figures("  as calibrated", r.Uncorrected)
		figures("  net of the bias, on fresh paths", &r.Summary)
	}

	for _, q := range r.Spreads {
		fmt.Fprintf(&text, "\nSpread option %s less %s, %s: %s bp in the market, and %s simulated, with a standard error of %s.",
			q.Node, q.Short, offset(q), inBP(q.Market), inBP(q.Simulated), inBP(q.StdErr))
	}
	if len(priced) == 0 { // a market of caps alone
		_, err := fmt.Fprintln(out, text.String())
		return err
	}
	worst := slices.MaxFunc(priced, func(a, b calibrate.Repriced) int {
		return cmp.Compare(math.Abs(a.Simulated-a.Market), math.Abs(b.Simulated-b.Market))
	})
	fmt.Fprintf(&text, "\nThe largest error is at %s, %s. The formula is %s bp RMS from the simulation.\n",
		worst.Node, offset(worst), inBP(r.Summary.BiasRMS))
	if missing := len(r.Quotes) - len(priced); missing > 0 {
		fmt.Fprintf(&text, "Left out, as too few paths ended in the money: %d of the quotes. Try more paths.\n", missing)
	}
	if len(r.Unsound) > 0 {
		fmt.Fprintf(&text, "Warning: the deflated annuity drifts or has a heavy tail for %d of the swaptions, from %s on.\n"+
			"Their standard errors are larger than shown. Use the spot measure, or more steps.\n", len(r.Unsound), r.Unsound[0])
	}
	_, err := text.WriteTo(out)
	return err
}

func offset(q calibrate.Repriced) string {
	if math.Abs(q.Offset) < atmWidth {
		return "ATM"
	}
	return fmt.Sprintf("%+.4g", q.Offset/bp)
}

// inBP adds zero so that nothing rounds to a negative zero.
func inBP(value float64) string { return fmt.Sprintf("%.2f", math.Round(100*value/bp)/100+0) }
