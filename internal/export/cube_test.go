package export

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/internal/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func saved(t *testing.T, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, content, 0o600))
	return path
}

// calibrated returns the one market that some files give. No tick may be refused.
func calibrated(t *testing.T, options files.Options, paths ...string) Cube {
	t.Helper()
	settings, err := config.Load("")
	must(t, err)
	reader, err := files.Open(paths, options)
	must(t, err)
	engine := offline.New(settings, offline.Options{NoLMM: true, NoAlerts: true})
	var cubes Cubes
	must(t, engine.Run(t.Context(), reader.Next, func(batch []events.Event) error {
		cubes.Add(batch)
		for _, event := range batch {
			if reject, ok := event.(*events.Reject); ok {
				t.Errorf("refused: %s", reject.Reason)
			}
		}
		return nil
	}))
	must(t, engine.Close())
	must(t, reader.Close())
	all := cubes.All()
	if len(all) != 1 {
		t.Fatalf("got %d markets", len(all))
	}
	return all[0]
}

func exported(t *testing.T, name string, cube Cube) []byte {
	t.Helper()
	format, err := FormatNamed(name)
	must(t, err)
	var content bytes.Buffer
	must(t, format.Write(&content, cube))
	return content.Bytes()
}

// checkReadsBack compares vols between the exported strikes too. It matches nodes by their time to expiry,
// as ORE's format has no dates.
func checkReadsBack(t *testing.T, cube Cube) {
	const volTolerance, forwardTolerance, annuityTolerance = 0.001e-4, 1e-10, 1e-9
	for _, format := range formats {
		t.Run(format.Name, func(t *testing.T) {
			back := calibrated(t, files.Options{}, saved(t, "cube"+format.Extension, exported(t, format.Name, cube)))
			if back.Market != cube.Market || len(back.Smiles) != len(cube.Smiles) || len(back.Forwards.Indices) != len(cube.Forwards.Indices) {
				t.Fatalf("got %s with %d smiles and %d further curves", back.Market, len(back.Smiles), len(back.Forwards.Indices))
			}
			type place struct {
				years float64
				tenor string
			}
			read := map[place]*events.Smile{}
			for _, s := range back.Smiles {
				read[place{s.Years, s.Tenor}] = s
			}
			worst := 0.0
			for _, want := range cube.Smiles {
				got := read[place{want.Years, want.Tenor}]
				if got == nil || math.Abs(got.Forward-want.Forward) > forwardTolerance || math.Abs(got.Annuity-want.Annuity) > annuityTolerance {
					t.Fatalf("%s came back as %+v, not %+v", want.Subject(), got, want)
				}
				miss := largestDifference(t, got, want)
				if worst = max(worst, miss); miss > volTolerance {
					t.Errorf("%s is %.4f bp off: %+v, not %+v", want.Subject(), miss*bp, got.Params, want.Params)
				}
			}
			t.Logf("vols are within %.2g bp", worst*bp)
		})
	}
}

func largestDifference(t *testing.T, got, want *events.Smile) (largest float64) {
	a, err := codec.Smile(got)
	must(t, err)
	b, err := codec.Smile(want)
	must(t, err)
	for _, offset := range []float64{-0.0175, -0.004, 0, 0.001, 0.0125, 0.04} {
		x, err := a.NormalVol(got.Forward + offset)
		must(t, err)
		y, err := b.NormalVol(want.Forward + offset)
		must(t, err)
		largest = max(largest, math.Abs(x-y))
	}
	return largest
}

func TestRealCubesReadBack(t *testing.T) {
	testenv.Heavy(t)
	for name, c := range map[string]struct{ file, market string }{
		"ATM-only nodes":    {"usd-sofr-2025-02-10.jsonl", ""},
		"three curves":      {"files/ore-2025-02-10-rates.csv", "EUR"},
		"negative forwards": {"eur-2016-02-29.jsonl", ""},
		"a terminal's":      {"files/vcub-2025-12-18", ""},
	} {
		t.Run(name, func(t *testing.T) {
			checkReadsBack(t, calibrated(t, files.Options{Market: c.market}, testenv.Shared(t, "market/"+c.file)))
		})
	}
}

func sampleCube(t *testing.T) Cube {
	return calibrated(t, files.Options{}, filepath.Join(testenv.Root(t), "samples", "ticks.jsonl"))
}

