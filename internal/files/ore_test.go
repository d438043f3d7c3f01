package files

import (
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
)

const oreFile = `# a comment
20160205 FX/RATE/EUR/USD 1.13
20160205 CAPFLOOR/PRICE/EUR/1Y/6M/0/0/0.01/C 0.004
20160205 IR_SWAP/RATE/EUR/2D/1D/10Y 0.003
20160205 IR_SWAP/RATE/EUR/2D/3M/10Y 0.005
20160205 IR_SWAP/RATE/EUR/2D/6M/10Y 0.007
20160205 IR_SWAP/RATE/EUR/1Y/6M/10Y 0.009
20160205 SWAPTION/RATE_NVOL/EUR/1Y/5Y/ATM 0.006
20160205 SWAPTION/RATE_NVOL/EUR/1Y/5Y/ATM 0.007
20160205 SWAPTION/RATE_NVOL/EUR/1Y/5Y/Smile/-0.01 0.0055
20160205 SWAPTION/RATE_SLNVOL/EUR/1Y/5Y/ATM 0.2
20160205 SWAPTION/SHIFT/EUR/2Y 0.01
20160205 SWAPTION/SHIFT/EUR/10Y 0.018
20160205 SWAPTION/RATE_LNVOL/NOK/1Y/5Y/ATM 0.4
2025-02-10,IR_SWAP/RATE/USD/2D/1D/1M,0.043
2025-02-10,IR_SWAP/RATE/USD/SOFR/0D/1D/10Y,0.04
2025-02-10,IR_SWAP/RATE/USD/FedFunds/0D/1D/10Y,0.041
2025-02-10,IR_SWAP/RATE/USD/2D/3M/10Y,0.044
2025-02-10,SWAPTION/RATE_NVOL/USD/SOFR/1Y/5Y/ATM,0.01
2025-02-10,SWAPTION/RATE_NVOL/USD/SOFR/1Y/10Y/ATM,#N/A
`

func TestOREFileGivesEachMarketItsCurves(t *testing.T) {
	readTexts(t, Options{}, oreFile).want(t, `EUR-EURIBOR 2016-02-05 3M projection par 10Y=0.005
EUR-EURIBOR 2016-02-05 projection par 10Y=0.007
EUR-EURIBOR 2016-02-05 discount par 10Y=0.003
EUR-EURIBOR 2016-02-05 1Yx5Y normal -0.01=0.0055 0=0.006
2025-02-10 projection par 1M=0.043 10Y=0.04
2025-02-10 1Yx5Y normal 0=0.01`,
		"skipped 3 lines of other instruments (1 CAPFLOOR, 1 FX, 1 IR_SWAP)",
		"projection curve EUR/6M (par swaps), discount curve EUR/1D", "USD/SOFR/1D with USD/1D", "ATM only",
		"NOK-NIBOR cannot be built: there is no curve for NOK", "a.csv:9: skipped 1 quote that an earlier line", "a.csv:20: skipped 1 line without a value")
}

func TestFlagsChooseFromAnOREFile(t *testing.T) {
	options := Options{Date: "5 Feb 2016", VolType: events.QuoteLognormal, ProjectionCurves: []string{"eur/3m"}, DiscountCurves: []string{"none"}}
	readTexts(t, options, oreFile).want(t, "EUR-EURIBOR-3M 2016-02-05 projection par 10Y=0.005\nEUR-EURIBOR-3M 2016-02-05 1Yx5Y lognormal shift:0.013 0=0.2")
	readTexts(t, Options{Market: "EUR-EONIA"}, oreFile).want(t, "EUR-EONIA 2016-02-05 projection par 10Y=0.003\nEUR-EONIA 2016-02-05 1Yx5Y normal -0.01=0.0055 0=0.006")

	readTexts(t, Options{ProjectionCurves: []string{"EUR/12M"}}, oreFile).wantError(t, `no curve "EUR/12M"`, "EUR/3M")
	readTexts(t, Options{Market: "GBP-SONIA"}, oreFile).wantError(t, "GBP-SONIA", "EUR, NOK, USD")
	readTexts(t, Options{Market: "NOK"}, oreFile).wantError(t, "no market could be built")
	readTexts(t, Options{Date: "2020-01-01"}, oreFile).wantError(t, "2016-02-05 to 2025-02-10")
}

