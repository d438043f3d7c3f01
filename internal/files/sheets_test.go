package files

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/lenient"
)

// each reads every case's files, which are separated by a line of ====.
func each(t *testing.T, cases map[string]string, check func(*testing.T, outcome)) {
	for name, text := range cases {
		t.Run(name, func(t *testing.T) { check(t, readTexts(t, flagged, strings.Split(text, "\n====\n")...)) })
	}
}

const twoSmiles = "6Mx2Y normal -0.005=0.01105 0=0.01 0.005=0.0104\n5Yx10Y normal -0.005=0.0091 0=0.009 0.005=0.00945"

func TestEveryLayoutOfASmileGivesTheSameTicks(t *testing.T) {
	each(t, map[string]string{
		"plain":             "Expiry,Tenor,-50,ATM,+50\n6M,2Y,110.5,100,104\n5Y,10Y,91,90,94.5",
		"zero for ATM":      "expiry,tenor,-50,0,50\n5y,10y,91,90,94.5\n6m,24m,110.5,100,104",
		"labels":            "Swaption,ATM-50,ATM,ATM+50\n6Mx2Y,110.5,100,104\n5Yx10Y,91,90,94.5",
		"labels, no name":   ",-50bp,ATM,+50bp\n6m2y,110.5,100,104\n5 Yr x 10 Yr,91,90,94.5",
		"corner of labels":  "Expiry x Tenor,ATM - 50 bps,ATMF,ATM + 50 bps\n6M/2Y,110.5,100,104\n5x10,91,90,94.5",
		"no names":          ",,-50,0,50\n6M,2Y,110.5,100,104\n5Y,10Y,91,90,94.5",
		"other names":       "Option Tenor,Swap Tenor,-0.50%,ATM,0.50%\n6 Mo,2 Yr,110.5,100,104\n5 years,10 years,91,90,94.5",
		"tenor first":       "Underlying,Maturity,-0.005,0,0.005\n2Y,6M,0.01105,0.01,0.0104\n10Y,5Y,0.0091,0.009,0.00945",
		"years":             "Expiry (years),Tenor (years),-50,ATM,50\n0.5,2,110.5,100,104\n5,10,91,90,94.5",
		"months":            "Expiry (months),Tenor (months),-50,ATM,50\n6,24,110.5,100,104\n60,120,91,90,94.5",
		"percent cells":     "Expiry,Tenor,-50,ATM,+50\n6M,2Y,1.105%,1%,1.04%\n5Y,10Y,0.91%,0.9%,0.945%",
		"percent title":     "Normal vols (%) by offset (bp)\n\nExpiry,Tenor,-50,ATM,+50\n6M,2Y,1.105,1,1.04\n5Y,10Y,0.91,0.9,0.945",
		"footnote":          "Expiry,Tenor,-50,ATM,+50\n6M,2Y,1.105,1,1.04\n5Y,10Y,0.91,0.9,0.945\n\nAll vols are normal",
		"European":          "\uFEFFsep=;\r\nVolatilit\xe9s, en bp\r\n EXPIRY ; TENOR ;\u221250;atm;+50;\r\n6M;2Y;110,5;100;104;\r\n;;;;\r\n5Y;10Y;91;90;94,5;\r\n",
		"tabs and gaps":     "Expiry\tTenor\t-100\t-50\tATM\t+50\n6M\t2Y\t\t110.5\t100\t104\n5Y\t10Y\t#N/A\t91\t90\t94.5\n5Y\t20Y\t-\tn/a\t#N/A N/A\t0",
		"quoted commas":     "Expiry,Tenor,(50),ATM,50\n6M,2Y,\"110,500\",\"100,000\",\"104,000\"\n5Y,10Y,\"91,000\",\"90,000\",\"94,500\"",
		"Markdown":          "| Expiry | Tenor | -50 | ATM | +50 |\n|---|---|--:|--:|--:|\n| 6M | 2Y | 110.5 | 100 | 104 |\n| 5Y | 10Y | 91 | 90 | 94.5 |",
		"merged header":     "Tenor,Expiry,Normal vol (bp),,\n,,-50,ATM,+50\n2Y,6M,110.5,100,104\n10Y,5Y,91,90,94.5",
		"header each page":  "Expiry,Tenor,-50,ATM,+50\n6M,2Y,110.5,100,104\nExpiry,Tenor,-50,ATM,+50\n5Y,10Y,91,90,94.5\nAverage,,100,95,99",
		"settings above":    "Closing prices\nDate,2024-08-05\n,,-50,ATM,+50\n6M,2Y,110.5,100,104\n5Y,10Y,91,90,94.5\nRows:,,2",
		"other language":    "Optionslaufzeit;Swaplaufzeit;Offset;Vol\n6M;2Y;-50;110,5\n6M;2Y;0;100\n6M;2Y;50;104\n5Y;10Y;-50;91\n5Y;10Y;0;90\n5Y;10Y;50;94,5",
		"extra columns":     "Desk,Expiry,Tenor,-50,ATM,+50,ATM chg,Comment\nNY,6M,2Y,110.5,100,104,1.5,\"a, b\"\nNY,5Y,10Y,91,90,94.5,-2,",
		"transposed":        "Offset,6Mx2Y,5Yx10Y\n-50,110.5,91\nATM,100,90\n50,104,94.5",
		"long":              "Expiry,Tenor,Strike,Vol\n6M,2Y,ATM-50,110.5\n5Y,10Y,ATM,90\n6M,2Y,ATM,100\n6M,2Y,ATM+50,104\n5Y,10Y,-50bp,91\n5Y,10Y,+50,94.5",
		"long, snake case":  "date,market,expiry,tenor,offset_bp,normal_vol_bp,black_vol_pct\n20240805,usd sofr,6M,2Y,-50,110.5,30\n,,,2Y,0,100,30\n,,,2Y,50,104,30\n,,5Y,10Y,-50,91,30\n,,,10Y,0,90,30\n,,,10Y,50,94.5,30",
		"long, with units":  "Node,Moneyness,Value,Type,Unit\n6Mx2Y,-0.005,110.5,Normal,bp\n6Mx2Y,0,1,N,%\n6Mx2Y,0.005,0.0104,normal,decimal\n5Yx10Y,-0.005,91,normal,bp\n5Yx10Y,0,90,normal,bp\n5Yx10Y,0.005,94.5,normal,bp",
		"grids by column":   "Offset,Expiry,2Y,10Y\n-50,6M,110.5,\n0,6M,100,\n50,6M,104,\n-50,5Y,,91\n0,5Y,,90\n50,5Y,,94.5",
		"grids by title":    "ATM\n,2Y,10Y\n6M,100,\n5Y,,90\n\nATM-50\n,2Y,10Y\n6M,110.5,\n5Y,,91\n\nVols at ATM+50bp\n,2Y,10Y\n6M,104,\n5Y,,94.5",
		"wings and a grid":  "Expiry,Tenor,-50,+50\n6M,2Y,110.5,104\n5Y,10Y,91,94.5\n====\nExpiry,2Y,10Y\n6M,100,\n5Y,,90",
		"ATM in both files": "Expiry,Tenor,-50,ATM,+50\n6M,2Y,110.5,100,104\n5Y,10Y,91,90,94.5\n====\nExpiry,2Y,10Y\n6M,100,\n5Y,,90",
	}, func(t *testing.T, o outcome) { o.want(t, twoSmiles) })
}

