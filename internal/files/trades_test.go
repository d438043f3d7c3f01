package files_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/valuation"
)

func tradesIn(t *testing.T, text string) *files.Trades {
	t.Helper()
	trades, err := files.ReadTrades("book", strings.NewReader(text), files.TradeOptions{})
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return trades
}

const tradeHeadings = "id,product,side,expiry,tenor,strike,notional\n"

func TestTradesAreReadHoweverTheyAreWritten(t *testing.T) {
	workbook := excelize.NewFile()
	_ = workbook.SetSheetRow("Sheet1", "B3", &[]any{"Product", "Side", "Expiry", "Tenor", "Strike", "Notional"})
	_ = workbook.SetSheetRow("Sheet1", "B4", &[]any{"Bermudan", "Receiver", 46098, 5, 0.035, -1e7})
	var saved bytes.Buffer
	if err := workbook.Write(&saved); err != nil {
		t.Fatal(err)
	}
	date, _ := period.ParseExpiry("2026-03-17")
	want := valuation.Trade{
		Product: valuation.Bermudan, Side: valuation.Receiver, Expiry: date, Tenor: period.MustParse("5Y"), Strike: 0.035, Notional: -1e7,
	}
	for _, text := range []string{
		tradeHeadings + "a,bermudan,receiver,2026-03-17,5Y,3.5%,-10000000\n",
		tradeHeadings + "a,Receiver Bermudan,sell,17 Mar 2026,60m,350bp,\"10,000,000\"\r\nTotal,,,,,,10\n",
		"\ufeffRates desk\n\nTrade ID;Type;Pay/Rec;Buy/Sell;Expiry Date;Swap Tenor;Strike (%);Notional (mm);Desk\n7;BERM;R;S;17.03.2026;5 Yr;3,5;10;x\n",
		"product\tstyle\tput/call\texpiry\tend date\tstrike\tnotional USD\nswaption\tBermudan\tP\t3/17/2026\t3/19/2031\t3.5\t-10m\n",
		`[{"id":"a","product":"bermudan","side":"receiver","expiry":"2026-03-17","tenor":"5Y","strike":0.035,"notional":-1e7}]`,
		saved.String(),
	} {
		if rows := tradesIn(t, text).Rows; len(rows) != 1 || rows[0].Err != nil || !reflect.DeepEqual(rows[0].Trade, want) {
			t.Errorf("%.150q gave %+v", text, rows)
		}
	}
	rows := tradesIn(t, "product,side,expiry,tenor,strike,index\nCMS spread,call,2Y,,ATM-25,10Y-2Y\ncap,,spot,5Y,4%,EURIBOR 3M\n").Rows
	if s := rows[0].Trade; s.Index.Months != 120 || s.Short.Months != 24 || !s.FromATM || s.Strike != -0.0025 || rows[1].Trade.Index.Months != 3 {
		t.Errorf("got %+v", rows)
	}
}

func TestARowInDoubtIsRefusedAlone(t *testing.T) {
	for row, cause := range map[string]string{
		"b,swap,payer,1Y,5Y,3%,1":              `product "swap"`,
		"b,swaption,up,1Y,5Y,3%,1":             `side "up"`,
		"b,swaption,payer,03/04/2026,5Y,3%,1":  "day or the month first",
		"b,swaption,payer,1Y,5Y,0.035,1":       "unit is in doubt",
		"b,swaption,payer,1Y,5Y,350,1":         "unit is in doubt",
		"b,swaption,payer,1Y,5Y,,1":            "no strike",
		"b,swaption,payer,1Y,5Y,3%,":           "no notional",
		"b,swaption,payer,1Y,5Y,3%,10,000,000": "more cells",
		"b,swaption,payer,1Y,5Y,3%,1.250m":     "thousands or decimals",
		"b,payer swaption,rec,1Y,5Y,3%,1":      "also says payer",
		"b,cap,buy,,5Y,3%,-1":                  "means sold",
	} {
		rows := tradesIn(t, tradeHeadings+"a,cap,,,5Y,4,1\n"+row).Rows
		if bad := rows[1]; rows[0].Err != nil || bad.Err == nil || !strings.Contains(bad.Err.Error(), cause) || bad.Place.Line != 3 {
			t.Errorf("%s gave %+v, want %q", row, rows, cause)
		}
	}
}

func TestATableThatIsNoBookIsRefused(t *testing.T) {
	for text, cause := range map[string]string{
		"":                             "no table of trades",
		"tenor,rate\n1Y,4%\n":          "no table of trades",
		"product,strike,K\ncap,1,2\n":  "both give the strike",
		tradeHeadings + "a,cap\nb,cap": "limit of 1 trades",
	} {
		if _, err := files.ReadTrades("book", strings.NewReader(text), files.TradeOptions{MaxTrades: 1}); err == nil ||
			!strings.Contains(err.Error(), cause) {
			t.Errorf("%q gave %v, want %q", text, err, cause)
		}
	}
}