func TestOREFilesAsSpreadsheetsSaveThem(t *testing.T) {
	each(t, map[string]string{
		"header":     "datumDate,datumId,datumValue\n2024-08-05,IR_SWAP/RATE/USD/2D/1D/1Y,0.04\n2024-08-05,SWAPTION/RATE_NVOL/USD/1Y/5Y/ATM,0.01",
		"semicolons": "05.08.2024;ir_swap/rate/usd/2d/1d/1y;0,04\n05.08.2024;swaption/rate_nvol/usd/1y/5y/atm/p;1,0E-02",
		"US dates":   "8/5/2024\tIR_SWAP/RATE/USD/2D/1D/1Y\t4%\n8/5/2024\tSWAPTION/RATE_NVOL/USD/1Y/5Y/ATM\t0.01",
		"spaces":     "20240805   IR_SWAP/RATE/USD/2D/1D/1Y  0,04\n20240805\tSWAPTION/RATE_NVOL/USD/1Y/5Y/ATM 0.01",
		"two files":  "20240805 IR_SWAP/RATE/USD/2D/1D/1Y 0.04\n====\n20240805 SWAPTION/RATE_NVOL/USD/1Y/5Y/ATM 0.01",
		"ORE curve":  "20240805 IR_SWAP/RATE/USD/2D/1D/1Y 0.04\n====\nExpiry,5Y\n1Y,100",
		"ORE quotes": "Tenor,Rate\n1Y,4%\n====\n20240805 SWAPTION/RATE_NVOL/USD/1Y/5Y/ATM 0.01",
	}, func(t *testing.T, o outcome) { o.want(t, "projection par 1Y=0.04\n1Yx5Y normal 0=0.01") })
}

func TestORECurvesOfOtherKinds(t *testing.T) {
	const vol = "\n20240805 SWAPTION/RATE_NVOL/USD/1Y/5Y/ATM 0.01"
	for curve, want := range map[string]string{
		"20240805 ZERO/RATE/USD/USD-SOFR/A360/1Y 0.036":    "projection zero 1Y=0.0365",
		"20240805 DISCOUNT/RATE/USD/USD1D/2024-08-15 0.99": "projection discount_factor 2024-08-15=0.99",
	} {
		readTexts(t, Options{}, curve+vol).want(t, want+"\n1Yx5Y normal 0=0.01")
	}
	const unnamed = "20240805 DISCOUNT/RATE/USD/BANK/2Y 0.92" + vol
	if o := readTexts(t, Options{}, unnamed); o.err == nil || !strings.Contains(o.notes, "--projection-curve can choose USD/BANK") {
		t.Errorf("a curve of no known index gave %v\n%s", o.err, o.notes)
	}
	readTexts(t, Options{ProjectionCurves: []string{"bank"}}, unnamed).want(t, "projection discount_factor 2Y=0.92\n1Yx5Y normal 0=0.01")
}

func TestOREErrorsNameTheLine(t *testing.T) {
	readTexts(t, Options{}, strings.Replace(oreFile, "0.0055", "0.00S5", 1)).wantError(t, "a.csv:10", "0.00S5")
	readTexts(t, Options{}, strings.ReplaceAll(oreFile, "20160205", "05/02/2016")).wantError(t, "a.csv:2", "--date-order")
}

func TestOREInstrumentsGoOnTheirOwnCurves(t *testing.T) {
	var file strings.Builder
	for line := range strings.Lines(`IR_SWAP/RATE/EUR/ESTER/2D/1D/5Y 0.024
MM/RATE/EUR/ESTER/0D/1D 0.026
MM/RATE/EUR/0D/1D 0.027
IR_SWAP/RATE/EUR/2D/3M/5Y 0.025
MM_FUTURE/PRICE/EUR/2024-12/XICE:FEI/3M 97.5
IMM_FRA/RATE/EUR/1/2 0.0251
BASIS_SWAP/BASIS_SPREAD/3M/6M/EUR/5Y 0.0008
MM/RATE/EUR/2D/6M 0.028
FRA/RATE/EUR/6M/6M 0.029
FRA/RATE/EUR/1M/1M 0.03
SWAPTION/RATE_NVOL/EUR/1Y/5Y/ATM 0.007
IR_SWAP/RATE/USD/2D/1D/5Y 0.04
OI_FUTURE/PRICE/USD/2025-03/XCME:SRA/3M 96
OI_FUTURE/PRICE/USD/2025-03/XCBT:FF/1M 95
SWAPTION/RATE_NVOL/USD/1Y/5Y/ATM 0.01`) {
		file.WriteString("20240805 " + line)
	}
	readTexts(t, Options{}, file.String()).want(t, `EUR-EURIBOR 3M projection par future:2024-12:3M=97.5 5Y=0.025 fra:2024-09-18:2024-12-18=0.0251
EUR-EURIBOR projection par deposit:6M=0.028 fra:6M:6M=0.029 basis:3M:5Y=0.0008
projection par future:2024-12:3M=96 5Y=0.04
EUR-EURIBOR discount par deposit:ON=0.026 5Y=0.024
EUR-EURIBOR 1Yx5Y normal 0=0.007
1Yx5Y normal 0=0.01`, "EUR/6M (basis swaps against EUR/3M, deposits, FRAs)")

	const onESTR = "EUR-ESTR projection par deposit:ON=0.026 5Y=0.024\nEUR-ESTR 1Yx5Y normal 0=0.007"
	readTexts(t, Options{Market: "EUR-ESTR"}, file.String()).want(t, onESTR)
	readTexts(t, Options{Market: "EUR"}, strings.ReplaceAll(file.String(), "BASIS_SWAP", "OTHER")).want(t, onESTR, "usually on EURIBOR 6M")
}
