"""Writes quantlib.json: the rates of QuantLib's LinearTsrPricer on invented Euribor curves, at a flat normal vol
of 100 bp and a mean reversion of 2%. It needs Debian's quantlib-python.

    /usr/bin/python3 quantlib.py > quantlib.json
"""
import json

import QuantLib as ql

today = ql.Date(10, 2, 2025)
ql.Settings.instance().evaluationDate = today
A365, MF = ql.Actual365Fixed(), ql.ModifiedFollowing
projection = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, A365))
discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.025, A365))
vol = ql.SwaptionVolatilityStructureHandle(ql.ConstantSwaptionVolatility(today, ql.TARGET(), MF, 0.01, A365, ql.Normal))
pricer = ql.LinearTsrPricer(vol, ql.QuoteHandle(ql.SimpleQuote(0.02)), discount)
spot = ql.TARGET().advance(today, 2, ql.Days)

rows = []
for tenor, years in ((2, 5), (10, 5), (10, 20), (30, 10)):
    index = ql.EuriborSwapIsdaFixA(ql.Period(tenor, ql.Years), projection, discount)
    dates = ql.Schedule(spot, spot + ql.Period(years, ql.Years), ql.Period("6M"), ql.TARGET(), MF, MF,
                        ql.DateGeneration.Forward, False)
    cms = ql.CmsLeg([1.0], dates, index, ql.Actual360())
    ql.setCouponPricer(cms, pricer)
    floating = ql.IborLeg([1.0], dates, ql.Euribor6M(projection), ql.Actual360())
    value = ql.CashFlows.npv(cms, discount, False) - ql.CashFlows.npv(floating, discount, False)
    annuity = 1e4 * ql.CashFlows.bps(floating, discount.currentLink(), False)
    rows.append({"Tenor": tenor, "Years": years, "Spread": value / annuity})
print("[\n" + ",\n".join(json.dumps(row) for row in rows) + "\n]")
