package browser

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const (
	deskMarket   = "USD-SOFR"
	controlToken = "0123456789abcdef0123456789abcdef"
	markup       = "<img src=x onerror=alert(1)>"
	// oddSource must survive both as text and as a segment of an address.
	oddSource = "<b>c/d?</b>"
)

// desk is a server with a small market, whose ticks are a second apart.
type desk struct {
	server
	clock time.Time
}

func (d *desk) send(t *testing.T, kind, subject, rest string) {
	t.Helper()
	d.clock = d.clock.Add(time.Second)
	d.publish(t, "vol."+kind+"."+deskMarket+subject,
		fmt.Sprintf(`{"kind":%q,"market":%q,"time":%q,%s}`, kind, deskMarket, d.clock.Format(time.RFC3339), rest))
}

func (d *desk) quote(t *testing.T, node, source, rest string) {
	t.Helper()
	expiry, tenor, _ := strings.Cut(node, "x")
	d.send(t, "quote", "."+expiry+"."+tenor,
		fmt.Sprintf(`"expiry":%q,"tenor":%q,"source":%q,"type":"normal",%s`, expiry, tenor, source, rest))
}

func atm(bp float64) string { return fmt.Sprintf(`"quotes":[{"offset":0,"mid":%g}]`, bp/1e4) }

func startDesk(t *testing.T) *desk {
	t.Helper()
	d := &desk{
		server: start(t, "serve", "--http", "127.0.0.1:0", "--http-control-token", "rates:"+controlToken),
		clock:  time.Date(2025, 2, 10, 15, 0, 0, 0, time.UTC),
	}
	d.send(t, "curve", "", `"type":"par","points":[{"tenor":"1Y","value":0.042},{"tenor":"5Y","value":0.04},{"tenor":"30Y","value":0.041}]`)
	for _, expiry := range []string{"1Y", "2Y", "5Y"} {
		for _, tenor := range []string{"2Y", "5Y", "10Y"} {
			d.quote(t, expiry+"x"+tenor, "a", `"quotes":[{"offset":-0.01,"mid":0.01},{"offset":-0.005,"mid":0.0099},
				{"offset":0,"mid":0.01},{"offset":0.005,"mid":0.0103},{"offset":0.01,"mid":0.01075}]`)
		}
	}
	return d
}

// command presses a control, and confirms its dialog as it stands.
func (p *page) command(label string) {
	p.t.Helper()
	p.click(fmt.Sprintf("button[aria-label^=%q]", label))
	p.confirm()
}

func (p *page) confirm() {
	p.t.Helper()
	p.click(".question [type=submit]")
	p.see(`!one(".question") && text(".outcome")`)
}

func (p *page) refused(cause string) {
	p.t.Helper()
	p.click(".question [type=submit]")
	p.see(`text(".question .failure").includes(%q)`, cause)
}

// TestDesk takes a trader through a day, each step building on the one before.
func TestDesk(t *testing.T) {
	p := newPage(t)
	d := startDesk(t)
	url := d.url + "?market=" + deskMarket
	p.run("snapshot, with a token", url+"&view=record", testSnapshot)
	p.run("trades", url+"&node=1Yx10Y", func(p *page) { testTrades(p, d) })
	p.run("suspects", url+"&node=5Yx5Y", func(p *page) { testSuspects(p, d) })
	p.run("pins", url+"&node=2Yx2Y", testPins)
	p.run("pricer", url+"&node=5Yx10Y&map=straddle&smile=pricer", testPricer)
	p.run("exports", url+"&view=record", testExports)
	p.run("caps", url, func(p *page) { testCaps(p, d) })
	p.run("cms", url+"&view=cms", func(p *page) { testCMS(p, d) })
	p.run("removal", url+"&node=2Yx2Y", testRemoval)
}

func testSnapshot(p *page) {
	p.see(`text("#access") === "Read only" && (await api("smiles")).length === 9`)
	p.click("#take")
	p.fill("[name=name]", "open")
	p.fill("[name=reason]", markup)
	p.fill("[name=token]", "wrong")
	p.refused("does not know this control token")
	p.fill("[name=token]", controlToken)
	p.confirm()
	p.see(`text("#access") === "rates" && text(".snapshots q") === %q && !one("main img")`, markup)
	p.click("#take")
	p.fill("[name=name]", "open")
	p.refused("press Take again to replace it")
}

func testTrades(p *page, d *desk) {
	p.see(`looks("1Yx10Y") === "quoted" && one(".node g.dot.used") && !one(".node g.dot.shifted")`)
	d.clock = d.clock.Add(2 * time.Hour) // A fresh quote would stand against the trade.
	d.quote(p.t, "351Dx10Y", "sdr", `"trade":true,`+atm(103))
	p.see(`looks("1Yx10Y").includes("followed traded") && looks("2Yx5Y") === "followed" && Number(cell("1Yx10Y")) > 100`)
	p.see(`one(".node g.dot.trade") && one(".node g.dot.bar .whisker") && text(".ages").includes("351Dx10Y traded")`)
	p.see(`one(".node g.dot.shifted") && !one(".node g.dot.used:not(.shifted)")`)
	p.press("q")
	p.see(`all(".quote-list td").some((td) => td.textContent === "107.50")`)

	p.click(".map button[value=change]")
	p.choose("#since", "open")
	p.see(`cell("1Yx10Y") === "+" + ((await api("smiles/1Y/10Y")).atm * 1e4 - 100).toFixed(1) && one(".node .line.fourth")`)
}