func TestSpreadsAreToldFromVols(t *testing.T) {
	each(t, map[string]string{
		"beside the ATM":    "Expiry,Tenor,-50,ATM,+50\n6M,2Y,10.5,100,4\n5Y,10Y,0,90,4.5",
		"ATM first":         "Expiry,Tenor,ATM vol (bp),-50,0,+50\n6M,2Y,100,+10.5,0,+4\n5Y,10Y,90,0,0,+4.5",
		"in decimals":       "Expiry,Tenor,-50,ATM,+50\n6M,2Y,0.00105,0.01,0.0004\n5Y,10Y,0,0.009,0.00045",
		"with a grid":       "Expiry,Tenor,-50,ATM,+50\n6M,2Y,10.5,0,4\n5Y,10Y,0,0,4.5\n====\nExpiry,2Y,10Y\n6M,100,\n5Y,,90",
		"in bp, on percent": "Expiry,Tenor,-50,ATM,+50\n6M,2Y,10.5bp,1%,4bp\n5Y,10Y,0bp,0.9%,4.5bp",
		"typed rows":        "Swaption,Offset,Type,Mid\n6Mx2Y,0,normal,100\n6Mx2Y,-50,spread,10.5\n6Mx2Y,50,spread,4\n5Yx10Y,0,normal,90\n5Yx10Y,-50,spread,0\n5Yx10Y,50,normal_spread,4.5",
	}, func(t *testing.T, o outcome) {
		o.want(t, "6Mx2Y normal 0=0.01\n6Mx2Y normal_spread -0.005=0.00105 0.005=0.0004\n5Yx10Y normal 0=0.009\n5Yx10Y normal_spread -0.005=0 0.005=0.00045", "spreads over ATM")
	})
}

