"""Prints the seconds that QuantLib takes for a 10-year Bermudan, and for a book of Europeans with their vegas."""
import sys
import time

import QuantLib as ql

today = ql.Date(10, 2, 2025)
ql.Settings.instance().evaluationDate = today
days = ql.Actual365Fixed()
curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, days))
index = ql.Euribor6M(curve)


def swap(months, years, strike):
    return ql.MakeVanillaSwap(ql.Period(years, ql.Years), index, strike, ql.Period(months, ql.Months))


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


# Its Python module has no market model, so the Bermudan is under one-factor Hull-White, by finite differences.
underlying = swap(12, 10, 0.04)
bermudan = ql.Swaption(underlying, ql.BermudanExercise(list(underlying.fixedSchedule())[:-1]))
bermudan.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, 0.05, 0.01), 100, 100))

# The Europeans have one flat vol, and are built before the clock starts.
engine = ql.BachelierSwaptionEngine(curve, ql.QuoteHandle(ql.SimpleQuote(0.01)))
book = []
for i in range(int(sys.argv[1])):
    underlying = swap(1 + i % 120, 1 + i % 29, 0.03 + i % 21 * 0.001)
    book.append(ql.Swaption(underlying, ql.EuropeanExercise(underlying.startDate() - 2)))
    book[-1].setPricingEngine(engine)

print(seconds(bermudan.NPV), seconds(lambda: [(option.NPV(), option.vega()) for option in book]))
