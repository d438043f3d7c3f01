// Package corr builds the joint correlation matrix of a SABR-LMM's rates and vols from
// parametric blocks, repairs it where it is not positive semi-definite, and reduces its rank.
// It works in place and checks little, for the calibration's inner loop: package correlation is its
// public face.
package corr

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Role is a block's place in the joint matrix.
type Role int

// The roles.
const (
	Rate Role = iota
	Vol
	Cross
)

func (r Role) String() string { return [...]string{"rate", "vol", "cross"}[r] }

// The forms of the rate and vol blocks. Lesniewski names a cross form too.
const (
	Exponential        = "exponential"
	Flattening         = "flattening"
	DoubleExponential  = "double_exponential"
	Lesniewski         = "lesniewski"
	SchoenmakersCoffey = "schoenmakers_coffey"
	Lutz               = "lutz"
)

// The other forms of the cross block.
const (
	// Implied builds the cross and vol blocks so that the joint matrix is valid whatever the skews.
	Implied  = "implied"
	Rebonato = "rebonato"
	Zero     = "zero"
)

// Param describes one parameter of a form.
type Param struct {
	Name     string
	Min, Max float64
	// Default is the usual prior, and Scale a change that alters the matrix a good deal.
	Default, Scale float64
	// Perfect, if not nil, is the value outside the bounds at which every correlation would be 1.
	Perfect *float64
}

// Form is a parametric family for one block.
type Form struct {
	Name   string
	Params []Param
	// fill writes the strict lower triangle of a rate or vol block, and is nil for a cross block.
	fill func(dst []float64, stride int, times, params []float64)
}

// ByIndex reports whether the form counts forwards, and ignores their times.
func (f *Form) ByIndex() bool { return f.Name == SchoenmakersCoffey || f.Name == Lutz }

// levels are the defaults of the three parameters that most forms share.
type levels struct{ floor, decay, flattening float64 }

// squareForms takes the defaults of the forms that flatten, of those that do not, and of Schoenmakers and
// Coffey's decay.
func squareForms(flat, plain levels, fall float64) []*Form {
	zero := new(0.0)
	floor := func(l levels) Param { return Param{"floor", 0, 0.98, l.floor, 0.2, new(1.0)} }
	decay := func(l levels) Param { return Param{"decay", 0.002, 3, l.decay, l.decay / 2, zero} }
	flattening := Param{"flattening", 0.001, 0.6, flat.flattening, 0.05, nil}
	return []*Form{
		{Exponential, []Param{floor(plain), decay(plain)}, fillExponential},
		{Flattening, []Param{floor(flat), decay(flat), flattening}, fillFlattening},
		{DoubleExponential, []Param{floor(plain), decay(plain), {"flattening", 0.001, 0.3, 0.1, 0.05, nil}}, fillDoubleExponential},
		{Lesniewski, []Param{
			floor(plain), decay(plain), {"power", 0, 1.5, 0.3, 0.2, nil}, {"onset", 0.05, 10, 1, 0.5, nil},
		}, fillLesniewski},
		{SchoenmakersCoffey, []Param{{"decay", 0.02, 10, fall, fall / 2, zero}, {"bend", 0, 1, 0.5, 0.3, nil}}, fillSchoenmakersCoffey},
		{Lutz, []Param{
			floor(plain), {"decay", 0.001, 3, plain.decay / 2, plain.decay / 4, zero}, {"power", 0.1, 3, 1, 0.2, nil},
			{"gamma", -20, 20, -3.7, 1, nil}, {"delta", -20, 20, -0.3, 1, nil},
		}, fillLutz},
	}
}

// The defaults follow the changes of USD rates and SOFR swaption vols in 2024: docs/lmm.md has the figures.
var forms = [...][]*Form{
	Rate: squareForms(levels{0.1, 0.2, 0.22}, levels{floor: 0.3, decay: 0.1}, 1.2),
	Vol:  squareForms(levels{0.05, 0.45, 0.27}, levels{floor: 0.35, decay: 0.2}, 1.7),
	Cross: {
		{Name: Implied},
		{Name: Lesniewski, Params: []Param{{"decay", 0, 3, 0.05, 0.05, nil}}},
		{Name: Rebonato, Params: []Param{{"decay_later", 0, 3, 0.05, 0.05, nil}, {"decay_earlier", 0, 3, 0.05, 0.05, nil}}},
		{Name: Zero},
	},
}

// Forms lists the forms that a block may take.
func Forms(role Role) []*Form { return slices.Clone(forms[role]) }

// Block is a form with values for its parameters, in the order of Form.Params.
type Block struct {
	Form   *Form
	Values []float64
}

// NewBlock looks up a form and lays the named values over its defaults. An error starts with
// "form" or "params".
func NewBlock(role Role, form string, values map[string]float64) (Block, error) {
	var names []string
	for _, f := range forms[role] {
		if f.Name == form {
			return f.block(values)
		}
		names = append(names, f.Name)
	}
	return Block{}, fmt.Errorf("form: %q is not one of %s", form, strings.Join(names, ", "))
}

func (f *Form) block(values map[string]float64) (Block, error) {
	b := Block{Form: f}
	var names []string
	for _, p := range f.Params {
		value, given := values[p.Name]
		if !given {
			value = p.Default
		}
		if !(p.Min <= value && value <= p.Max) {
			return Block{}, fmt.Errorf("params.%s: %v is outside %v to %v", p.Name, value, p.Min, p.Max)
		}
		b.Values = append(b.Values, value)
		names = append(names, p.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(names, name) {
			return Block{}, fmt.Errorf("params.%s: the %s form takes only %q", name, f.Name, names)
		}
	}
	return b, nil
}

// Equal reports whether two blocks have the same form and values.
func (b Block) Equal(c Block) bool { return b.Form == c.Form && slices.Equal(b.Values, c.Values) }

// Named returns the values by name.
func (b Block) Named() map[string]float64 {
	if len(b.Values) == 0 {
		return nil
	}
	named := make(map[string]float64, len(b.Values))
	for i, p := range b.Form.Params {
		named[p.Name] = b.Values[i]
	}
	return named
}

// Fill writes a rate or vol block, for forwards that reset at the given rising times, into a
// row-major matrix.
func (b Block) Fill(dst []float64, stride int, times []float64) {
	b.Form.fill(dst, stride, times, b.Values)
	for i := range times {
		for j, v := range dst[i*stride : i*stride+i] {
			dst[j*stride+i] = v
		}
		dst[i*stride+i] = 1
	}
}