func TestSmallCubesReadBack(t *testing.T) {
	const curve = "Tenor,Rate (%)\n1Y,3.8\n10Y,3.9\n30Y,4\n"
	for name, c := range map[string]struct{ market, quotes string }{
		"flat smiles":        {"DESK1", "Normal vols (bp)\nExpiry,5Y,10Y\n1Y,30,31\n5Y,32,33\n"},
		"dated expiries":     {"EUR-EURIBOR", "Expiry,Tenor,-50,ATM,+50\n2025-09-12,5Y,71,70,72\n1Y,5Y,73,72,74\n2027-03-15,5Y,75,74,76\n"},
		"short tenors, east": {"JPY-TONA", "Expiry,Tenor,-50,ATM,+50\n1Y,1M,61,60,62\n2Y,6M,62,61,63\n"},
	} {
		t.Run(name, func(t *testing.T) {
			checkReadsBack(t, calibrated(t, files.Options{Market: c.market, Date: "2025-06-02"}, saved(t, "a.csv", []byte(c.quotes+curve))))
		})
	}
	t.Run("sample", func(t *testing.T) { checkReadsBack(t, sampleCube(t)) })
}

func TestOREKeysHaveTheDocumentedForm(t *testing.T) {
	line := regexp.MustCompile(`^2025-02-10 (DISCOUNT/RATE/USD/[A-Z-]+/\d{4}-\d\d-\d\d|SWAPTION/RATE_NVOL/USD/\d+[DWMY]/\d+[DWMY]/(ATM|Smile/-?0\.\d+)) 0\.\d+\n$`)
	count := 0
	for text := range strings.Lines(string(exported(t, "ore", sampleCube(t)))) {
		if count++; !strings.HasPrefix(text, "#") && !line.MatchString(text) {
			t.Errorf("the line %q", text)
		}
	}
	if count < 20*len(offsets) {
		t.Errorf("only %d lines", count)
	}
}

func TestExportedTextStaysText(t *testing.T) {
	const formula = `=HYPERLINK("x")`
	hostile := smile("1Y", events.StatusOK, formula, 1, 0)
	hostile.Years = 1
	hostile.Mark = events.Mark{Basis: events.BasisQuoted, Error: 0.00005, Sources: []string{formula}}
	removed := smile("2Y", events.StatusHeld, "", 1, 0)
	removed.Removed = true
	cube := Cube{Market: "-2-3", Smiles: []*events.Smile{hostile, removed}}

	records, err := csv.NewReader(bytes.NewReader(exported(t, "csv", cube))).ReadAll()
	must(t, err)
	if got := strings.Join(records[1][len(records[1])-4:], " "); len(records) != 1+len(offsets) || records[1][1] != "'-2-3" || got != "quoted 0.5 0 '"+formula {
		t.Errorf("got %d rows, the first %q", len(records), records[1])
	}

	book, err := excelize.OpenReader(bytes.NewReader(exported(t, "xlsx", cube)))
	must(t, err)
	found, err := book.SearchSheet("Parameters", formula)
	must(t, err)
	for _, cell := range found {
		if stored, err := book.GetCellFormula("Parameters", cell); stored != "" || err != nil {
			t.Errorf("%s has the formula %q, %v", cell, stored, err)
		}
	}
	if len(found) != 2 {
		t.Errorf("the text is in %q", found)
	}
}

func TestAMarketWithNoCurveKeepsItsForwards(t *testing.T) {
	cube := calibrated(t, files.Options{Market: "USD-SOFR", Date: "2025-06-02"},
		saved(t, "a.csv", []byte("Expiry,Tenor,Forward,-50,ATM,50\n1Y,5Y,3.5%,101,100,103")))
	for _, name := range []string{"json", "csv", "xlsx"} {
		back := calibrated(t, files.Options{}, saved(t, "cube", exported(t, name, cube)))
		if got := back.Smiles[0]; got.Forward != 0.035 || largestDifference(t, got, cube.Smiles[0]) > 1e-7 {
			t.Errorf("%s gave %+v", name, got)
		}
	}
}

func TestFollowedAndPinnedMarksReadBack(t *testing.T) {
	const later = `{"kind":"quote","market":"USD-SOFR-SIM","expiry":"5Y","tenor":"10Y","time":"2025-02-10T17:00:00Z","type":"normal","quotes":[{"offset":0,"mid":0.0086}]}
{"kind":"command","market":"USD-SOFR-SIM","action":"pin","expiry":"1Y","tenor":"5Y","atm":0.0205}
{"kind":"command","market":"USD-SOFR-SIM","action":"pin","expiry":"1Y","tenor":"10Y","params":{"alpha":0.04,"rho":-0.5,"nu":0.9}}
{"kind":"command","market":"USD-SOFR-SIM","action":"remove_node","expiry":"1Y","tenor":"2Y"}
`
	ticks, err := os.ReadFile(filepath.Join(testenv.Root(t), "samples", "ticks.jsonl"))
	must(t, err)
	cube := calibrated(t, files.Options{}, saved(t, "ticks.jsonl", append(ticks, later...)))
	bases := map[events.Basis]int{}
	for _, smile := range cube.Smiles {
		bases[smile.Mark.Basis]++
	}
	if len(cube.Smiles) != 19 || bases[events.BasisPinned] != 2 || bases[events.BasisFollowed] == 0 {
		t.Fatalf("the bases are %v", bases)
	}
	checkReadsBack(t, cube)
}