func TestEveryLayoutOfAGridGivesTheSameTicks(t *testing.T) {
	each(t, map[string]string{
		"plain":           "Expiry,2Y,10Y\n1M,100,95\n5Y,92,90",
		"empty corner":    "USD swaptions\n,2 Yr,10 Yr\n1 Mo,100,95\n5 Yr,92,90",
		"both in corner":  "Expiry\\Tenor;2y;10y\n1m;100;95\n5y;92;90",
		"title in corner": "Normal vol (%),2Y,10Y\n1M,1,0.95\n5Y,0.92,0.9",
		"ATM in corner":   "ATM,2Y,10Y\n1M,100,95\n5Y,92,90",
		"tenor in corner": "Tenor,2Y,10Y\n1M,100,95\n5Y,92,90",
		"transposed":      "Tenor,1M,5Y\n2Y,100,92\n10Y,95,90",
		"bare years":      "Expiry,2,10\n1M,100,95\n5Y,92,90",
		"spanning title":  ",Swap tenor,\nOption expiry,2Y,10Y\n1M,100,95\n5Y,92,90",
		"merged cells":    "Expiry,Tenor,ATM\n1M,2Y,100\n,10Y,95\n5Y,2Y,92\n,10Y,90",
		"list":            "Instrument,Normal Vol\n1Mx2Y,100\n1Mx10Y,95\n5Yx2Y,92\n5Yx10Y,90",
	}, func(t *testing.T, o outcome) {
		o.want(t, "1Mx2Y normal 0=0.01\n1Mx10Y normal 0=0.0095\n5Yx2Y normal 0=0.0092\n5Yx10Y normal 0=0.009")
	})
}

func TestEveryLayoutOfACurveGivesTheSameTick(t *testing.T) {
	each(t, map[string]string{
		"suffixes":     "Tenor,Rate\n6M,4.91%\n10Y,3.78%",
		"percent":      "Maturity;Par yield\n6 Mo;4,91\n10 Yr;3,78",
		"decimals":     "Term,Swap rate\n6M,0.0491\n10Y,0.0378",
		"bp":           "Tenor,Mid (bp)\n6M,491\n10Y,378",
		"index":        "Tenor,SOFR\n6M,4.91\n10Y,3.78",
		"unit row":     "Tenor,Rate\n,%\n6M,4.91\n10Y,3.78",
		"bid and ask":  "Tenor,Bid,Ask\n6M,4.90,4.92\n10Y,3.77,3.79",
		"alternatives": "Tenor,Maturity date,Zero rate,Par rate,Discount factor\n6M,2025-02-07,4.8,4.91,0.97\n10Y,2034-08-07,3.7,3.78,0.69",
		"across":       "Date,\"6 Mo\",\"10 Yr\"\n08/05/2024,4.91,3.78",
		"no header":    "6M,4.91%\n10Y,3.78%",
	}, func(t *testing.T, o outcome) { o.want(t, "projection par 6M=0.0491 10Y=0.0378") })
}

