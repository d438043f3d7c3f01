package export

import (
	"encoding/json"
	"os/exec"
	"testing"

	"github.com/volstream/volstream/internal/testenv"
)

func TestQuantLibRepricesFromTheExportedParameters(t *testing.T) {
	testenv.Heavy(t)
	const python = "/usr/bin/python3" // Debian's, for which quantlib-python is built
	if exec.CommandContext(t.Context(), python, "-c", "import QuantLib").Run() != nil {
		t.Skip("this needs Debian's quantlib-python")
	}
	file := saved(t, "cube.csv", exported(t, "csv", sampleCube(t)))
	output, err := exec.CommandContext(t.Context(), python, "testdata/reprice.py", file).Output()
	must(t, err)
	var miss struct{ Forward, Annuity, Vol, Premium, Nodes float64 }
	must(t, json.Unmarshal(output, &miss))
	if miss.Nodes != 20 || max(miss.Forward, miss.Annuity, miss.Vol, miss.Premium) > 1e-5 {
		t.Errorf("QuantLib differs, in bp, by %s", output)
	}
}
