package browser

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const market = "USD-SOFR-SIM"

func TestDemo(t *testing.T) {
	p := newPage(t)
	d := startDemo(t, "127.0.0.1:0")
	p.run("cube", d.url, testCube)
	p.run("keyboard", d.url+"?node=5Yx10Y", testKeyboard)
	p.run("lmm", d.url+"?view=lmm", testLMM)
	p.run("history", d.url+"?view=history&node=5Yx10Y&range=1M", testHistory)
	p.run("a new market", d.url+"?market=GBP-SONIA", func(p *page) { testNewMarket(p, d) })
	p.run("restart", d.url+"?market=GBP-SONIA", func(p *page) {
		p.see(`cell("2Yx5Y")`)
		d.kill()
		p.see(`text("#state") === "Disconnected" && text(".banner").includes("What is shown is from") && one("main.frozen") && cell("2Yx5Y")`)
		startDemo(p.t, strings.Trim(strings.TrimPrefix(d.url, "http:"), "/"))
		// The new process has never heard of this market, and nothing of the old one's may linger.
		p.see(`text(".banner").includes("no market GBP-SONIA") && !one("main.frozen") && !cell("2Yx5Y")`)
		p.press("m")
		p.see(`text("#state") === "Live" && cell("5Yx10Y")`)
	})
}

func testCube(p *page) {
	p.see(`text("#state") === "Live" && param("market") === %q && text("#node") === "5Yx10Y"`, market)
	p.see(`(await (await fetch("v1/markets/%s/smiles")).json()).length === all("td[data-node]").length`, market)
	p.see(`one(".node .line.first") && one(".node .line.second") && one(".node .shade") && all(".node g.dot").length >= 10`)
	p.see(`Number(text("#rate")) > 0 && /[µm]s$/.test(text("#latency"))`)
	p.see(`text("#clock") !== %q`, value[string](p, `text("#clock")`))
	p.see(`text(".node .facts") !== %q`, value[string](p, `text(".node .facts")`))

	for name, figure := range map[string]string{
		"":        "(s.atm * 1e4).toFixed(1)",
		"rho":     "s.params.rho.toFixed(2)",
		"nu":      "s.params.nu.toFixed(2)",
		"error":   "(s.fit.rms * 1e4).toFixed(2)",
		"forward": "(s.forward * 100).toFixed(2)",
		"status":  "s.status.slice(0, 4)",
	} {
		p.click(fmt.Sprintf(".map button[value='%s']", name))
		p.see(`await fetch("v1/markets/%s/smiles/10Y/20Y").then((r) => r.json()).then((s) => cell("10Yx20Y").replace("−", "-") === %s)`, market, figure)
	}

	p.click("td[data-node='4Yx7Y']")
	p.see(`text("#node") === "4Yx7Y" && param("node") === "4Yx7Y" && one(".node .badge.borrowed") && text(".node .why")`)
	p.do(chromedp.MouseEvent("mouseMoved", 1200, 350))
	p.see(`/bp · \d\.\d\d%%/.test(text(".node .where")) && Number(text(".node .legend b")) > 50`)
	p.see(`performance.getEntriesByType("resource").every((entry) => entry.name.startsWith(location.origin))`)
	p.see(`one("main").scrollWidth <= innerWidth && one("main").scrollHeight <= innerHeight`)
}

func testKeyboard(p *page) {
	p.see(`text("#node") === "5Yx10Y" && one(".node .line")`)
	p.press(kb.ArrowDown, kb.ArrowLeft, "]", "q")
	p.see(`text("#node") === "7Yx7Y" && document.activeElement.dataset.node === "7Yx7Y" && param("map") === "change"`)
	p.see(`one(".quote-list .list").checkVisibility() && text(".quote-list").includes("ATM")`)
	p.see(`all("td[data-node]").some((td) => /^[+−]\d/.test(td.textContent)) && text(".comparison").includes("Since")`)

	theme := value[string](p, `getComputedStyle(one("td[data-node]")).color`)
	p.press("t", "?")
	p.see(`one("dialog.help").open && getComputedStyle(one("td[data-node]")).color !== %q`, theme)
	p.do(chromedp.Reload())
	p.see(`text("#node") === "7Yx7Y" && text(".map h2").includes("Change") && getComputedStyle(one("td[data-node]")).color !== %q`, theme)

	p.press(kb.Enter)
	p.see(`param("view") === "history" && one(".history .line") && one("select[aria-label=Expiry]").value === "7Y"`)
	p.press("4")
	p.see(`one(".view.alerts") && one(".feed .line")`)
	p.see(`(history.go(-2), true)`)
	p.see(`one(".view.cube") && text("#node") === "7Yx7Y"`)
}

