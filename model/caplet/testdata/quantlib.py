"""Writes quantlib.json: QuantLib's prices of Euribor caps and floors on invented curves. It needs Debian's
quantlib-python.

    /usr/bin/python3 quantlib.py > quantlib.json
"""
import json

import QuantLib as ql

today = ql.Date(10, 2, 2025)
ql.Settings.instance().evaluationDate = today
A365 = ql.Actual365Fixed()
projection = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, A365))
discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.025, A365))
index = ql.Euribor6M(projection)
spot = ql.TARGET().advance(today, 2, ql.Days)

rows = []
for years in (1, 2, 5, 30):
    dates = ql.Schedule(spot, spot + ql.Period(years, ql.Years), ql.Period("6M"), ql.TARGET(), ql.ModifiedFollowing,
                        ql.ModifiedFollowing, ql.DateGeneration.Forward, False)
    leg = ql.IborLeg([1.0], dates, index, ql.Actual360())[1:]
    for strike in (0.01, 0.035):
        cap, floor = ql.Cap(leg, [strike]), ql.Floor(leg, [strike])
        cap.setPricingEngine(ql.BachelierCapFloorEngine(discount, ql.QuoteHandle(ql.SimpleQuote(0.0095))))
        floor.setPricingEngine(ql.BlackCapFloorEngine(discount, ql.QuoteHandle(ql.SimpleQuote(0.2)), A365, 0.02))
        rows.append({"Years": years, "Strike": strike, "ATM": cap.atmRate(discount.currentLink()),
                     "NormalCap": cap.NPV(), "BlackFloor": floor.NPV()})
print("[\n" + ",\n".join(json.dumps(row) for row in rows) + "\n]")