func TestOtherKindsOfSheet(t *testing.T) {
	const twoCurves = "EUR-EURIBOR projection par 2Y=-0.0022 10Y=0.005\nEUR-EURIBOR discount par 2Y=-0.0049 10Y=0.0022"
	for name, c := range map[string]struct {
		options    Options
		text, want string
	}{
		"a stray column":      {flagged, "Offset,6Mx2Y,Ask\nATM,100,90", "6Mx2Y normal 0=0.01"},
		"bid and ask":         {flagged, "Expiry,Tenor,Offset,Bid,Offer,Broker\n1Y,5Y,0,99,101,A\n1Y,5Y,0,98,101,B\n2Y,5Y,0,103,#N/A,B", "1Yx5Y normal A 0=0.0099/0.0101\n1Yx5Y normal B 0=0.0098/0.0101\n2Yx5Y normal B 0=0.0103/"},
		"sides in rows":       {flagged, "Expiry,Tenor,Side,Vol\n1Y,5Y,Bid,99\n1Y,5Y,Ask,101", "1Yx5Y normal 0=0.0099/0.0101"},
		"sides under strikes": {flagged, ",,ATM,,+50,\nExpiry,Tenor,Bid,Ask,Bid,Ask\n1Y,5Y,99,101,103,105", "1Yx5Y normal 0=0.0099/0.0101 0.005=0.0103/0.0105"},
		"absolute strikes":    {flagged, "Expiry,Tenor,Fwd,3%,4%,5%\n1Y,5Y,3.81,101,100,104", "1Yx5Y normal forward:0.0381 K0.03=0.0101 K0.04=0.01 K0.05=0.0104"},
		"wide strikes":        {flagged, "Expiry;Tenor;-1,000;-500;-12.5;ATM;1,000\n1Y;5Y;200;150;101;100;210", "1Yx5Y normal -0.1=0.02 -0.05=0.015 -0.00125=0.0101 0=0.01 0.1=0.021"},
		"lognormal cells":     {flagged, "Expiry,5Y\n1Y,28.5%", "1Yx5Y lognormal 0=0.285"},
		"lognormal title":     {flagged, "Log-normal vols\nExpiry,5Y\n1Y,62", "1Yx5Y lognormal 0=0.62"},
		"percent title":       {flagged, "ATM vols (%)\nExpiry,5Y\n1Y,62", "1Yx5Y lognormal 0=0.62"},
		"shifted":             {flagged, "Shifted Black vols, shift 2%\nExpiry,5Y\n1Y,0.18", "1Yx5Y lognormal shift:0.02 0=0.18"},
		"shift column":        {flagged, "Expiry,Tenor,Shift,SLN vol\n1Y,5Y,1.5,18", "1Yx5Y lognormal shift:0.015 0=0.18"},
		"lognormal spreads":   {flagged, "Black\nExpiry,Tenor,-50,ATM,50\n1Y,5Y,2.5,28,-1", "1Yx5Y lognormal -0.005=0.305 0=0.28 0.005=0.27"},
		"low vols in bp":      {flagged, "Expiry,Tenor,Vol (bp)\n1Y,5Y,28", "1Yx5Y normal 0=0.0028"},
		"premiums":            {flagged, "Expiry,Tenor,Straddle premium (bp)\n10Y,30Y,\"3,150\"", "10Yx30Y premium straddle 0=0.315"},
		"flags settle":        {flags(func(o *Options) { o.VolType, o.StrikeUnit, o.Strikes = "Lognormal", lenient.Percent, "absolute" }), "Expiry,Tenor,0,1\n1Y,5Y,30,28", "1Yx5Y lognormal K0=0.3 K0.01=0.28"},
		"zero rates":          {flagged, "Tenor,Zero (%)\n1Y,4", "projection zero 1Y=0.04"},
		"annual zero rates":   {flagged, "Annually compounded\nTenor,Spot rate\n1Y,4%", fmt.Sprint("projection zero 1Y=", math.Log1p(0.04))},
		"bp a day":            {flagged, "Expiry,Tenor,Vol (bp/day)\n1Y,5Y,5", fmt.Sprint("1Yx5Y normal 0=", 0.0005*math.Sqrt(252))},
		"discount factors":    {flagged, "Tenor,DF\n1Y,0.96", "projection discount_factor 1Y=0.96"},
		"rates near 1%":       {flagged, "Tenor,Rate\n1Y,0.96\n2Y,1.01", "projection par 1Y=0.0096 2Y=0.0101"},
		"curves by role":      {euribor, "Tenor,Projection,Discount\n2Y,-0.22,-0.49\n10Y,0.5,0.22", twoCurves},
		"curves by index":     {euribor, "Tenor,EONIA,Euribor 6M\n2Y,-0.49,-0.22\n10Y,0.22,0.5", twoCurves},
		"curves in rows":      {euribor, "Curve,Tenor,Rate\nOIS,2Y,-0.49\nOIS,10Y,0.22\nEURIBOR,2Y,-0.22\nEURIBOR,10Y,0.5", twoCurves},
		"curves by file":      {euribor, "-- eur-ois.csv --\nTenor,Rate\n2Y,-0.49\n10Y,0.22\n====\nTenor,Rate\n2Y,-0.22\n10Y,0.5", twoCurves},
		"curves by flag": {
			flags(func(o *Options) {
				o.Market, o.ProjectionCurves, o.DiscountCurves = "EUR-EURIBOR", []string{"b"}, []string{"c"}
			}),
			"Curve,Tenor,Rate\nA,2Y,1\nB,2Y,-0.22\nB,10Y,0.5\nC,2Y,-0.49\nC,10Y,0.22", twoCurves,
		},
		"curve under a grid":  {flagged, "Vols in bp\nExpiry,5Y\n1Y,100\n\nTenor,Rate\n1Y,4", "projection par 1Y=0.04\n1Yx5Y normal 0=0.01"},
		"curve beside a grid": {flagged, "Expiry,5Y,,Tenor,Rate\n1Y,100,,1Y,4\n,,,2Y,3.9", "projection par 1Y=0.04 2Y=0.039\n1Yx5Y normal 0=0.01"},
		"curve among quotes":  {flagged, "Type,Expiry,Tenor,Value\nnormal,1Y,5Y,100\npar,,1Y,4", "projection par 1Y=0.04\n1Yx5Y normal 0=0.01"},
		"history, newest first": {
			Options{Market: "USD-SOFR"}, "Date,Expiry,5Y\n13/08/2024,1Y,101\n06/08/2024,1Y,100\n====\nAs of,Tenor,Rate\n45510,1Y,4",
			"2024-08-06 projection par 1Y=0.04\n2024-08-06 1Yx5Y normal 0=0.01\n2024-08-13 1Yx5Y normal 0=0.0101",
		},
		"times":           {flagged, "Time,Swaption,Vol\n9:30 am,1Yx5Y,100\n14:00:05+01:00,1Yx5Y,101", "2024-08-05 09:30:00 1Yx5Y normal 0=0.01\n2024-08-05 13:00:05 1Yx5Y normal 0=0.0101"},
		"today":           {flags(func(o *Options) { o.Now = time.Date(2024, 8, 5, 9, 0, 0, 5, time.UTC) }), "Expiry,5Y\n1Y,100", "2024-08-05 09:00:00 1Yx5Y normal 0=0.01"},
		"all in titles":   {Options{}, "GBP SONIA vols as of 6 Aug 2024\nExported 2025-01-01\nExpiry,5Y\n1Y,100\n====\nTenor,Rate\n1Y,4", "GBP-SONIA 2024-08-06 projection par 1Y=0.04\nGBP-SONIA 2024-08-06 1Yx5Y normal 0=0.01"},
		"a file each day": {flagged, "-- v_2024-08-06.csv --\nExpiry,5Y\n1Y,101\n====\n-- v_20240805.csv --\nExpiry,5Y\n1Y,100", "1Yx5Y normal 0=0.01\n2024-08-06 1Yx5Y normal 0=0.0101"},
		"currencies":      {flagged, "Ccy,Expiry,Tenor,Vol\nusd,1Y,5Y,100\nGBP,1Y,5Y,90", "GBP-SONIA 1Yx5Y normal 0=0.009\n1Yx5Y normal 0=0.01"},
		"a slip costs one quote": {
			flagged, "Expiry,Tenor,-50,ATM,50\n1Y,5Y,10100,100,104\n2Y,5Y,101,100,104",
			"1Yx5Y normal -0.005=1.01\n1Yx5Y normal 0=0.01\n1Yx5Y normal 0.005=0.0104\n2Yx5Y normal -0.005=0.0101 0=0.01 0.005=0.0104",
		},
	} {
		t.Run(name, func(t *testing.T) { readTexts(t, c.options, strings.Split(c.text, "\n====\n")...).want(t, c.want) })
	}
}

