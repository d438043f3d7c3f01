package files

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

// reading is some files, separated by lines of ====, and the ticks that they give.
type reading struct {
	options    Options
	text, want string
}

func check(t *testing.T, cases map[string]reading) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) { readTexts(t, c.options, strings.Split(c.text, "\n====\n")...).want(t, c.want) })
	}
}

var euribor = flags(func(o *Options) { o.Market = "EUR-EURIBOR" })

func TestACubeWithATableForEachStrike(t *testing.T) {
	cube := func(low, atm, high string) string {
		return fmt.Sprintf("-- %s.csv --\nExpiry,2Y,10Y\n6M,110.5,\n5Y,,91\n====\n-- %s.csv --\nExpiry,2Y,10Y\n6M,100,\n5Y,,90\n====\n"+
			"-- %s.csv --\nExpiry,Tenor,Vol\n6M,2Y,104\n5Y,10Y,94.5", low, atm, high)
	}
	rows := func(short, long float64) string {
		return fmt.Sprintf(`[{"Option Tenor":"6M","2Y":%g,"10Y":NaN},{"Option Tenor":"5Y","10Y":%g}]`, short, long)
	}
	each(t, map[string]string{
		"words":     cube("cube_minus50", "cube_atm", "cube_plus50"),
		"signs":     cube("vols_-50", "vols_0", "vols_50"),
		"letters":   cube("2024-08-05-m50bp", "2024-08-05-atm", "2024-08-05-p50bp"),
		"from ATM":  cube("USD ATM-50", "USD ATM", "USD ATM+50"),
		"subtitles": "Expiry,2Y,10Y\nATM-50\n6M,110.5,\n5Y,,91\nATM\n6M,100,\n5Y,,90\nATM+50\n6M,104,\n5Y,,94.5",
		"corners":   "-50bp,2Y,10Y\n6M,110.5,\n5Y,,91\nATM,2Y,10Y\n6M,100,\n5Y,,90\n+50bp,2Y,10Y\n6M,104,\n5Y,,94.5",
		"types":     "Type,Expiry,2Y,10Y\nATM-50,6M,110.5,\nATM-50,5Y,,91\nATM,6M,100,\nATM,5Y,,90\nATM+50,6M,104,\nATM+50,5Y,,94.5",
		"JSON":      `{"-50":` + rows(110.5, 91) + `,"0":` + rows(100, 90) + `,"50":` + rows(104, 94.5) + `}`,
		"JSON by date": `{"2024-08-05":{"-50":{"6M":{"2Y":110.5},"5Y":{"10Y":91}},"ATM":{"6M":{"2Y":100},"5Y":{"10Y":90}},` +
			`"+50":{"6M":{"2Y":104},"5Y":{"10Y":94.5}}}}`,
		"JSON records": `{"expiry":"6M","tenor":"2Y","-50":110.5,"ATM":100,"50":104}` + "\n" + `{"expiry":"5Y","tenor":"10Y","-50":91,"ATM":90,"50":94.5}`,
		"JSON columns": `{"unit":"bp","expiry":["6M","5Y"],"tenor":["2Y","10Y"],"-50":[110.5,91],"ATM":[100,90],"50":[104,94.5]}`,
		"extra columns": "id,trade_date,expiry,expiry_years,expiry_date,tenor,index_tenor,offset_bp,strike,desk,market_vol,sabr_vol,vega\n" +
			"q1,2024-08-05,6M,0.5041,2025-02-05,2Y,3M,-50,3.1,NY,110.5,110,1\nq2,2024-08-05,6M,0.5041,2025-02-05,2Y,3M,0,3.6,NY,100,101,1\n" +
			"q3,2024-08-05,6M,0.5041,2025-02-05,2Y,3M,50,4.1,NY,104,103,1\nq4,2024-08-05,5Y,5.003,2029-08-06,10Y,3M,-50,3.3,LDN,91,92,1\n" +
			"q5,2024-08-05,5Y,5.003,2029-08-06,10Y,3M,0,3.8,LDN,90,91,1\nq6,2024-08-05,5Y,5.003,2029-08-06,10Y,3M,50,4.3,LDN,94.5,94,1",
	}, func(t *testing.T, o outcome) { o.want(t, twoSmiles) })
}

