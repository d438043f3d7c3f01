package curve

import (
	"slices"
	"sync"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/au"
	"github.com/rickar/cal/v2/ca"
	"github.com/rickar/cal/v2/ch"
	"github.com/rickar/cal/v2/dk"
	"github.com/rickar/cal/v2/ecb"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/jp"
	"github.com/rickar/cal/v2/no"
	"github.com/rickar/cal/v2/nz"
	"github.com/rickar/cal/v2/se"
	"github.com/rickar/cal/v2/us"

	"github.com/volstream/volstream/model/period"
)

// Holidays are tabulated from 1970 to lastYear. Outside those years only weekends are closed.
const lastYear = 2250

// centres builds each financial centre's table on first use.
var centres = map[string]func() holidayTable{
	"weekends":           tabulated(nil),
	"target":             tabulated(ecb.Holidays),
	"london":             tabulated(slices.Concat(gb.Holidays, []*cal.Holiday{once(2022, time.September, 19)})),
	"zurich":             tabulated(slices.Concat(ch.HolidaysZH, []*cal.Holiday{ch.Berchtoldstag})),
	"new-york":           tabulated(newYorkHolidays()),
	"us-government-bond": tabulated(governmentBondHolidays()),
	"tokyo":              tabulated(tokyoHolidays()),
	"federal-reserve":    tabulated(federalReserveHolidays()),
	"toronto":            tabulated(torontoHolidays()),
	"sydney":             tabulated(slices.Concat(au.HolidaysNSW, []*cal.Holiday{mondayFrom(time.August, 1)})),
	"wellington":         tabulated(newZealandHolidays(mondayFrom(time.January, 19))),
	"auckland":           tabulated(newZealandHolidays(mondayFrom(time.January, 26))),
	"stockholm":          tabulated(se.Holidays),
	"oslo":               tabulated(slices.Concat(no.Holidays, []*cal.Holiday{yearly(time.December, 24)})),
	"copenhagen":         tabulated(copenhagenHolidays()),
}

// Juneteenth became law in 2021, too late for markets to close that year.
var juneteenth = us.Juneteenth.Clone(&cal.Holiday{StartYear: 2022})

func newYorkHolidays() []*cal.Holiday {
	holidays := slices.Clone(us.Holidays)
	holidays[slices.Index(holidays, us.Juneteenth)] = juneteenth
	return holidays
}

var sundayOnly = &cal.Holiday{Observed: []cal.AltDay{{Day: time.Sunday, Offset: 1}}}

// federalReserveHolidays leave the Fed open on the Friday before a holiday that falls on a Saturday.
func federalReserveHolidays() []*cal.Holiday {
	holidays := newYorkHolidays()
	for i, holiday := range holidays {
		holidays[i] = holiday.Clone(sundayOnly)
	}
	return holidays
}

// torontoHolidays are the banks', which close for Family Day and open on Easter Monday.
func torontoHolidays() []*cal.Holiday {
	holidays := slices.Clone(ca.Holidays)
	holidays[slices.Index(holidays, ca.EasterMonday)] = mondayFrom(time.February, 15).Clone(&cal.Holiday{StartYear: 2008})
	return holidays
}

// newZealandHolidays adds a city's anniversary day to the nation's. The law lists Matariki up to 2052.
func newZealandHolidays(anniversary *cal.Holiday) []*cal.Holiday {
	matariki := nz.Matariki.Clone(&cal.Holiday{StartYear: 2022, EndYear: 2052})
	return slices.Concat(nz.Holidays, []*cal.Holiday{anniversary, matariki, once(2022, time.September, 26)})
}

// copenhagenHolidays adds the banks' own: the day after Ascension, Christmas Eve and New Year's Eve.
func copenhagenHolidays() []*cal.Holiday {
	afterAscension := &cal.Holiday{StartYear: 2009, Offset: dk.KristiHimmelfartsdag.Offset + 1, Func: cal.CalcEasterOffset}
	return slices.Concat(dk.Holidays, []*cal.Holiday{afterAscension, yearly(time.December, 24), yearly(time.December, 31)})
}

// governmentBondHolidays are SIFMA's full closes, on which no SOFR is published.
func governmentBondHolidays() []*cal.Holiday {
	return []*cal.Holiday{
		us.NewYear.Clone(sundayOnly), us.MlkDay, us.PresidentsDay, ecb.GoodFriday, us.MemorialDay,
		juneteenth, us.IndependenceDay, us.LaborDay, us.ColumbusDay,
		us.VeteransDay.Clone(sundayOnly), us.ThanksgivingDay, us.ChristmasDay, once(2018, time.December, 5),
	}
}

// tokyoHolidays adds the banks' New Year break, and the day caught between two September holidays,
// which the library lists only up to 2032.
func tokyoHolidays() []*cal.Holiday {
	caught := &cal.Holiday{StartYear: 2003, Func: func(_ *cal.Holiday, year int) time.Time {
		aged, _ := jp.RespectForTheAgedDay.Calc(year)
		if equinox, _ := jp.AutumnalEquinoxDay.Calc(year); equinox.Day() == aged.Day()+2 {
			return aged.AddDate(0, 0, 1)
		}
		return time.Time{}
	}}
	return slices.Concat(jp.Holidays, []*cal.Holiday{
		yearly(time.January, 2), yearly(time.January, 3), yearly(time.December, 31), caught,
	})
}

func yearly(month time.Month, day int) *cal.Holiday {
	return &cal.Holiday{Month: month, Day: day, Func: cal.CalcDayOfMonth}
}

// mondayFrom is the first Monday on or after a day of the year.
func mondayFrom(month time.Month, day int) *cal.Holiday {
	return &cal.Holiday{Func: func(_ *cal.Holiday, year int) time.Time {
		return monthlyDay{time.Monday, day}.in(period.NewDate(year, month, 1)).Time()
	}}
}

func once(year int, month time.Month, day int) *cal.Holiday {
	return yearly(month, day).Clone(&cal.Holiday{StartYear: year, EndYear: year})
}

// holidayTable has one bit for each Date.
type holidayTable []uint64

func (t holidayTable) has(d Date) bool {
	return d >= 0 && int(d/64) < len(t) && t[d/64]>>(d%64)&1 == 1
}

func tabulated(holidays []*cal.Holiday) func() holidayTable {
	return sync.OnceValue(func() holidayTable {
		table := make(holidayTable, period.NewDate(lastYear+1, time.December, 31)/64)
		for year := 1970; year <= lastYear; year++ {
			for _, holiday := range holidays {
				_, observed := holiday.Calc(year)
				if d := period.NewDate(observed.Date()); d >= 0 {
					table[d/64] |= 1 << (d % 64)
				}
			}
		}
		return table
	})
}
