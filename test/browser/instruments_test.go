package browser

import (
	"fmt"

	"github.com/chromedp/chromedp/kb"
)

const tabs = `all("nav a:not([hidden])").map((tab) => tab.firstChild.textContent).join()`

func testCaps(p *page, d *desk) {
	p.see(`cell("1Yx2Y") && %s.endsWith("Record,CMS")`, tabs)
	for _, maturity := range []string{"1Y", "2Y", "5Y"} {
		d.send(p.t, "cap", "."+maturity, fmt.Sprintf(`"maturity":%q,"type":"normal","quotes":[{"strike":0.03,"mid":0.0101},
			{"strike":0.035,"mid":0.0099},{"strike":0.04,"mid":0.01},{"strike":0.045,"mid":0.0103},{"strike":0.05,"mid":0.0107}]`, maturity))
	}
	p.see(`%s.endsWith("Record,Caps,CMS")`, tabs)
	p.press("7", "]")
	p.see(`all("td[data-node]").length === 15 && cell("5Yx4.5") === "103.0" && text(".caplets h2") === "2Y cap"`)
	p.see(`all(".caplets .line").length === 3 && all(".caplets g.dot").length === 10`)

	// The 2Y cap adds four caplets to the 1Y one, and the third of them is drawn.
	p.see(`await fetch("ui/live?detail=caps").then((r) => r.json()).then(async ({caps: {smiles: [, drawn]}}) => {
		const answer = await api("caplet?expiry=18M&strike=" + drawn.strikes[5]);
		return answer.start === drawn.caplet.start && Math.abs(answer.normal_vol - drawn.vols[5]) < 1e-7;
	})`)
	p.press(kb.ArrowDown)
	p.see(`text(".caplets h2") === "5Y cap"`)
	p.press("2")
	p.see(`text(".summary .facts").includes("gap to the caps") && /measured by.*oldest ATM quote/.test(text(".inputs"))`)
}

func testCMS(p *page, d *desk) {
	p.see(`await api("convexity").then(({tenors: [{tenor, rates: [rate]}]}) =>
		cell(rate.expiry + "x" + tenor) === (rate.convexity * 1e4).toFixed(1))`)
	p.see(`all(".rates .line").length === 2 && one(".spreads").hidden && one(".swaps").hidden`)
	d.send(p.t, "spread", ".10Y.2Y.1Y", `"long":"10Y","short":"2Y","expiry":"1Y","type":"correlation","quotes":[{"offset":0,"mid":0.85}]`)
	p.see(`one(".spreads").checkVisibility() && text(".spreads").includes("10Y − 2Y") && text(".spreads").includes("0.850")`)
	d.send(p.t, "cms", ".10Y.5Y", `"tenor":"10Y","maturity":"5Y","quotes":[{"mid":0.02}]`)
	p.see(`one(".swaps").checkVisibility() && text(".swaps").includes("200.0") && text(".swaps").includes("degraded")`)
}