func TestJSONDocumentWithAMatrixAndACurve(t *testing.T) {
	const document = `{"date":"2024-08-06","market":"GBP-SONIA","curve":{"1Y":0.04,"5Y":0.039},
		"expiries":["6M","1Y"],"tenors":["5Y"],"normal_vols":[[0.01],[0.0098]]}`
	readTexts(t, Options{}, document).want(t, "GBP-SONIA 2024-08-06 projection par 1Y=0.04 5Y=0.039\n"+
		"GBP-SONIA 2024-08-06 6Mx5Y normal 0=0.01\nGBP-SONIA 2024-08-06 1Yx5Y normal 0=0.0098")
	readTexts(t, flagged, `{"name":"Ada"}`).wantError(t, "a.csv", "no ticks")
	readTexts(t, flagged, "{\"a\":[1,\n2").wantError(t, "a.csv:2", "cannot be read")
}

func TestAFolderGivesItsDataFilesAndItsDate(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "close-2024-08-05")
	if err := os.Mkdir(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	readPaths(Options{}, folder).wantError(t, "no data files")
	for name, text := range map[string]string{
		"sofr.csv": "Tenor,Rate\n1Y,4", "atm.csv": "Expiry,5Y\n1Y,100", "notes.txt": "Ask the desk", "plot.png": "x", ".hidden.csv": "x",
		"fixings.csv": "Date,Rate\n2024-07-01,5.3\n2024-07-02,5.31",
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	readPaths(Options{}, folder).want(t, "projection par 1Y=0.04\n1Yx5Y normal 0=0.01", "notes.txt:1: skipped", "plot.png: skipped", "a history of one rate")
}

func TestQuotesAsBrokersGiveThem(t *testing.T) {
	const pairs = "1Yx5Y premium collar:0.005=-0.0004 strangle:0.005=0.016 collar:0.01=0.0003 strangle:0.01=0.007\n1Yx5Y premium straddle 0=0.034"
	const oneStraddle = "\nExpiry,5Y\n1Y,340"
	check(t, map[string]reading{
		"pairs under two rows": {flagged, "Premiums (bp)\n,Collars,,Straddle,Strangles,\nSwaption,50,100,ATM,50,100\n1Y5Y,-4,3,340,160,70", pairs},
		"pairs in headings":    {flagged, "Premiums in bp\nExpiry,Tenor,Straddle,RR 50,Risk reversal 100bp,50 Strangle,Strangle ±100\n1Y,5Y,340,-4,3,160,70", pairs},
		"pairs in rows": {flagged, "Expiry,Tenor,Structure,Width (bp),Premium (bp)\n1Y,5Y,Straddle,,340\n1Y,5Y,Collar,50,-4\n1Y,5Y,Strangle,50,160\n" +
			"1Y,5Y,Collar,100,3\n1Y,5Y,Strangle,100,70", pairs},
		"pairs by total width": {
			flags(func(o *Options) { o.Widths = "total" }),
			"Premiums (bp)\nExpiry,Tenor,Straddle,100 wide collar,200 wide collar,100 wide strangle,200 wide strangle\n1Y,5Y,340,-4,3,160,70", pairs,
		},
		"pairs in grids": {flagged, "Straddle premiums (bp)" + oneStraddle + "\nCollar 50\nExpiry,5Y\n1Y,-4\nStrangle 50\nExpiry,5Y\n1Y,160\n" +
			"Collar 100\nExpiry,5Y\n1Y,3\nStrangle 100\nExpiry,5Y\n1Y,70", pairs},
		"pairs as vols": {
			flagged, "Normal vols (bp)\nExpiry,Tenor,ATM,RR 50,BF 50\n1Y,5Y,100,-4,2.5",
			"1Yx5Y normal 0=0.01\n1Yx5Y normal_spread collar:0.005=-0.0004 strangle:0.005=0.00025",
		},
		"spot title":    {flagged, "Spot premiums, straddles, bp" + oneStraddle, "1Yx5Y premium straddle spot 0=0.034"},
		"spot heading":  {flagged, "Expiry,Tenor,Straddle spot premium (bp)\n1Y,5Y,340", "1Yx5Y premium straddle spot 0=0.034"},
		"spot footnote": {flagged, "Straddle premiums (bp)" + oneStraddle + "\nPremiums are paid upfront", "1Yx5Y premium straddle spot 0=0.034"},
		"spot file":     {flagged, "-- straddle_spot_premium_bp.csv --" + oneStraddle, "1Yx5Y premium straddle spot 0=0.034"},
		"terms by flag": {
			flags(func(o *Options) { o.VolType, o.PremiumPaid, o.Settlement = events.QuotePremium, "spot", "cash_irr" }),
			"Cash-settled straddles (bp)" + oneStraddle, "1Yx5Y premium straddle spot cash_irr 0=0.034",
		},
		"terms in columns": {
			flagged, "Expiry,Tenor,Side,Premium paid,Settlement,Premium (bp)\n1Y,5Y,P,Forward,Cash price,170\n2Y,5Y,R,Spot,Physical,230",
			"1Yx5Y premium payer forward cash_price 0=0.017\n2Yx5Y premium receiver spot physical 0=0.023",
		},
		"one side":   {flagged, "Expiry,Tenor,Bid,Ask\n1Y,5Y,99,\n2Y,5Y,,101", "1Yx5Y normal 0=0.0099/\n2Yx5Y normal 0=/0.0101"},
		"two tables": {flagged, "Bid\nExpiry,5Y\n1Y,99\nOffer\nExpiry,5Y\n1Y,101", "1Yx5Y normal 0=0.0099/0.0101"},
		"trades": {
			flagged, "Trade date,Expiry date,Tenor,Strike,Vol,Trade\n2024-08-05,13/06/2025,5Y,3.5%,101,yes\n2024-08-05,13/06/2025,5Y,3.5%,102,yes\n2024-08-05,1Y,5Y,3.5%,99,no",
			"1Yx5Y normal K0.035=0.0099\n2025-06-13x5Y normal trade K0.035=0.0101\n2025-06-13x5Y normal trade K0.035=0.0102",
		},
		"dated grid":      {flagged, "Expiry,5Y\n5 Feb 2025,100\n45877,98", "2025-02-05x5Y normal 0=0.01\n2025-08-08x5Y normal 0=0.0098"},
		"odd expiry":      {flagged, "Expiry,Tenor,Vol\n2.2,5,100\n0.019,5,99", "1Wx5Y normal 0=0.0099\n803Dx5Y normal 0=0.01"},
		"model column":    {flagged, "expry,tenor,model,-50,0\n1,4,black,62,60", "1Yx4Y lognormal -0.005=0.62 0=0.6"},
		"forwards by row": {flagged, "Type,Expiry,5Y\nForward,1Y,3.64\nNormal_ATM_vol,1Y,98", "1Yx5Y normal forward:0.0364 0=0.0098"},
		"strikes beneath": {flagged, "Expiry,,5Y\n1Y,Vol,98\n,Strike,3.64\n2Y,Vol,97\n,Strike,3.7", "1Yx5Y normal forward:0.0364 0=0.0098\n2Yx5Y normal forward:0.037 0=0.0097"},
		"forwards above":  {flagged, "ATM strikes (%)\nExpiry,5Y\n1Y,3.64\nATM\nExpiry,5Y\n1Y,98", "1Yx5Y normal forward:0.0364 0=0.0098"},
		"vols beneath":    {flagged, "Straddle premiums (bp)" + oneStraddle + "\nVols\nExpiry,5Y\n2Y,98", "1Yx5Y premium straddle 0=0.034\n2Yx5Y normal 0=0.0098"},
		"two types":       {flagged, "Black\nExpiry,5Y\n1Y,28\n====\nNormal\nExpiry,5Y\n1Y,98", "1Yx5Y normal 0=0.0098"},
		"Tokyo's date":    {flags(func(o *Options) { o.Market = "JPY-TONA" }), "Expiry,5Y\n1Y,60", "JPY-TONA 2024-08-05 07:00:00 1Yx5Y normal 0=0.006"},
	})
}

func TestCurvesAsTerminalsGiveThem(t *testing.T) {
	check(t, map[string]reading{
		"nights and FRAs": {
			flagged, "Tenor,Rate\nO/N,5.3\nTN,5.31\n3x6,5.1\n2Y,4", "projection par deposit:ON=0.053 deposit:TN=0.0531 fra:3M:3M=0.051 2Y=0.04",
		},
		"instruments named": {
			flagged, "Instrument,Quote\n3M deposit,5.2\nFRA 6x9,4.9\nSFRZ5 Comdty,96.25\nSERF25,4.5\n2Y swap,4",
			"projection par future:2025-01:1M=0.045 deposit:3M=0.052 fra:6M:3M=0.049 future:2025-12:3M=96.25 2Y=0.04",
		},
		"instrument column": {flagged, "Tenor,Instrument,Rate\n6M,Deposit,2\n12M,FRA,2.6\n2Y,Swap,2.7", "projection par deposit:6M=0.02 fra:1Y=0.026 2Y=0.027"},
		"starts and ends":   {flagged, "Type,Start,End,Rate\nCash,2D,6M,2\nFRA,6M,12M,2.6\nSwap,2D,2Y,2.7", "projection par deposit:6M=0.02 fra:6M:6M=0.026 2Y=0.027"},
		"sections":          {flagged, "Term,Mid\nCash\n3M,5.2\nFutures\nDEC 24,4.8\nSwaps\n1Y,4.5", "projection par deposit:3M=0.052 future:2024-12:3M=0.048 1Y=0.045"},
		"numbered futures": {
			flagged, "contract,price,cvx,rate\n1DEC 24+3,96.2,0.1,3.8\n12JAN 25-1,96.3,0.1,3.7\n13MAR 25-3,96.9,0.1,3.5",
			"projection par future:2025-01:1M=96.3 future:2024-12:3M=96.2",
		},
		"term and unit":  {flagged, "Term,Unit,Ticker,Bid,Ask\n1,WK,X1,5.2,5.22\n3,MO,X2,5.1,5.12\n2,YR,X3,4,4.02", "projection par 1W=0.0521 3M=0.0511 2Y=0.0401"},
		"a bid mistyped": {flagged, "Term,Bid,Ask\n1Y,4,4.01\n2Y,3.5,3.81\n3Y,3.7,3.71", "projection par 1Y=0.04005 3Y=0.03705"},
		"year fractions": {flagged, "T,Rate (%)\n0.019,3.91\n0.083,3.9\n0.0027,3.8", "projection par 1D=0.038 1W=0.0391 1M=0.039"},
		"days":           {flagged, "Days,Zero (%)\n30,4\n365,3.9", "projection zero 30D=0.04 365D=0.039"},
		"by date": {
			flagged, "Maturity Date,Market Rate,Zero Rate,Discount\n11/07/2024,5.3,5.2,0.986512\n08/15/2029,3.6,3.5,0.838711",
			"projection discount_factor 2024-11-07=0.986512 2029-08-15=0.838711",
		},
		"bare dates":    {flagged, "Date,Discount factor\n2024-08-05,1\n2025-08-05,0.96", "projection discount_factor 2025-08-05=0.96"},
		"semi-annually": {flagged, "Tenor,Zero rate (semi-annual)\n1Y,4%", fmt.Sprint("projection zero 1Y=", 2*math.Log1p(0.02))},
		"two indices": {
			euribor, "Tenor,Euribor 3M,Euribor 6M\n2Y,2.6,2.7", "EUR-EURIBOR 6M projection par 2Y=0.027\nEUR-EURIBOR 3M projection par 2Y=0.026",
		},
		"a basis": {
			euribor, "Tenor,Euribor 3M,3s6s basis (bp)\n2Y,2.6,8", "EUR-EURIBOR 6M projection par basis:3M:2Y=0.0008\nEUR-EURIBOR 3M projection par 2Y=0.026",
		},
	})
}

func TestADailyCurveIsThinnedAndKeepsItsEnds(t *testing.T) {
	var text strings.Builder
	text.WriteString("Date,DF\n")
	for day := 1; day <= 3000; day++ {
		fmt.Fprintf(&text, "%s,%.9f\n", time.Date(2024, 8, 5+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly), math.Exp(-0.04*float64(day)/365))
	}
	o := readTexts(t, flagged, text.String())
	got := o.brief()
	if strings.Count(got, "=") != 512 || !strings.Contains(got, " 2024-08-06=") || !strings.Contains(got, " 2032-10-22=") || !strings.Contains(o.notes, "thinned") {
		t.Errorf("got %d points, %v\n%s", strings.Count(got, "="), o.err, o.notes)
	}
}

func TestWhatIsNotASwaptionIsLeftOut(t *testing.T) {
	for text, note := range map[string]string{
		"Maturity,Strike,Vol,Product\n5Y,4%,95,Cap":                      "cap",
		"-- capfloor.csv --\nExpiry,5Y\n1Y,70":                           "--product swaption",
		"Expiry,Tenor,Vol,Book\n1Y,5Y,100,Main\n2Y,5Y,70,Caps":           "1 number: cap quotes",
		"Daily change (bp)\nExpiry,5Y\n2Y,1.5":                           "changes",
		"SABR alpha\nExpiry,5Y\n2Y,0.035":                                "parameters",
		"Bermudan swaption vols\nExpiry,5Y\n2Y,95":                       "other products",
		"Tenor,Basis\n2Y,8":                                              "basis swaps",
		"Expiry,Tenor,Type,Value\n1Y,5Y,Normal vol,100\n1Y,5Y,Vega,5000": "parameters or risks",
	} {
		t.Run(note, func(t *testing.T) {
			readTexts(t, flagged, text, "Expiry,5Y\n1Y,100").want(t, "1Yx5Y normal 0=0.01", note)
		})
	}
}

func TestOneOddRowIsSkippedWithACount(t *testing.T) {
	const rest = "1Yx5Y normal 0=0.01\n3Yx5Y normal 0=0.0098"
	for text, note := range map[string]string{
		"Expiry,5Y\n1Y,100\n2X,99\n3Y,98":                              `a.csv:3: "2X" in column A (Expiry) is not a period`,
		"Expiry,5Y\n1X,99\n1Y,100\n3Y,98":                              `a.csv:2: "1X"`,
		"Expiry,5Y,10Y\n1Y,100,1o1\n3Y,98,":                            `a.csv:2: "1o1" in column C (10Y)`,
		"Swaption,Bid,Mid\n6Mx2Z,99,100\n1Yx5Y,,100\n3Yx5Y,,98":        "not a swaption",
		"Expiry,Tenor,ATM\n1Y,5Y,100\nsoon,5Y,99\n3Y,5Y,98":            `"soon"`,
		"Expiry,Tenor,ATM\n1Y,5Y,100\n3Y,2Z,99\n,5Y,98":                `"2Z"`,
		"Expiry,Tenor,Type,Vol\n1Y,5Y,N,100\n2Y,5Y,Zork,9\n3Y,5Y,N,98": "--ignore-column",
		"Date,Expiry,5Y\n20240805,1Y,100\nnever,2Y,99\n20240805,3Y,98": "not a date",
	} {
		t.Run(note, func(t *testing.T) { readTexts(t, flagged, text).want(t, rest, note, "could not be read in 1 row") })
	}
}

func TestFlagsSettleConflicts(t *testing.T) {
	const two = "Expiry,5Y\n1Y,100\n====\nOld\nExpiry,5Y\n1Y,104"
	check(t, map[string]reading{
		"first":    {flags(func(o *Options) { o.Conflicts = "first" }), two, "1Yx5Y normal 0=0.01"},
		"last":     {flags(func(o *Options) { o.Conflicts = "last" }), two, "1Yx5Y normal 0=0.0104"},
		"a file":   {flags(func(o *Options) { o.Skip = []string{"a.csv"} }), two, "1Yx5Y normal 0=0.0104"},
		"a title":  {flags(func(o *Options) { o.Skip = []string{"old"} }), two, "1Yx5Y normal 0=0.01"},
		"rows":     {flags(func(o *Options) { o.Skip = []string{"Zork"} }), "Expiry,Type,5Y\n1Y,Zork,9\n1Y,Vol,100", "1Yx5Y normal 0=0.01"},
		"odd rows": {flags(func(o *Options) { o.Skip = []string{"strike"} }), "Expiry,5Y\nStrike,3\n1Y,100\nStrike,3.6\nStrike,3.7", "1Yx5Y normal 0=0.01"},
		"a column": {flags(func(o *Options) { o.IgnoreColumns = []string{"type"} }), "Expiry,Type,5Y\n1Y,Zork,100", "1Yx5Y normal 0=0.01"},
		"tenors":   {flags(func(o *Options) { o.Product = "swaption" }), "Expiry,5\n1Y,100", "1Yx5Y normal 0=0.01"},
		"rounding": {flagged, "Expiry,5Y\n1Y,100.04\n====\nExpiry,5Y\n1Y,100.0", "1Yx5Y normal 0=0.010004"},
	})
	// The conflict is on the second day, and stops the run before the first.
	o := readTexts(t, flagged, "Date,Expiry,5Y\n20240805,1Y,100\n20240806,1Y,100", "Date,Expiry,5Y\n20240806,1Y,104")
	if o.wantError(t, "b.csv:2", "a.csv:3", "--conflicts"); len(o.ticks) > 0 {
		t.Errorf("%d ticks came before the error", len(o.ticks))
	}
}

func TestAWrongYearHoldsNothingBack(t *testing.T) {
	at := func(line, stamp string) string { return strings.Replace(line, "2024-08-05T16", stamp, 1) + "\n" }
	curves := at(curveLine, "2024-08-05T10") + at(curveLine, "2024-08-05T12") + at(curveLine, "2024-08-05T14")
	for name, c := range map[string]struct{ quotes, want string }{
		"first":  {at(quoteLine, "2025-08-05T11") + at(quoteLine, "2024-08-05T11") + at(quoteLine, "2024-08-05T13"), "cqqcqc"},
		"inside": {at(quoteLine, "2024-08-05T11") + at(quoteLine, "2025-08-05T11") + at(quoteLine, "2024-08-05T13"), "cqqcqc"},
		"a leap": {at(quoteLine, "2024-08-05T11") + at(quoteLine, "2025-08-05T11") + at(quoteLine, "2025-08-05T13"), "cqccqq"},
	} {
		o, got := readTexts(t, Options{}, curves, c.quotes), ""
		for _, tick := range o.ticks {
			got += tick.Subject[len("vol."):][:1]
		}
		if got != c.want || !strings.Contains(string(o.ticks[1].Body)+string(o.ticks[2].Body)+string(o.ticks[4].Body), "2025-") {
			t.Errorf("%s: got %s, %v", name, got, o.err)
		}
	}
	readTexts(t, Options{Market: "USD-SOFR"}, "Date,Expiry,5Y\n20240805,1Y,100\n20230805,2Y,99\n20240805,3Y,98\n20240805,4Y,97", "Tenor,Rate\n1Y,4").
		want(t, "projection par 1Y=0.04\n1Yx5Y normal 0=0.01\n3Yx5Y normal 0=0.0098\n4Yx5Y normal 0=0.0097", "a.csv:3: skipped 1 row whose year")
}

func TestCommandsKeepTheirPlaceAmongTicks(t *testing.T) {
	const command = `{"kind":"command","market":"USD-SOFR","time":"2026-01-01T00:00:00Z","action":"unpin","expiry":"1Y","tenor":"5Y"}`
	o := readTexts(t, Options{}, curveLine+"\n"+command+"\n"+quoteLine)
	if len(o.ticks) != 3 || o.ticks[1].Subject != "vol.command.USD-SOFR" || string(o.ticks[1].Body) != command || !o.ticks[1].Time.Equal(o.ticks[0].Time) {
		t.Fatalf("got %+v", o)
	}
	if got := AppendRecord(nil, o.ticks[1].Subject, o.ticks[1].Body, time.Time{}); string(got) != command+"\n" {
		t.Errorf("recorded as %s", got)
	}
}
