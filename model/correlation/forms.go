package correlation

import (
	"fmt"

	"github.com/volstream/volstream/model/internal/corr"
)

// The forms of the rate and vol blocks. Lesniewski names a cross form too.
const (
	Exponential        = corr.Exponential        // "exponential"
	Flattening         = corr.Flattening         // "flattening"
	DoubleExponential  = corr.DoubleExponential  // "double_exponential"
	Lesniewski         = corr.Lesniewski         // "lesniewski"
	SchoenmakersCoffey = corr.SchoenmakersCoffey // "schoenmakers_coffey"
	Lutz               = corr.Lutz               // "lutz"
)

// The other forms of the cross block.
const (
	Implied  = corr.Implied  // "implied": the joint matrix is valid whatever the skews
	Rebonato = corr.Rebonato // "rebonato"
	Zero     = corr.Zero     // "zero"
)

// Role is a block's place in the joint matrix.
type Role int

// The roles.
const (
	Rate  = Role(corr.Rate)
	Vol   = Role(corr.Vol)
	Cross = Role(corr.Cross)
)

// String is rate, vol or cross.
func (r Role) String() string {
	if r < Rate || r > Cross {
		return fmt.Sprintf("role %d", int(r))
	}
	return corr.Role(r).String()
}

// Form describes a parametric family, so that a program can offer it or search its parameters.
type Form struct {
	Name   string
	Params []Param
}

// Param is one parameter of a form, with its bounds.
type Param struct {
	Name              string
	Min, Max, Default float64
}

// Forms lists the forms that a block may take.
func Forms(role Role) []Form {
	if role < Rate || role > Cross {
		return nil
	}
	var forms []Form
	for _, f := range corr.Forms(corr.Role(role)) {
		form := Form{Name: f.Name}
		for _, p := range f.Params {
			form.Params = append(form.Params, Param{Name: p.Name, Min: p.Min, Max: p.Max, Default: p.Default})
		}
		forms = append(forms, form)
	}
	return forms
}
