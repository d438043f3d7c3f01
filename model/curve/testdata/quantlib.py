"""Writes quantlib.json: QuantLib's forwards on invented quotes. It needs Debian's quantlib-python.

    /usr/bin/python3 quantlib.py > quantlib.json

The conventions are restated here on purpose, so that the test also checks the table in indices.go.
"""
import json
import math
from collections import namedtuple

import QuantLib as ql

MF = ql.ModifiedFollowing
A360, A365, BOND = ql.Actual360(), ql.Actual365Fixed(), ql.Thirty360(ql.Thirty360.BondBasis)
FUTURES_VOL = 0.008
NODES = "1Mx1Y 3Mx3M 6Mx6M 9Mx2Y 1Yx1Y 2Yx3Y 18Mx18M 5Yx5Y 7Yx1Y 10Yx10Y".split()

# short is the longest short swap with its fixed and floating periods. ois is the overnight swaps' day
# count, period and payment lag.
Market = namedtuple("Market", "calendar spot fixed fixed_count floating float_count short ois")


def amended(calendar, closed=lambda year: [], opened=lambda year: []):
    """A calendar with the days that QuantLib 1.29 lacks, or closes wrongly."""
    for year in range(2016, 2091):
        for day in closed(year):
            calendar.addHoliday(day)
        for day in opened(year):
            calendar.removeHoliday(day)
    return calendar


def easter(year):
    return next(d for d in ql.TARGET().holidayList(ql.Date(15, 3, year), ql.Date(28, 4, year))) + 2


def mondayised(day):
    return day + {ql.Saturday: 2, ql.Sunday: 1}.get(day.weekday(), 0)


def after_weekend_anzac(year):
    day = ql.Date(25, 4, year)
    moved = mondayised(day)
    return [moved] if moved != day and moved != easter(year) + 1 else []


def before_saturday_juneteenth(year):
    return [day for day in [ql.Date(18, 6, year)] if day.weekday() == ql.Friday]


def abolished_prayer_day(year):
    day = easter(year) + 26
    return [day] if year > 2023 and day != ql.Date(5, 6, year) else []


MATARIKI = """2022-06-24 2023-07-14 2024-06-28 2025-06-20 2026-07-10 2027-06-25 2028-07-14 2029-07-06 2030-06-21
2031-07-11 2032-07-02 2033-06-24 2034-07-07 2035-06-29 2036-07-18 2037-07-10 2038-06-25 2039-07-15 2040-07-06
2041-07-19 2042-07-11 2043-07-03 2044-06-24 2045-07-07 2046-06-29 2047-07-19 2048-07-03 2049-06-25 2050-07-15
2051-06-30 2052-06-21 2022-09-26""".split()


def new_zealand(year):
    auckland = ql.Date(26, 1, year)
    while auckland.weekday() != ql.Monday:
        auckland += 1
    listed = [ql.DateParser.parseISO(d) for d in MATARIKI if d.startswith(str(year))]
    return listed + [auckland, mondayised(ql.Date(6, 2, year)), mondayised(ql.Date(25, 4, year))]


CALENDARS = {
    "federal-reserve": amended(ql.UnitedStates(ql.UnitedStates.FederalReserve), opened=before_saturday_juneteenth),
    "toronto": ql.Canada(),
    "sydney": amended(ql.Australia(), opened=after_weekend_anzac),
    "wellington+auckland": amended(ql.NewZealand(), closed=new_zealand),
    "stockholm": ql.Sweden(),
    "oslo": ql.Norway(),
    "copenhagen": amended(ql.Denmark(), opened=abolished_prayer_day,
                          closed=lambda y: [easter(y) + 40, ql.Date(24, 12, y), ql.Date(31, 12, y)]),
}
C = CALENDARS
UK, BOND_MARKET = ql.UnitedKingdom(), ql.UnitedStates(ql.UnitedStates.GovernmentBond)
LIBOR_DAYS = ql.JointCalendar(ql.UnitedStates(ql.UnitedStates.Settlement), UK)


def overnight(calendar, spot, count, period="1Y", lag=0):
    return Market(calendar, spot, None, count, "1D", count, None, (count, period, lag))


