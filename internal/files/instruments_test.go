package files

import (
	"strings"
	"testing"
	"time"
)

func TestCapSheetsInEveryLayout(t *testing.T) {
	const both = "cap x1Y normal K0.02=0.0112 K0.04=0.0074"
	for text, want := range map[string]string{
		"Cap flat normal vols (bp) by strike (%)\nExpiry,2,4\n1Y,112,74":    both,
		"Tenor,2.00%,4.00%\n1Y,112,74":                                      both,
		"Caps\nMaturity,Strike,Vol\n1Y,2%,112\n1Y,4%,74":                    both,
		"Cap normal vols\nStrike,1Y,2Y\n2%,112,\n4%,74,":                    both,
		"Cap/floor normal vols\nTenor,ATM,-1,0,10\n1Y,70,130,110,260":       "cap x1Y normal K-0.01=0.013 0=0.007 K0=0.011 K0.1=0.026",
		"Cap normal vols\nTenor,-100bp,ATM,+100bp\n5Y,99,95,101":            "cap x5Y normal -0.01=0.0099 0=0.0095 0.01=0.0101",
		"Cap ATM vols\nMaturity,Normal vol\n5Y,95":                          "cap x5Y normal 0=0.0095",
		"Caps on 3M, Black vols (%), shift 3%\nTenor,2%,4%\n2Y,21,18":       "cap 3M x2Y lognormal shift:0.03 K0.02=0.21 K0.04=0.18",
		"Floor premiums (bp)\nTenor,2%,3%\n5Y,41,120":                       "cap x5Y premium floor K0.02=0.0041 K0.03=0.012",
		"Caps\nMaturity,Strike,Bid vol,Ask vol,Source\n5Y,4%,95,97,brokera": "cap x5Y normal brokera K0.04=0.0095/0.0097",
	} {
		t.Run(text, func(t *testing.T) { readTexts(t, flagged, text).want(t, want, "cap sheet of") })
	}
}

func TestCMSSheets(t *testing.T) {
	for text, want := range map[string]string{
		"CMS swap spreads (bp)\nMaturity,CMS 2Y,CMS10\n5Y,12,42.5":        "cms 5Yx2Y 0.0012\ncms 5Yx10Y 0.00425",
		"CMS spread option ATM normal vols (bp)\nExpiry,10Y-2Y\n5Y,45":    "spread 5Yx10Y-2Y normal 0=0.0045",
		"CMS correlations\nExpiry,2s10s,CMS30-CMS10\n1Y,0.85,93%":         "spread 1Yx30Y-10Y correlation 0=0.93\nspread 1Yx10Y-2Y correlation 0=0.85",
		"CMS single look ATM straddle premiums (bp)\nExpiry,2s10s\n1Y,40": "spread 1Yx10Y-2Y premium straddle 0=0.004",
	} {
		t.Run(text, func(t *testing.T) { readTexts(t, flagged, text).want(t, want, "sheet of 1 row") })
	}
}

func TestDoubtAboutCapsCostsOnlyTheCaps(t *testing.T) {
	const caps = "Cap normal vols (bp)\nTenor,2%,4%\n1Y,112,74"
	for note, texts := range map[string][]string{
		"could be normal vols in bp or":  {"Caps\nTenor,2%,4%\n1Y,21,18"},
		"may be caplets' vols":           {"Caplet normal vols (bp)\nExpiry,2%,4%\n1Y,112,74"},
		"a cap's or a floor's":           {"Cap/floor premiums (bp)\nTenor,2%,3%\n5Y,41,120"},
		"it is titled EUR":               {"Euribor " + caps},
		"two different values":           {caps, strings.NewReplacer("112", "120", "74", "80").Replace(caps)},
		"must give the unit":             {"CMS swaps\nMaturity,10Y\n5Y,42"},
		"ATM normal vols, ATM single":    {"CMS spread caps (bp)\nExpiry,10Y-2Y\n5Y,45"},
		"other products than European s": {"CMS convexity (bp)\nExpiry,10Y\n5Y,20"},
	} {
		t.Run(note, func(t *testing.T) {
			readTexts(t, flagged, append(texts, "Expiry,5Y\n1Y,100")...).want(t, "1Yx5Y normal 0=0.01", note)
		})
	}
}

func TestCapsAndTheirNeighboursShareADateAndAMarket(t *testing.T) {
	const caps, curve = "Cap vols (bp)\nTenor,4%\n1Y,74", "Tenor,Rate\n5Y,4.1"
	const title = "USD SOFR 2024-08-05\n"
	readTexts(t, Options{}, title+caps, curve).want(t, "projection par 5Y=0.041\ncap x1Y normal K0.04=0.0074", "from the tables beside it")
	readTexts(t, Options{}, caps, title+"Expiry,5Y\n1Y,100").want(t, "1Yx5Y normal 0=0.01\ncap x1Y normal K0.04=0.0074", "from the tables beside it")

	forSwaptions := flags(func(o *Options) { o.Strikes, o.VolType = "offset", "lognormal" })
	readTexts(t, forSwaptions, caps, "Expiry,5Y\n1Y,25%").want(t, "1Yx5Y lognormal 0=0.25\ncap x1Y normal K0.04=0.0074")
}

