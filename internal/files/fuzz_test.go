package files

import (
	"bytes"
	"strings"
	"testing"
)

// FuzzOpen checks that any file gives ticks that NATS can carry, or an error that names the file.
func FuzzOpen(f *testing.F) {
	for _, seed := range []string{
		oreFile, curveLine + "\n" + quoteLine, "[" + quoteLine + ",\n{]",
		"Black vols, shift 2%\n,,ATM,,+50,\nExpiry,Tenor,Bid,Ask,Bid,Ask\n1Y,5Y,29,31,30,32\n\nTenor;Rate\n1Y;4,5%",
		"Date,Time,Ccy,Swaption,Strike,Fwd,Type,Mid\n13/08/2024,9:30,USD,1Yx5Y,ATM+50,3.8,spread,-2",
		"ATM-50\nExpiry\\Tenor,1Y,2Y,,Tenor,DF\n1M,100,#N/A,,1Y,0.9\nTotal,1,2",
		`{"kind":"message","version":1,"subject":"vol.curve.A","bytes":"AA=="}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		o := readPaths(flags(func(o *Options) { o.Stdin = bytes.NewReader(file) }), "-")
		if o.err != nil && !strings.HasPrefix(o.err.Error(), "standard input") {
			t.Errorf("the error does not name the file: %v", o.err)
		}
		for _, tick := range o.ticks {
			onTicks := strings.HasPrefix(tick.Subject, "vol.quote.") || strings.HasPrefix(tick.Subject, "vol.curve.")
			if !onTicks || strings.ContainsAny(tick.Subject, " \t\r\n") || strings.Contains(tick.Subject+".", "..") || tick.Place.Line < 1 {
				t.Errorf("a tick from %s is on %q", tick.Place, tick.Subject)
			}
		}
	})
}