MARKETS = {
    "USD-SOFR": overnight(BOND_MARKET, 2, A360),
    "USD-FEDFUNDS": overnight(C["federal-reserve"], 2, A360),
    "CAD-CORRA": overnight(C["toronto"], 1, A365, "6M", 1),
    "AUD-AONIA": overnight(C["sydney"], 1, A365, lag=2),
    "NZD-NZIONA": overnight(C["wellington+auckland"], 2, A365, lag=2),
    "SEK-SWESTR": overnight(C["stockholm"], 2, A360, lag=1),
    "NOK-NOWA": overnight(C["oslo"], 2, A365, lag=2),
    "DKK-DESTR": overnight(C["copenhagen"], 2, A360, lag=1),
    "EUR-EURIBOR": Market(ql.TARGET(), 2, "1Y", BOND, "6M", A360, ("1Y", "1Y", "3M"), (A360, "1Y", 0)),
    "GBP-LIBOR": Market(UK, 0, "6M", A365, "6M", A365, ("1Y", "1Y", "3M"), (A365, "1Y", 0)),
    "USD-LIBOR": Market(LIBOR_DAYS, 2, "6M", BOND, "3M", A360, None, (A360, "1Y", 0)),
    "CAD-CDOR": Market(C["toronto"], 0, "6M", A365, "3M", A365, ("1Y", "1Y", "3M"), (A365, "6M", 1)),
    "AUD-BBSW": Market(C["sydney"], 1, "6M", A365, "6M", A365, ("3Y", "3M", "3M"), (A365, "1Y", 2)),
    "NZD-BKBM": Market(C["wellington+auckland"], 2, "6M", A365, "3M", A365, None, (A365, "1Y", 2)),
    "SEK-STIBOR": Market(C["stockholm"], 2, "1Y", BOND, "3M", A360, None, (A360, "1Y", 1)),
    "NOK-NIBOR": Market(C["oslo"], 2, "1Y", BOND, "6M", A360, ("1Y", "1Y", "3M"), (A365, "1Y", 2)),
    "DKK-CIBOR": Market(C["copenhagen"], 2, "1Y", BOND, "6M", A360, None, (A360, "1Y", 1)),
}


