package dashboard

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/lmm"
)

// maxMatrixSide is the most forwards that a picture of a correlation block shows, evenly spaced.
const maxMatrixSide = 60

type lmmDetail struct {
	Time     time.Time        `json:"time"`
	Status   events.Status    `json:"status"`
	Reason   string           `json:"reason,omitempty"`
	Model    string           `json:"model"`
	Fit      events.LMMFit    `json:"fit"`
	Inputs   events.LMMInputs `json:"inputs,omitzero"`
	Facts    []fact           `json:"facts"`
	Plots    []plot           `json:"plots"`
	Matrices []matrix         `json:"matrices"`
	Errors   []swaptionError  `json:"errors"`
	Blocks   []block          `json:"blocks"`
}

type fact struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Unit  string  `json:"unit"`
}

type plot struct {
	Title  string   `json:"title"`
	XLabel string   `json:"x_label"`
	Level  *float64 `json:"level,omitempty"`
	Lines  []line   `json:"lines"`
}

type line struct {
	Name string `json:"name"`
	X    curve  `json:"x"`
	Y    curve  `json:"y"`
}

type matrix struct {
	Title  string  `json:"title"`
	Form   string  `json:"form"`
	Resets curve   `json:"resets"`
	Values []curve `json:"values"`
}

type swaptionError struct {
	Expiry   string  `json:"expiry"`
	Tenor    string  `json:"tenor"`
	ATMError float64 `json:"atm_error"`
	RMS      float64 `json:"rms"`
}

type block struct {
	Name       string  `json:"name"`
	Form       string  `json:"form"`
	Params     []param `json:"params"`
	Determined float64 `json:"determined"`
}

type param struct {
	Name    string  `json:"name"`
	Value   float64 `json:"value"`
	AtBound bool    `json:"at_bound"`
}

func newLMMDetail(event *events.LMM) *lmmDetail {
	detail := &lmmDetail{
		Time: event.Time, Status: event.Status, Reason: event.Reason, Fit: event.Fit, Inputs: event.Inputs,
		Model: strings.Join([]string{event.Model, event.Dynamics, event.Calibration, event.Approximation}, ", "),
		Facts: lmmFacts(event), Blocks: lmmBlocks(event),
		Plots: []plot{}, Matrices: []matrix{}, Errors: make([]swaptionError, len(event.Swaptions)),
	}
	for i, s := range event.Swaptions {
		detail.Errors[i] = swaptionError{s.Expiry, s.Tenor, s.ATMError, s.RMS}
	}
	model, err := codec.LMMModel(event)
	if err == nil {
		detail.Plots = lmmPlots(model)
		err = detail.addMatrices(model, event.Correlation)
	}
	if err != nil {
		detail.Reason = strings.TrimSpace(detail.Reason + " The model cannot be drawn: " + err.Error())
	}
	return detail
}

func lmmFacts(event *events.LMM) []fact {
	facts := []fact{
		{"RMS error", event.Fit.RMS, "bp"},
		{"at the money", event.Fit.ATMRMS, "bp"},
		{"largest", event.Fit.MaxError, "bp"},
	}
	if caplets := event.Fit.Caplets; caplets != nil {
		facts = append(facts, fact{"caplets' RMS", caplets.RMS, "bp"}, fact{"gap to the caps", caplets.ATMMean, "bp"})
	}
	if spreads := event.Fit.Spreads; spreads != nil {
		facts = append(facts, fact{"spreads' RMS", spreads.RMS, "bp"})
	}
	facts = append(facts, []fact{
		{"quotes", float64(event.Fit.Quotes), ""},
		{"outliers", float64(event.Fit.Outliers), ""},
		{event.Grid.Period + " forwards", float64(len(event.Grid.Forwards)), ""},
		{"beta", event.Beta, ""},
		{"shift", event.Shift, "%"},
		{"least eigenvalue", event.Correlation.MinEigenvalue, ""},
		{"repair distance", event.Correlation.Repair, ""},
	}...)
	if event.Correlation.Rank > 0 {
		facts = append(facts, fact{"factors", float64(event.Correlation.Rank), ""})
	}
	if s := event.Simulation; s != nil {
		facts = append(facts, fact{"last simulation", s.RMS, "bp"}, fact{"at the money", s.ATMRMS, "bp"}, fact{"its noise", s.StdErr, "bp"})
	}
	return facts
}