const oreCaps = `20250210 IR_SWAP/RATE/EUR/2D/6M/10Y 0.024
20250210 IR_SWAP/RATE/GBP/0D/1D/10Y 0.04
20250210 SWAPTION/RATE_NVOL/EUR/1Y/5Y/ATM 0.008
20250210 CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0 0.0082
20250210 CAPFLOOR/RATE_NVOL/EUR/5Y/6M/1/1/0 0.0079
20250210 CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/1/0.01 0.0086
20250210 CAPFLOOR/RATE_NVOL/EUR/7Y/6M/0/0/0.01 oops
20250210 CAPFLOOR/RATE_LNVOL/EUR/5Y/6M/0/0/0.02 0.35
20250210 CAPFLOOR/RATE_SLNVOL/EUR/2Y/3M/0/0/0.02 0.15
20250210 CAPFLOOR/SHIFT/EUR/3M 0.03
20250210 CAPFLOOR/RATE_NVOL/GBP/5Y/3M/0/0/0.04 0.0106
20250210 CORRELATION/RATE/EUR-CMS-2Y/EUR-CMS-10Y/1Y/ATM 0.85
20250210 CORRELATION/RATE/EUR-CMS-10Y/USD-CMS-10Y/1Y/ATM 0.5`

func TestORECapsAndCorrelations(t *testing.T) {
	readTexts(t, Options{}, oreCaps).want(t, `EUR-EURIBOR 2025-02-10 projection par 10Y=0.024
EUR-EURIBOR 2025-02-10 1Yx5Y normal 0=0.008
EUR-EURIBOR 2025-02-10 cap 6M x5Y normal K0=0.0082 0=0.0079 0.01=0.0086
EUR-EURIBOR 2025-02-10 cap 3M x2Y lognormal shift:0.03 K0.02=0.15
EUR-EURIBOR 2025-02-10 spread 1Yx10Y-2Y correlation 0=0.85`,
		"skipped 2 lines of other instruments (1 CAPFLOOR, 1 CORRELATION)", "--market GBP reads them")
	readTexts(t, Options{Market: "GBP"}, oreCaps).want(t, `GBP-SONIA 2025-02-10 projection par 10Y=0.04
GBP-SONIA 2025-02-10 cap 3M x5Y normal K0.04=0.0106`)
}

func TestInstrumentTicksAreRecordedAndReadBack(t *testing.T) {
	const at = `,"market":"USD-SOFR","time":"2024-08-05T16:00:00Z"`
	sent := [][2]string{
		{"vol.cap.USD-SOFR.5Y", `{"kind":"cap","maturity":"5Y"` + at + `,"type":"normal","quotes":[{"strike":0.04,"mid":0.0104}]}`},
		{"vol.cap.USD-SOFR.5Y.mine", `{"kind":"cap"` + at + `,"type":"normal","quotes":[{"strike":0.04,"mid":104}]}`},
		{"vol.cms.USD-SOFR.10Y.5Y", `{"kind":"cms","tenor":"10Y","maturity":"5Y"` + at + `,"quotes":[{"mid":0.0042}]}`},
		{"vol.spread.USD-SOFR.10Y.2Y.5Y", `{"kind":"spread","long":"10Y","short":"2Y","expiry":"5Y"` + at +
			`,"type":"normal","quotes":[{"offset":0,"mid":0.0045}]}`},
	}
	var recording []byte
	for _, message := range sent {
		recording = AppendRecord(recording, message[0], []byte(message[1]), time.Now())
	}
	got := readTexts(t, Options{}, "-- ticks.jsonl --\n"+string(recording))
	if got.err != nil || len(got.ticks) != len(sent) || strings.Count(string(recording), `"kind":"message"`) != 1 {
		t.Fatalf("%s gave %d ticks: %v", recording, len(got.ticks), got.err)
	}
	for i, tick := range got.ticks {
		if tick.Subject != sent[i][0] || string(tick.Body) != sent[i][1] {
			t.Errorf("%s came back as %s on %s", sent[i][1], tick.Body, tick.Subject)
		}
	}
	loose := `{"Kind":"Cap","maturity":"5 years","type":"Normal","quotes":[{"strike":"4%","mid":"104bp"}]}`
	readTexts(t, flagged, "-- loose.jsonl --\n"+loose).want(t, "cap x5Y normal K0.04=0.0104")
}