def quote(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def years(tenor):
    return int(tenor[:-1]) / {"W": 52, "M": 12, "Y": 1}[tenor[-1]]


def rate(t, spread=0.0):
    """An invented curve that dips and then rises."""
    return round(0.036 + spread + 0.008 * math.exp(-1.5 * t) + 0.006 * (1 - math.exp(-t / 8)), 6)


class Case:
    """A market's curve ticks, and QuantLib's curves from the same quotes."""

    def __init__(self, market, today, payment_lag=None):
        self.name, self.m, self.today = market, MARKETS[market], ql.DateParser.parseISO(today)
        self.payment_lag = payment_lag
        if payment_lag:
            self.m = self.m._replace(ois=self.m.ois[:2] + (payment_lag,))
        ql.Settings.instance().evaluationDate = self.today
        self.ticks, self.curves, self.points, self.helpers = [], {}, [], []

    def discount(self):
        return self.curves.get("1D", ql.YieldTermStructureHandle())

    def index(self, tenor):
        m, curve = self.m, self.curves.get(tenor, ql.YieldTermStructureHandle())
        if tenor == "1D":
            return ql.OvernightIndex("on", 0, ql.EURCurrency(), m.calendar, m.ois[0], curve)
        return ql.IborIndex("term", ql.Period(tenor), m.spot, ql.EURCurrency(), m.calendar, MF, False, m.float_count, curve)

    def ois_period(self, tenor):
        return ql.Period("1Y" if years(tenor) <= 1 else self.m.ois[1])

    def add(self, helper, **point):
        self.helpers.append(helper)
        self.points.append(point)

    def ois(self, tenors):
        for t in tenors.split():
            r = rate(years(t))
            self.add(ql.OISRateHelper(self.m.spot, ql.Period(t), quote(r), self.index("1D"), ql.YieldTermStructureHandle(), True,
                                      self.m.ois[2], ql.Following, self.ois_period(t).frequency(), self.m.calendar), tenor=t, value=r)
        return self

    def swaps(self, index, tenors, spread, fixed=None):
        for t in tenors.split():
            self.add(self.swap_helper(index, t, rate(years(t), spread), fixed), tenor=t, value=rate(years(t), spread))
        return self

    def swap_helper(self, index, tenor, value, fixed=None):
        m = self.m
        return ql.SwapRateHelper(quote(value), ql.Period(tenor), m.calendar, ql.Period(fixed or m.fixed).frequency(), MF,
                                 m.fixed_count, self.index(index), quote(0), ql.Period("0D"), self.discount())

    def deposits(self, tenors, spread=0.0):
        for t in tenors.split():
            night = t in ("ON", "TN")
            r, lag = rate(0 if night else years(t), spread), {"ON": 0, "TN": 1}.get(t, self.m.spot)
            self.add(ql.DepositRateHelper(quote(r), ql.Period("1D" if night else t), lag, self.m.calendar,
                                          ql.Following if night else MF, False, self.m.float_count),
                     instrument="deposit", tenor=t, value=r)
        return self

    def fras(self, index, starts, spread):
        for start in starts:
            r = rate(start / 6 + 0.5, spread)
            self.add(ql.FraRateHelper(quote(r), start, self.index(index)), instrument="fra", start=f"{start}M", tenor=index, value=r)
        return self

    def futures(self, index, contracts, spread=0.0):
        """Three-month contracts. On the overnight rate each has its own convexity."""
        for month in contracts.split():
            first = ql.DateParser.parseISO(month + "-01")
            start, after = (ql.IMM.nextDate(d, False) for d in (first, first + ql.Period("3M")))
            t = A365.yearFraction(self.today, start)
            price = round(100 - 100 * rate(2 * t + 0.25, spread), 4)
            point = dict(instrument="future", start=month, value=price)
            if index == "1D":
                point["convexity"] = round(0.00004 * t * t, 7)
                helper = ql.OvernightIndexFutureRateHelper(quote(price), start, after, self.index("1D"), quote(point["convexity"]))
            else:
                end = self.m.calendar.advance(start, ql.Period("3M"), MF)
                bias = ql.HullWhite.convexityBias(price, t, A365.yearFraction(self.today, end), FUTURES_VOL, 1e-6)
                helper = ql.FuturesRateHelper(quote(price), start, self.index(index), quote(bias))
            self.add(helper, **point)
        return self

    def monthly_futures(self, contracts):
        for month in contracts.split():
            start = ql.DateParser.parseISO(month + "-01")
            price = round(100 - 100 * rate(2 * A365.yearFraction(self.today, start) + 0.1), 4)
            self.add(ql.OvernightIndexFutureRateHelper(quote(price), start, start + ql.Period("1M"), self.index("1D"), quote(0),
                                                       ql.RateAveraging.Simple),
                     instrument="future", start=month, tenor="1M", value=price, convexity=0)
        return self

    def basis(self, index, against, tenors, on_fixed=False):
        m = self.m
        for t in tenors.split():
            spread = round(0.0012 - 0.00003 * years(t), 6)
            if on_fixed:
                sign = 1 if years(index) > years(against) else -1
                helper = self.swap_helper(index, t, self.swap(self.spot(self.today), t, against, m.fixed).fairRate() + sign * spread)
            elif against == "1D":
                helper = ql.OvernightIborBasisSwapRateHelper(quote(spread), ql.Period(t), m.spot, m.calendar, MF, False,
                                                             self.index("1D"), self.index(index), self.discount())
            else:
                short, long = sorted([index, against], key=years)
                helper = ql.IborIborBasisSwapRateHelper(quote(spread), ql.Period(t), m.spot, m.calendar, MF, False,
                                                        self.index(short), self.index(long), self.discount(), short == index)
            self.add(helper, instrument="basis", against=against, tenor=t, value=spread)
        return self

    def make(self, index):
        curve = ql.PiecewiseLogLinearDiscount(self.today, self.helpers, A365)
        curve.enableExtrapolation()
        curve.discount(1.0)
        self.curves[index] = ql.YieldTermStructureHandle(curve)
        self.ticks.append({"index": index, "type": "par", "points": self.points})
        self.points, self.helpers = [], []
        return self

    def spot(self, day):
        return self.m.calendar.advance(day, self.m.spot, ql.Days)

    def schedule(self, start, tenor, period, month_end=False):
        month_end = month_end and self.m.calendar.isEndOfMonth(start)
        return ql.Schedule(start, start + ql.Period(tenor), ql.Period(period), self.m.calendar, MF, MF, ql.DateGeneration.Backward, month_end)

    def swap(self, start, tenor, index, fixed):
        m = self.m
        if index == "1D":
            swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1, self.schedule(start, tenor, str(self.ois_period(tenor)), True), 0.03,
                                           m.ois[0], self.index("1D"), 0, m.ois[2], ql.Following, m.calendar, True)
        else:
            count = m.float_count if years(tenor) < years(fixed) else m.fixed_count
            swap = ql.VanillaSwap(ql.Swap.Payer, 1, self.schedule(start, tenor, fixed), 0.03, count,
                                  self.schedule(start, tenor, index), self.index(index), 0, m.float_count)
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.discount()))
        return swap

    def result(self):
        m, swaps = self.m, []
        for node in NODES:
            expiry, tenor = node.split("x")
            index, fixed = m.floating, m.fixed
            if m.short and years(tenor) <= years(m.short[0]) and tenor != m.floating:
                fixed = m.short[1]
                index = m.short[2] if m.short[2] in self.curves else index
            exercise = m.calendar.adjust(self.today + ql.Period(expiry), MF)
            swap = self.swap(self.spot(exercise), tenor, index, fixed)
            swaps.append({"expiry": expiry, "tenor": tenor, "exercise": exercise.ISO(),
                          "forward": round(swap.fairRate(), 11), "annuity": round(-swap.fixedLegBPS() * 1e4, 9)})
        return {"market": self.name, "today": self.today.ISO(), "payment_lag": self.payment_lag, "ticks": self.ticks, "swaps": swaps}