func testSuspects(p *page, d *desk) {
	d.quote(p.t, "5Yx5Y", oddSource, atm(205.8))
	p.see(`looks("5Yx5Y").includes("suspect") && Number(cell("5Yx5Y")) < 110 && text("#suspects") === "1"`)
	p.see(`text(".call").includes("205.8") && text(".node .beyond").includes("205.8") && !one(".node .badge.ok")`)
	p.command("Dismiss 5Yx5Y")
	p.see(`!looks("5Yx5Y").includes("suspect") && !one(".call")`)

	p.press("5")
	d.quote(p.t, "5Yx2Y", "a", atm(130))
	p.command("Accept 5Yx2Y")
	p.see(`text(".suspects").includes("Nothing is held back") && Math.abs((await api("smiles/5Y/2Y")).atm - 0.013) < 1e-6`)
	p.command("Mute " + oddSource)
	p.see(`(await api("screen")).sources.find((source) => source.muted).name === %q && !one(".desk b")`, oddSource)
	p.command("Unmute " + oddSource)
	p.see(`all(".audit .badge").map((badge) => badge.textContent).join() === "unmute,mute,accept,dismiss,snapshot"`)
	p.see(`text(".audit .name") === "rates" && text(".audit q") === %q && text(".trades").includes("351Dx10Y")`, markup)
}

func testPins(p *page) {
	p.see(`text("#node") === "2Yx2Y" && one(".node .line")`)
	p.press("p")
	p.fill("[name=atm]", "0.0099")
	p.refused("write it in bp")
	p.fill("[name=atm]", "99")
	p.fill("[name=until]", "2020-01-01 10:00")
	p.refused("2020-01-01")
	p.fill("[name=until]", "2h")
	p.fill("[name=reason]", markup)
	p.press(kb.Enter)
	p.see(`cell("2Yx2Y") === "99.0" && looks("2Yx2Y").includes("pinned") && text(".call q") === %q`, markup)
	p.see(`Math.abs(Date.parse((await api("pins"))[0].until) - Date.now() - 2 * 3600e3) < 300e3`)

	p.command("Unpin 2Yx2Y")
	p.see(`!looks("2Yx2Y").includes("pinned") && !one(".call.by-desk")`)
	p.press("p")
	p.choose("[name=kind]", "spread")
	p.fill("[name=spread]", "-1.5")
	p.confirm()
	p.see(`await api("smiles/2Y/2Y").then((s) => Math.abs(s.atm - s.mark.market_atm + 0.00015) < 1e-8)`)
	p.press("p")
	p.choose("[name=kind]", "params")
	p.fill("[name=rho]", "-0.25")
	p.confirm()
	p.see(`(await api("smiles/2Y/2Y")).params.rho === -0.25 && text(".call.by-desk").includes("rho −0.250")`)
}

func testPricer(p *page) {
	const figure = `((name) => parseFloat(all(".pricer tr").find((tr) => tr.textContent.startsWith(name))?.cells[1].textContent
		.replaceAll(",", "").replace("−", "-")))`
	p.choose("[name=side]", "straddle")
	p.see(`await api("vol?expiry=5Y&tenor=10Y").then((v) => (v.payer_premium + v.receiver_premium) * 1e4).then((premium) =>
		cell("5Yx10Y") === premium.toFixed(0) && Math.abs(%s("Forward premium") - premium) < 0.006)`, figure)

	p.fill(".pricer [name=expiry]", "18M")
	p.fill(".pricer [name=strike]", "4")
	p.see(`text(".pricer .nothing").includes("Write the strike")`)
	p.press(".25%")
	p.choose("[name=side]", "receiver")
	p.see(`await api("vol?expiry=18M&tenor=10Y&strike=0.0425").then((v) =>
		Math.abs(%[1]s("Value today") - 1e8 * v.annuity * v.put_price) < 1 &&
		Math.abs(%[1]s("Delta") - 1e4 * v.annuity * (v.delta - 1)) < 1)`, figure)
	p.fill(".pricer [name=tenor]", "ten")
	p.see(`text(".pricer .nothing").includes("ten")`)
}

func testExports(p *page) {
	for format, holds := range map[string]string{"xlsx": "xl/workbook.xml", "csv": "10Y", "json": `"smiles"`, "ore": "SWAPTION/"} {
		if file := p.download("[data-format="+format+"] button", deskMarket+"*[^d]"); !strings.Contains(file, holds) {
			p.t.Errorf("the %s export is %.200q", format, file)
		}
	}
	p.choose(".exports select", "open")
	p.download("[data-format=csv] button", deskMarket+"-open.csv")
}

func testRemoval(p *page) {
	p.command("Remove 2Yx2Y")
	p.see(`all("td[data-node]").length === 8 && text(".node").includes("No smile at 2Yx2Y")`)
	p.do(chromedp.EmulateViewport(400, 800))
	for _, key := range "15786" {
		p.press(string(key))
		p.see(`document.documentElement.scrollWidth <= 400 && one("main").scrollWidth <= 400`)
	}
	p.click("#remove-market")
	p.fill("[name=market]", "USD")
	p.refused("Type USD-SOFR")
	p.fill("[name=market]", deskMarket)
	p.confirm()
	p.see(`text(".banner").includes("no market USD-SOFR") && text(".snapshots").includes("open")`)
	p.command("Delete snapshot open")
	p.press("1")
	p.see(`one(".view.cube") && !one("td[data-node]") && (await api("audit"))[0].command.action === "delete_snapshot"`)
}
