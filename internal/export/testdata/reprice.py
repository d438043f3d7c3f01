"""Reprices a USD-SOFR cube, exported as CSV, with QuantLib. It needs Debian's quantlib-python.

    /usr/bin/python3 reprice.py cube.csv

It takes the discount factors and the SABR parameters, and prints how far QuantLib's forwards,
annuities, normal vols and payer premiums lie from the exported ones, in bp.
"""
import csv
import json
import sys

import QuantLib as ql

rows = list(csv.DictReader(open(sys.argv[1])))
today = ql.DateParser.parseISO(rows[0]["time"][:10])
ql.Settings.instance().evaluationDate = today
calendar = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
pillars = [row for row in rows if row["curve"] == "projection"]
curve = ql.DiscountCurve([today] + [ql.DateParser.parseISO(p["tenor"]) for p in pillars],
                         [1.0] + [float(p["value"]) for p in pillars], ql.Actual365Fixed())
curve.enableExtrapolation()
handle = ql.YieldTermStructureHandle(curve)
sofr = ql.OvernightIndex("SOFR", 0, ql.USDCurrency(), calendar, ql.Actual360(), handle)


def swap(expiry, tenor):
    exercise = calendar.advance(today, ql.Period(expiry), ql.ModifiedFollowing)
    start = calendar.advance(exercise, 2, ql.Days)
    schedule = ql.Schedule(start, start + ql.Period(tenor), ql.Period("1Y"), calendar, ql.ModifiedFollowing,
                           ql.ModifiedFollowing, ql.DateGeneration.Backward, calendar.isEndOfMonth(start))
    ois = ql.OvernightIndexedSwap(ql.Swap.Payer, 1.0, schedule, 0.04, ql.Actual360(), sofr, 0.0, 0, ql.Following, calendar, True)
    ois.setPricingEngine(ql.DiscountingSwapEngine(handle))
    return ql.Actual365Fixed().yearFraction(today, exercise), ois.fairRate(), -ois.fixedLegBPS() * 1e4


worst = dict.fromkeys(["forward", "annuity", "vol", "premium"], 0.0)
swaps = {}
for row in rows:
    if row["type"] != "normal_vol":
        continue
    node = row["expiry"], row["tenor"]
    years, forward, annuity = swaps[node] = swaps.get(node) or swap(*node)
    alpha, beta, nu, rho = (float(row[name]) for name in ("alpha", "beta", "nu", "rho"))
    shift, offset, vol = float(row["shift_pct"]) / 100, float(row["offset_bp"]) / 1e4, float(row["value"]) / 1e4
    strike, root = forward + offset, years ** 0.5
    if row["sabr_model"] == "hagan_lognormal":
        black = ql.shiftedSabrVolatility(strike, forward, years, alpha, beta, nu, rho, shift)
        price = ql.blackFormula(ql.Option.Call, strike, forward, black * root, 1.0, shift)
        normal = vol  # compared through the premium
    else:
        normal = ql.shiftedSabrVolatility(strike, forward, years, alpha, beta, nu, rho, shift, ql.Normal)
        price = ql.bachelierBlackFormula(ql.Option.Call, strike, forward, normal * root)
    exported = float(row["annuity"]) * ql.bachelierBlackFormula(ql.Option.Call, strike, forward, vol * root)
    for name, miss in (("forward", forward - float(row["forward_pct"]) / 100), ("annuity", annuity - float(row["annuity"])),
                       ("vol", normal - vol), ("premium", annuity * price - exported)):
        worst[name] = max(worst[name], abs(miss) * 1e4)
print(json.dumps(worst | {"nodes": len(swaps)}))
