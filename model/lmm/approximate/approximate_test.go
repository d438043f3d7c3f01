package approximate

import (
	"math"
	"strings"
	"testing"

	"github.com/volstream/volstream/model/internal/lmmtest"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

func TestBadInputIsAnError(t *testing.T) {
	type request struct {
		model   *lmm.Model
		formula string
		node    period.Node
	}
	for want, spoil := range map[string]func(*request){
		"no model":                   func(r *request) { r.model = nil },
		"one entry":                  func(r *request) { r.model.Skews = nil },
		"one vol driver":             func(r *request) { r.model.Correlation.OneVol = true },
		"reset today":                func(r *request) { r.model.Times[0] = 0.1 },
		"polynomial":                 func(r *request) { r.model.Polynomial = new(lmm.Polynomial) },
		"not finite":                 func(r *request) { r.model.K[3] = math.Inf(1) },
		"shifted dynamics":           func(r *request) { r.formula = "free_zero" },
		"rho must be 0":              func(r *request) { r.formula = "absorbing_zero" },
		"multiples of the grid's 12": func(r *request) { r.node.Expiry = period.MustParse("18M") },
		"within the grid's 10Y":      func(r *request) { r.node.Tenor = period.MustParse("9Y") },
	} {
		r := request{model: lmmtest.Model()}
		r.node, _ = period.ParseNode("2Y", "5Y")
		spoil(&r)
		if _, err := Smiles(r.model, r.formula, r.node); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
