"""Writes hullwhite.json: Bermudans under Hull-White, by QuantLib's finite differences.

    python3 hullwhite.py > hullwhite.json    # on Debian: apt install quantlib-python
"""
import json

import QuantLib as ql

RATE, REVERSION, VOL = 0.03, 0.05, 0.01
today = ql.Date(10, 2, 2025)
ql.Settings.instance().evaluationDate = today
days, calendar, year = ql.Actual365Fixed(), ql.WeekendsOnly(), ql.Period(1, ql.Years)
curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, days))
index = ql.IborIndex("rate", year, 0, ql.EURCurrency(), calendar, ql.ModifiedFollowing, False, days, curve)
model = ql.HullWhite(curve, REVERSION, VOL)


def swap(first, last, strike, receiver):
    dates = ql.Schedule(today + ql.Period(first, ql.Years), today + ql.Period(last, ql.Years), year, calendar,
                        ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False)
    side = ql.VanillaSwap.Receiver if receiver else ql.VanillaSwap.Payer
    out = ql.VanillaSwap(side, 1, dates, strike, days, dates, index, 0, days)
    out.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return out, list(dates)


def case(expiry, tenor, strike, receiver):
    europeans = []
    for first in range(expiry, expiry + tenor):
        rest, dates = swap(first, expiry + tenor, strike, receiver)
        option = ql.Swaption(rest, ql.EuropeanExercise(dates[0]))
        option.setPricingEngine(ql.JamshidianSwaptionEngine(model, curve))
        europeans.append({"forward": rest.fairRate(), "annuity": abs(rest.fixedLegBPS()) * 1e4, "value": option.NPV()})
    whole, dates = swap(expiry, expiry + tenor, strike, receiver)
    option = ql.Swaption(whole, ql.BermudanExercise(dates[:-1]))
    option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(model, 400, 400))
    return {"expiry": f"{expiry}Y", "tenor": f"{tenor}Y", "strike": strike, "receiver": receiver,
            "value": option.NPV(), "europeans": europeans}


cases = [case(1, 5, 0.03, False), case(1, 10, 0.03, True), case(5, 5, 0.045, False), case(2, 8, 0.04, True)]
print(json.dumps({"quantlib": ql.__version__, "rate": RATE, "reversion": REVERSION, "vol": VOL, "cases": cases}, indent=1))
