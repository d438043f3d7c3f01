package export

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/lmm/cascade"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// cascadeYears bounds the expiries and the tenors. Beyond it markets quote only every fifth year.
const cascadeYears = 10

// WriteCascade prints the cascade calibration of a model's ATM swaptions, on annual forwards and under the model's
// own rate correlation.
func WriteCascade(out io.Writer, event *events.LMM) error {
	var text bytes.Buffer
	fmt.Fprintf(&text, "\n%s: cascade calibration, normal vols in bp\n", event.Market)
	problem, err := cascadeProblem(event)
	var result *cascade.Result
	if err == nil {
		result, err = cascade.Solve(problem)
	}
	if result != nil {
		writeCascadeVols(&text, problem, result, marketATMs(event, event.Caplets))
	}
	if none := new(cascade.NoVolError); errors.As(err, &none) {
		fmt.Fprintf(&text, "It stops at %dYx%dY, which is too low for any positive vol after the swaptions before it.\n",
			none.Expiry+1, none.Tenor+1)
	} else if err != nil {
		fmt.Fprintf(&text, "There is none: %v.\n", err)
	}
	_, err = text.WriteTo(out)
	return err
}

func writeCascadeVols(text *bytes.Buffer, p cascade.Problem, r *cascade.Result, caplets map[period.Node]float64) {
	fmt.Fprintf(text, "%-7s%7s%7s  in year", "Forward", "Caplet", "Caps")
	for year := range p.Vols {
		fmt.Fprintf(text, "%6d", year+1)
	}
	text.WriteByte('\n')
	for i, vols := range r.Vols {
		if len(vols) == 0 {
			continue
		}
		implied, quoted := "", ""
		if len(vols) == i {
			implied = fixed(math.Sqrt(floats.Dot(vols, vols)/float64(i))*bp, 1)
		}
		for node, vol := range caplets {
			if node.Expiry.Months == 12*i {
				quoted = fixed(vol*bp, 1)
			}
		}
		fmt.Fprintf(text, "%6dY%7s%7s%9s", i, implied, quoted, "")
		for _, vol := range vols {
			fmt.Fprintf(text, "%6.0f", vol*bp)
		}
		text.WriteByte('\n')
	}
}

// marketATMs takes the model's error back out of its vols at the money.
func marketATMs(event *events.LMM, swaptions []events.LMMSwaption) map[period.Node]float64 {
	vols := map[period.Node]float64{}
	for i := range swaptions {
		s := &swaptions[i]
		node, badNode := period.ParseNode(s.Expiry, s.Tenor)
		smile, err := sabr.NewSmile(event.Formula, codec.LMMSmile(event, s), s.Forward, s.Years)
		if badNode != nil || err != nil {
			continue
		}
		vol, err := smile.NormalVol(s.Forward)
		if err != nil {
			continue
		}
		if at := slices.IndexFunc(s.Bias, func(b events.LMMBias) bool { return math.Abs(b.Offset)*bp < 0.5 }); at >= 0 {
			vol += s.Bias[at].Vol
		}
		vols[node] = vol - s.ATMError
	}
	return vols
}

func cascadeProblem(event *events.LMM) (p cascade.Problem, err error) {
	m, err := codec.LMMModel(event)
	if err != nil {
		return p, err
	}
	joint, err := m.Joint()
	if err != nil {
		return p, err
	}
	each := 12 / m.Months
	for i := 0; i+each <= m.Len(); i += each {
		p.Times = append(p.Times, m.Times[i])
		p.Weights = append(p.Weights, floats.Sum(m.FixedAccruals[i:i+each])*m.Discounts[i+each])
	}
	p.Correlation = func(i, j int) float64 { return joint.Rate(i*each, j*each) }
	p.Vols = fullMatrix(marketATMs(event, event.Swaptions), len(p.Weights))
	if len(p.Vols) == 0 {
		return p, errors.New("it needs swaptions whose expiries and tenors are whole years")
	}
	return p, nil
}

// fullMatrix fills the years that are not quoted, linearly by tenor and then by expiry, and flat before the first.
func fullMatrix(vols map[period.Node]float64, forwards int) (matrix [][]float64) {
	byExpiry, expiries, tenors := map[int]map[int]float64{}, 0, 0
	for node, vol := range vols {
		expiry, tenor := node.Expiry.Months/12, node.Tenor.Months/12
		if node.Expiry.Months%12 != 0 || node.Tenor.Months%12 != 0 {
			continue
		}
		if byExpiry[expiry] == nil {
			byExpiry[expiry] = map[int]float64{}
		}
		byExpiry[expiry][tenor] = vol
		expiries, tenors = max(expiries, min(expiry, cascadeYears)), max(tenors, min(tenor, cascadeYears))
	}
	matrix = make([][]float64, max(min(expiries, forwards-tenors), 0))
	for tenor := range tenors {
		column := map[int]float64{}
		for expiry, row := range byExpiry {
			column[expiry] = interpolate(row, tenor+1)
		}
		for e := range matrix {
			matrix[e] = append(matrix[e], interpolate(column, e+1))
		}
	}
	return matrix
}

func interpolate(points map[int]float64, at int) float64 {
	var xs, ys []float64
	for _, x := range slices.Sorted(maps.Keys(points)) {
		xs, ys = append(xs, float64(x)), append(ys, points[x])
	}
	if len(xs) == 1 {
		return ys[0]
	}
	var line interp.PiecewiseLinear
	_ = line.Fit(xs, ys) // which gives no error
	return line.Predict(float64(at))
}