func testLMM(p *page) {
	p.see(`all(".shapes .line").length === 8 && all(".blocks tbody tr").length === 5 && text(".summary .facts").includes("bp")`)
	p.see(`(await (await fetch("v1/markets/%s/lmm")).json()).swaptions.length === all("td[data-node]").length`, market)
	p.see(`all("canvas").filter((c) => new Set(c.getContext("2d").getImageData(0, 0, c.width, c.height).data).size > 10).length === 3`)
	x, y := p.pointIn(".matrix canvas", 0.5)
	p.do(chromedp.MouseEvent("mouseMoved", x, y))
	p.see(`/Y: (1\.00|0\.9\d)$/.test(text(".matrix .where"))`)
	p.press(kb.ArrowUp, kb.Enter)
	p.see(`one(".view.cube") && text("#node") === "4Yx10Y"`)
}

func testHistory(p *page) {
	p.see(`all(".series .line").length === 3 && parseInt(text("#history-note")) > 5 && text("#history-note").includes("JetStream")`)
	p.click(".fields button[value=rms]")
	p.see(`all(".series .line").length === 4 && param("fields") === "atm,rho,nu,rms"`)

	rows, err := csv.NewReader(strings.NewReader(p.download(".export", market+"-5Yx10Y-*.csv"))).ReadAll()
	if err != nil || len(rows) < 6 || !slices.Equal(rows[0][4:], []string{"atm (bp)", "rho", "nu", "rms (bp)"}) {
		p.t.Fatalf("the export is %q, %v", rows, err)
	}

	fromX, y := p.pointIn(".series .box", 0.2)
	toX, _ := p.pointIn(".series .box", 0.7)
	p.do(chromedp.DragAndDropXY(fromX, y, toX, y))
	p.see(`param("from") < param("to") && parseInt(text("#history-note")) < 9 && one(".series .line")`)
	p.press(kb.Escape)
	p.click(".toolbar button[value=lmm]")
	p.see(`!param("from") && all(".series .line").length === 2 && text(".series h3").includes("RMS")`)
}

// testNewMarket follows a market from nothing, through a tick that cannot be fitted yet and one
// that is refused, to a smile whose bad quote raises an alert.
func testNewMarket(p *page, d server) {
	const subject = "vol.quote.GBP-SONIA.2Y.5Y"
	at := time.Now().Add(-2 * time.Hour).UTC()
	send := func(rest string) {
		at = at.Add(time.Minute)
		d.publish(p.t, subject, fmt.Sprintf(`{"kind":"quote","market":"GBP-SONIA","expiry":"2Y","tenor":"5Y","time":%q,%s}`, at.Format(time.RFC3339), rest))
	}
	p.see(`text(".banner").includes("no market GBP-SONIA")`)
	send(`"type":"normal","quotes":[{"offset":0,"mid":0.009}]`)
	p.see(`text(".banner").includes("curve") && text("#state") === "Waiting"`)

	send(fmt.Sprintf(`"type":%q,"quotes":[{"offset":0,"mid":0.009}]`, markup))
	p.see(`text(".news").includes("<img src=x") && !one("main img")`)

	for range 10 {
		send(`"type":"normal","forward":0.04,"quotes":[{"offset":-0.02,"mid":0.0096},{"offset":-0.01,"mid":0.0091},{"offset":-0.005,"mid":0.009},
			{"offset":0,"mid":0.009},{"offset":0.005,"mid":0.0092},{"offset":0.01,"mid":0.0135},{"offset":0.015,"mid":0.0099},{"offset":0.02,"mid":0.0103}]`)
		p.see(`text("#clock") === %q`, at.Format(time.DateTime))
	}
	p.see(`cell("2Yx5Y") === "90.0" && one("td.degraded.alerted") && one(".node g.dot.outlier") && text(".banner") === ""`)
	p.see(`text("#state").startsWith("Delayed by") && document.title.startsWith("(")`)
	p.press("4")
	p.see(`text(".open").includes("2Yx5Y") && text(".refused code").includes(%q) && !one("main img")`, markup)
	if alerts := p.download(".export", "GBP-SONIA-alerts-*.csv"); !strings.Contains(alerts, "fit_error,firing,2Yx5Y") {
		p.t.Errorf("the export is %q", alerts)
	}
	p.press("3")
	p.see(`one(".series .mark") && text(".marked").includes("fit error")`)
}