func TestDoubtStopsWithThePlaceAndTheFlag(t *testing.T) {
	for text, want := range map[string][]string{
		"Date,Expiry,5Y\n03/04/2024,1Y,100":                              {"a.csv:2", "03/04/2024", "--date-order"},
		"Date,Expiry,5Y\n13/04/2024,1Y,100\n04/14/2024,1Y,100":           {"a.csv:3", "other way round"},
		"Date,Expiry,5Y\n2024-02-30,1Y,100":                              {"a.csv:2", "not a date"},
		"Expiry,5Y\n1Y,28":                                               {"a.csv:2", "normal vols in bp or lognormal vols in percent", "--vol-type"},
		"Expiry,5Y\n1Y,0.85":                                             {"a.csv:2", "--vol-unit"},
		"Expiry,Tenor,Vol (bp)\n1Y,5Y,0.0085":                            {"a.csv:2", "not plausible", "--vol-unit"},
		"Expiry,Tenor,Offset,Vol (bp)\n1Y,5Y,50,8":                       {"a.csv:2", "--wings"},
		"Shifted lognormal\nExpiry,5Y\n1Y,18":                            {"a.csv:3", "--vol-shift"},
		"Expiry,Tenor,-0.5%,0%,1%,2%\n1Y,5Y,60,61,62,63":                 {"a.csv:1", "--strikes"},
		"Expiry,Tenor,-10,ATM,10\n1Y,5Y,60,61,62":                        {"a.csv:1", "--strike-unit"},
		"Tenor,1Y,2Y\n6M,100,100":                                        {"a.csv:1", "--grid-rows"},
		"Tenor,Rate\n1Y,0.15":                                            {"a.csv:2", "--rate-unit"},
		"Tenor,Rate (%)\n1Y,0.04":                                        {"a.csv:2", "--rate-unit"},
		"Tenor,Value\n1Y,0.99\n5Y,0.9":                                   {"a.csv:2", "--curve-type"},
		"Tenor,Rate,Yield\n1Y,4,4.1":                                     {"a.csv:2", "--projection-curve"},
		"Expiry,5Y\n1Y,100\n12M,101":                                     {"a.csv:3", "line 2"},
		"Swaption,-50,ATM\n6Mx2Z,99,98\n9Mx2Z,99,98\n1Yx2Y,99,98":        {"a.csv:2", "not a swaption"},
		"1X,3.5\n3M,3.6\n6M,3.7\n1Y,3.8":                                 {"a.csv:1", "no table"},
		"Expiry,5Y,10Y\n1Y,100,5,99,5":                                   {"a.csv:2", "semicolons"},
		"Expiry,5Y,Note\n1Y,100,\"open\n2Y,100,\n3Y,100,":                {"a.csv:2", "quotation mark"},
		"Expiry,Tenor,Premium (bp)\n1Y,5Y,300":                           {"a.csv:2", "no side"},
		"Black vols\nShift,3\nExpiry,5Y\n1Y,18":                          {"a.csv:4", "--vol-shift"},
		"Expiry,2,3,4\n1Y,112,91,74":                                     {"a.csv:1", "--product"},
		"Expiry,-50,ATM,50\n1Y,101,100,102":                              {"a.csv:1", "needs an expiry and a tenor"},
		"Expiry,Tenor,Foo\n1Y,5Y,100":                                    {"a.csv:1", `"Foo" (not known)`, "lacks a column of numbers"},
		"Expiry 1Y 2Y\n1Y 100 98":                                        {"a.csv:1", "between its cells"},
		"Expiry,Type,5Y\n1Y,Zork,100\n2Y,Zork,99":                        {"a.csv:2", `"Zork" in column B (Type)`, "--skip"},
		"Expiry,Tenor,Vol,Value\n1Y,5Y,100,340":                          {"a.csv:2", "--ignore-column"},
		"ATM straddles (bp)\nExpiry,5Y\n1Y,340":                          {"a.csv:3", "--vol-type premium"},
		"Expiry,1Y,10Y,30Y\n1M,20,170,350\n10Y,190,1500,3000":            {"a.csv:2", "more like premiums"},
		"Cash-settled straddle premiums (bp)\nExpiry,5Y\n1Y,340":         {"a.csv:3", "--settlement"},
		"Expiry,Tenor,100 wide strangle premium (bp)\n1Y,5Y,160":         {"a.csv:2", "--widths"},
		"Collar and strangle premiums (bp)\nExpiry,Tenor,50\n1Y,5Y,160":  {"a.csv:3", "a strangle or a collar"},
		"Expiry,Tenor,Moneyness,Vol\n1Y,5Y,0.8,101\n1Y,5Y,1.2,102":       {"a.csv:1", "ratios"},
		"Tenor,Rate\n6,4\n12,4\n24,4\n36,4\n60,4\n120,4":                 {"a.csv:7", "months or days"},
		"Maturity,Rate\n2025-08-15,4\n2029-08-15,3.9":                    {"a.csv:1", "--curve-type zero"},
		"Expiry,5Y\n03/04/2025,100":                                      {"a.csv:2", "03/04/2025", "--date-order"},
		"Normal vols\n,1Y,5Y\n2025-02-05,98,95":                          {"a.csv:2", "laid out as a curve"},
		"Instrument,Date,Rate\nFUT,2024-09-18,96.1\nFUT,2024-12-18,96.2": {"a.csv:2", "the start or the end"},
		"Straddle premiums (bp)\nExpiry;5Y;30Y\n9Y;840;3.900":            {"a.csv:3", "decimals or thousands"},
		"OTM 100\nExpiry,5Y\n1Y,101":                                     {"a.csv:2", "may name a strike"},
		"Expiry,Tenor,90%,100%\n1Y,5Y,99,98":                             {"a.csv:1", "shares of the forward"},
		"Expiry,Tenor,Payer\n1Y,5Y,170":                                  {"a.csv:2", "premiums or vols"},
		"Expiry,Forward start,Tenor,Vol\n1Y,2Y,5Y,99":                    {"a.csv:2", "mid-curve"},
		"Daily bp vols\nExpiry,5Y\n1Y,98":                                {"a.csv:3", "bp a day"},
		"Swaption,1Y\n1Mx2Y,100":                                         {"a.csv:1", "no table"},
		"Name,Age\nAda,36":                                               {"a.csv:1", "no table"},
		" \n":                                                            {"a.csv", "empty"},
		"\xd0\xcf\x11\xe0\xa1\xb1":                                       {"a.csv", "save it as xlsx"},
	} {
		t.Run(want[len(want)-1], func(t *testing.T) { readTexts(t, flagged, text).wantError(t, want...) })
	}
	readTexts(t, Options{Market: "A"}, "Expiry,5Y\n1Y,100").wantError(t, "a.csv:1", "--date")
	readTexts(t, Options{Date: "2024-08-05"}, "Expiry,5Y\n1Y,100").wantError(t, "a.csv:1", "--market")
	readTexts(t, Options{VolType: events.QuoteNormalSpread, Date: "1/2/2024"}, "").wantError(t, "--vol-type", "--date")
}

