package cube

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

func TestSharesOnARaggedGrid(t *testing.T) {
	var g grid
	for _, n := range []period.Node{
		node("1Y", "2Y"), node("1Y", "10Y"), node("1Y", "30Y"),
		node("5Y", "2Y"), node("5Y", "10Y"), node("5Y", "20Y"), node("5Y", "30Y"),
		node("7Y", "10Y"),
		node("10Y", "2Y"), node("10Y", "10Y"),
	} {
		g.add(n)
	}
	for _, c := range []struct {
		at           period.Node
		want         map[string]float64
		extrapolated bool
	}{
		{node("7Y", "10Y"), map[string]float64{"7Yx10Y": 1}, false},
		{node("2Y", "4Y"), map[string]float64{"1Yx2Y": 0.5625, "1Yx10Y": 0.1875, "5Yx2Y": 0.1875, "5Yx10Y": 0.0625}, false},
		{node("1Y", "20Y"), map[string]float64{"1Yx10Y": 0.5, "1Yx30Y": 0.5}, false},
		{node("7Y", "2Y"), map[string]float64{"5Yx2Y": 0.6, "10Yx2Y": 0.4}, false},
		{node("10Y", "30Y"), map[string]float64{"10Yx10Y": 1}, true},
		{node("1W", "10Y"), map[string]float64{"1Yx10Y": 1}, true},
		{node("50Y", "6Y"), map[string]float64{"10Yx2Y": 0.5, "10Yx10Y": 0.5}, true},
		{node("5Y", "1Y"), map[string]float64{"5Yx2Y": 1}, true},
	} {
		point, got := g.surround(c.at), map[string]float64{}
		for _, share := range point.Shares {
			got[share.Node.String()] = share.Weight
		}
		if !cmp.Equal(got, c.want, cmpopts.EquateApprox(0, 1e-12)) || point.Extrapolated != c.extrapolated {
			t.Errorf("%v: got %+v, want %v, extrapolated %v", c.at, point, c.want, c.extrapolated)
		}
	}
}

func slopingCurve(n period.Node) (forward, years float64) {
	return 0.02 + 0.0003*(n.Expiry.Years()+n.Tenor.Years()), n.Expiry.Years()
}

// drawCube gives a ragged grid whose nodes differ in everything, and have forwards off the curve.
func drawCube(t *rapid.T) *Cube {
	model, _ := sabr.Lookup(rapid.SampledFrom([]string{"hagan", "obloj", "free_expansion_bridged"}).Draw(t, "model"))
	years := rapid.Map(rapid.SampledFrom([]int{1, 2, 5, 10, 20}), func(n int) period.Period { return period.Period{Months: 12 * n} })
	anyNode := rapid.Custom(func(t *rapid.T) period.Node {
		return period.Node{Expiry: years.Draw(t, "expiry"), Tenor: years.Draw(t, "tenor")}
	})
	nodes := rapid.SliceOfNDistinct(anyNode, 1, 12, rapid.ID).Draw(t, "nodes")
	c := new(Cube)
	between := func(low, high float64) float64 { return rapid.Float64Range(low, high).Draw(t, "parameter") }
	for _, n := range nodes {
		forward, years := slopingCurve(n)
		s := sabr.Smile{Model: model, Forward: forward + between(-0.002, 0.002), Years: years * between(0.99, 1.01), Params: sabr.Params{
			Beta: between(0, model.Domain().MaxBeta), Rho: between(-0.5, 0.5), Nu: between(0, 0.8) / math.Sqrt(years), Shift: between(0.01, 0.03),
		}}
		s.Params.Alpha = between(0.004, 0.007) / model.Domain().Backbone(s.Params, s.Forward)
		if err := c.Set(n, s); err != nil {
			t.Fatal(err)
		}
	}
	return c
}

func smileAt(t *rapid.T, c *Cube, n period.Node) (smile Smile, atms []float64) {
	point, err := c.At(n)
	if err != nil {
		t.Fatal(err)
	}
	var total float64
	for _, share := range point.Shares {
		atms = append(atms, volAt(t, Single(c.smiles[share.Node]), 0))
		total += share.Weight
	}
	smile, err = point.Smile(slopingCurve)
	if err != nil || !(math.Abs(total-1) <= 1e-12) {
		t.Fatalf("%v: weights sum to %v, %v", n, total, err)
	}
	return smile, atms
}

func volAt(t *rapid.T, s Smile, offset float64) float64 {
	vol, err := s.NormalVol(s.Forward + offset)
	if err != nil {
		t.Fatal(err)
	}
	return vol
}

