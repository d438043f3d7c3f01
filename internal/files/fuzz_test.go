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
		"Premiums (bp)\n,Collars,Straddle,Strangles\nSwaption,50,ATM,50\n1Y5Y,-4,340,160\nExpiry,,5Y\n2025-02-05,Vol,98\n,Strike,3.6",
		"Term,Unit,Start,Type,Rate,Price\nCash\n3,MO,2D,,5\nSFRZ5,,,Future,3.7,96.3\n6x12,,6M,FRA,4\n2030-01-02,,,Swap,4\nDate,DF\n20250101,0.9",
		"Type,Expiry,Tenor,Width,Value\nStrangle vol,1Y,5Y,50,99\npar,,1Y,,4\nCaps\nTenor,2,3\n1Y,90,80",
		`{"date":"20240805","-50":[{"Expiry":"6M","2Y":103}],"c":{"1Y":4},"a":["1Y"],"b":["5Y"],"v":[[98]]}`,
		`{"format":"volstream-cube","version":1,"ticks":[` + curveLine + `]}`,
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
			onTicks := strings.HasPrefix(tick.Subject, "vol.quote.") || strings.HasPrefix(tick.Subject, "vol.curve.") || tick.IsCommand()
			if !onTicks || strings.ContainsAny(tick.Subject, " \t\r\n") || strings.Contains(tick.Subject+".", "..") || tick.Place.Line < 1 {
				t.Errorf("a tick from %s is on %q", tick.Place, tick.Subject)
			}
		}
	})
}