func TestStrikesThatDifferByNodeAreAbsolute(t *testing.T) {
	text := "Expiry,Tenor,Strike (%),Vol\n"
	for i := range 80 {
		text += fmt.Sprintf("%dM,5Y,%.2f,60\n", i+1, -0.5+0.07*float64(i))
	}
	if o := readTexts(t, flagged, text); !strings.HasPrefix(o.brief(), "1Mx5Y normal K-0.005=0.006\n") {
		t.Errorf("got %.60s, %v", o.brief(), o.err)
	}
}

func TestWhatIsLeftOutIsSaid(t *testing.T) {
	readTexts(t, flagged,
		"Expiry,Tenor,ATM,+50,Vega\n1Y,5Y,100,0,7\nTotal,,100,0,7",
		"Tenor,Bid,Ask\n2Y,4,\n1Y,3.99,4.01",
		"Black\nExpiry,5Y\n1Y,28",
	).want(t, "projection par 1Y=0.04\n1Yx5Y normal 0=0.01",
		"a.csv:1: smile sheet of 1 row, for USD-SOFR, 2024-08-05; normal vols in bp, by their size",
		"a.csv:1: column E (Vega) is not used", "a.csv:2: took 1 zero for no quote", "a.csv:3: skipped 1 row of totals",
		"b.csv:2: skipped 1 curve point with a bid or an ask alone", "c.csv:3: skipped 1 quote whose strike")
}