func lmmPlots(model *lmm.Model) []plot {
	resets := model.Resets()
	// g and h turn within the first years, so the points crowd there.
	horizons := floats.Span(make([]float64, curvePoints), 0, math.Sqrt(model.Times[model.Len()]))
	floats.Mul(horizons, horizons)
	shape := func(f func(float64) float64) []line {
		return []line{{"", horizons, trace(horizons, func(u float64) (float64, error) { return f(u), nil })}}
	}
	return []plot{
		{"g: vol", "years to reset", nil, shape(model.GAt)},
		{"h: vol of vol", "years to reset", new(0.0), shape(model.H.At)},
		{"g corrections", "years", new(1.0), []line{{"k by reset", resets, model.K}, {"f by date", resets, model.F}}},
		{"h corrections", "years", new(1.0), []line{{"xi by reset", resets, model.Xi}, {"e by date", resets, model.E}}},
		{"Skew: rate with its own vol", "years to reset", new(0.0), []line{{"", resets, model.Skews}}},
		{"Forwards, %", "years to reset", nil, []line{{"", resets, floats.ScaleTo(make([]float64, model.Len()), 100, model.Forwards)}}},
	}
}

func (d *lmmDetail) addMatrices(model *lmm.Model, forms events.LMMCorrelation) error {
	joint, err := model.Joint()
	if err != nil {
		return err
	}
	// Forward 0 has reset already.
	var shown []int
	var resets curve
	step := (model.Len() + maxMatrixSide - 1) / maxMatrixSide
	for i := min(step, model.Len()-1); i < model.Len(); i += step {
		shown, resets = append(shown, i), append(resets, model.Times[i])
	}
	picture := func(title, form string, entry func(i, j int) float64) matrix {
		values := make([]curve, len(shown))
		for row, i := range shown {
			for _, j := range shown {
				values[row] = append(values[row], math.Round(1000*entry(i, j))/1000)
			}
		}
		return matrix{title, form, resets, values}
	}
	d.Matrices = []matrix{
		picture("Rates", forms.Rate.Form, joint.Rate),
		picture("Vols", forms.Vol.Form, joint.Vol),
		picture("Rate ↓ vol →", forms.Cross.Form, joint.Cross),
	}
	return nil
}

func lmmBlocks(event *events.LMM) []block {
	newBlock := func(name, form string, values map[string]float64, determined float64) block {
		b := block{Name: name, Form: form, Params: []param{}, Determined: determined}
		for _, key := range slices.Sorted(maps.Keys(values)) {
			b.Params = append(b.Params, param{key, values[key], slices.Contains(event.Fit.AtBound, name+"."+key)})
		}
		return b
	}
	hump := func(name string, h events.Hump, determined float64) block {
		return newBlock(name, "(a + b u) exp(−c u) + d", map[string]float64{"a": h.A, "b": h.B, "c": h.C, "d": h.D}, determined)
	}
	correlation := func(name string, b events.CorrelationBlock, determined float64) block {
		form := b.Form
		if b.Prior == "history" {
			form += ", prior from history"
		}
		return newBlock(name, form, b.Params, determined)
	}
	determined := event.Fit.Determined
	g := hump("g", event.G, determined.G)
	if event.GPolynomial != nil {
		g = newBlock("g", "polynomial", nil, determined.G)
		for power, value := range event.GPolynomial.Coefficients {
			g.Params = append(g.Params, param{Name: "p" + strconv.Itoa(power), Value: value})
		}
	}
	return []block{
		g,
		hump("h", event.H, determined.H),
		correlation("rate", event.Correlation.Rate, determined.Rate),
		correlation("vol", event.Correlation.Vol, determined.Vol),
		correlation("cross", event.Correlation.Cross, determined.Cross),
	}
}