func TestSurfaceIsExactAtNodesAndContinuous(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawCube(t)
		for n, want := range c.smiles {
			if got, _ := smileAt(t, c, n); got.Forward != want.Forward || !slices.Equal(got.parts, []part{{want, 1}}) {
				t.Fatalf("%v: got %+v, want %+v", n, got, want)
			}
		}
		// Any jump would be on a grid line, so straddle those by a day each way.
		line := rapid.SampledFrom([]int{1, 2, 3, 5, 10, 15, 20})
		expiry, tenor := 365*line.Draw(t, "expiry line"), 365*line.Draw(t, "tenor line")
		centre, atms := smileAt(t, c, period.Node{Expiry: period.Period{Days: expiry}, Tenor: period.Period{Days: tenor}})
		if atm := volAt(t, centre, 0); !(atm >= slices.Min(atms)-1e-12) || !(atm <= slices.Max(atms)+1e-12) {
			t.Fatalf("the ATM vol %v is not among its nodes' %v", atm, atms)
		}
		for _, step := range [][2]int{{-1, -1}, {-1, 1}, {1, -1}, {1, 1}} {
			near, _ := smileAt(t, c, period.Node{Expiry: period.Period{Days: expiry + step[0]}, Tenor: period.Period{Days: tenor + step[1]}})
			if !(math.Abs(near.Forward-centre.Forward) <= 0.3e-4) || !(math.Abs(volAt(t, near, 0.01)-volAt(t, centre, 0.01)) <= 0.4e-4) {
				t.Fatalf("a day takes %+v to %+v", centre, near)
			}
		}
	})
}

func TestBlendOfDistributionsIsConsistentAcrossZero(t *testing.T) {
	model, _ := sabr.Lookup("mixture")
	p := sabr.Params{Alpha: 0.02, Beta: 0.25, Rho: 0.3, Nu: 0.4, P: 0.45}
	var c Cube
	if err := errors.Join(
		c.Set(node("1Y", "5Y"), sabr.Smile{Model: model, Params: p, Forward: -0.002, Years: 1}),
		c.Set(node("3Y", "5Y"), sabr.Smile{Model: model, Params: p, Forward: 0.002, Years: 3}),
	); err != nil {
		t.Fatal(err)
	}
	s, err := c.Smile(node("2Y", "5Y"), nil)
	if _, single := s.Params(); err != nil || single || s.Forward != 0 {
		t.Fatalf("%+v, %v", s, err)
	}
	call := func(strike float64) float64 {
		vol, _ := s.NormalVol(strike)
		return s.Option(strike).Call(s.Option(strike).BachelierValue(vol))
	}
	const strike, h = 0.01, 1e-4
	value, _ := s.Sum(sabr.Smile.TimeValue, strike)
	density, _ := s.Sum(sabr.Smile.Density, strike)
	butterfly := (call(strike-h) - 2*call(strike) + call(strike+h)) / (h * h)
	if !(math.Abs(value/call(strike)-1) < 1e-12 && math.Abs(density/butterfly-1) < 1e-3) {
		t.Errorf("value %v against %v, density %v against %v", value, call(strike), density, butterfly)
	}
}

func TestSmilesOfDifferentModelsAreNotMixed(t *testing.T) {
	var c Cube
	for n, model := range map[period.Node]string{
		node("1Y", "1Y"): "obloj", node("1Y", "5Y"): "hagan", node("5Y", "1Y"): "obloj", node("5Y", "5Y"): "obloj",
	} {
		s, err := sabr.NewSmile(model, sabr.Params{Alpha: 0.01}, 0.03, n.Expiry.Years())
		if err := errors.Join(err, c.Set(n, s)); err != nil {
			t.Fatal(err)
		}
	}
	got, err := c.At(node("2Y", "2Y"))
	want := []Share{{node("1Y", "1Y"), 9.0 / 13}, {node("5Y", "1Y"), 3.0 / 13}, {node("5Y", "5Y"), 1.0 / 13}}
	if err != nil || !cmp.Equal(got.Shares, want, cmpopts.EquateApprox(0, 1e-15)) {
		t.Errorf("got %+v, %v", got.Shares, err)
	}
}

func TestBadInputIsAnError(t *testing.T) {
	var c Cube
	good, _ := sabr.NewSmile(sabr.Default, sabr.Params{Alpha: 0.01}, 0.03, 1)
	_, empty := c.Smile(node("1Y", "1Y"), nil)
	_, noPoint := Point{}.Smile(slopingCurve)
	for want, err := range map[string]error{
		"no smile":        empty,
		"Cube.At":         noPoint,
		"no model":        c.Set(node("1Y", "1Y"), sabr.Smile{}),
		"alpha":           c.Set(node("1Y", "1Y"), sabr.Smile{Model: good.Model}),
		"positive expiry": c.Set(period.Node{}, good),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