OIS, LONG = "1W 1M 3M 6M 9M 1Y 18M 2Y 3Y 5Y 7Y 10Y 15Y 20Y 30Y", "3Y 4Y 5Y 7Y 10Y 15Y 20Y 30Y"
STRIP = "2025-06 2025-09 2025-12 2026-03 2026-06 2026-09 2026-12"


def discounted(market, today="2025-06-02"):
    return Case(market, today).ois(OIS).make("1D")


def cases():
    for name, m in MARKETS.items():
        case = discounted(name, "2025-01-22")
        if m.floating != "1D":
            case.deposits(m.floating, 0.002).swaps(m.floating, "4Y 5Y 7Y 10Y 15Y 20Y 30Y", 0.002).make(m.floating)
        yield case
    yield Case("USD-SOFR", "2025-06-02", payment_lag=2).ois(OIS).make("1D")
    yield Case("USD-SOFR", "2025-06-02").deposits("ON TN").ois("1W").futures("1D", "2025-06 2025-09 2025-12 2026-06 2026-09 2026-12").ois(LONG).make("1D")
    yield Case("USD-FEDFUNDS", "2025-06-06").deposits("ON").monthly_futures("2025-07 2025-09").ois("1Y 2Y " + LONG).make("1D")
    case = discounted("EUR-EURIBOR").deposits("1M", 0.001).futures("3M", STRIP, 0.001).swaps("3M", LONG, 0.001).make("3M")
    yield case.deposits("6M", 0.002).fras("6M", [1, 2, 3, 6, 9, 12], 0.002).basis("6M", "3M", "2Y " + LONG, True).make("6M")
    case = discounted("EUR-EURIBOR").deposits("6M", 0.002).fras("6M", [6, 12], 0.002).swaps("6M", "2Y " + LONG, 0.002).make("6M")
    yield case.deposits("3M", 0.001).basis("3M", "6M", "1Y 2Y " + LONG, True).make("3M")
    yield discounted("NOK-NIBOR").fras("3M", [3, 6, 9], 0.001).swaps("3M", "2Y " + LONG, 0.001).make("3M").basis("6M", "3M", "1Y 2Y " + LONG).make("6M")
    yield discounted("GBP-LIBOR").swaps("6M", "2Y " + LONG, 0.002).make("6M").basis("3M", "6M", "1Y 2Y " + LONG).make("3M")
    yield discounted("AUD-BBSW").swaps("3M", "1Y 2Y " + LONG, 0.001, "3M").make("3M").basis("6M", "3M", "1Y 2Y " + LONG).make("6M")
    yield discounted("USD-LIBOR").deposits("3M", 0.001).basis("3M", "1D", "1Y 2Y " + LONG).make("3M")
    yield discounted("USD-LIBOR").deposits("1M 3M", 0.001).futures("3M", "2025-09 2025-12 2026-03 2026-06", 0.001).swaps("3M", "2Y " + LONG, 0.001).make("3M")


def holidays(calendar):
    return " ".join(day.ISO() for day in calendar.holidayList(ql.Date(1, 1, 2016), ql.Date(31, 12, 2060)))


print('{"holidays": %s,\n"cases": [\n%s\n]}' % (
    json.dumps({name: holidays(calendar) for name, calendar in CALENDARS.items()}, indent=0),
    ",\n".join(json.dumps(case.result(), separators=(",", ":")) for case in cases())))
