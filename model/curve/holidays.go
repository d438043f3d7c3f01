package curve

import (
	"slices"
	"sync"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/ch"
	"github.com/rickar/cal/v2/ecb"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/jp"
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
}

// Juneteenth became law in 2021, too late for markets to close that year.
var juneteenth = us.Juneteenth.Clone(&cal.Holiday{StartYear: 2022})

func newYorkHolidays() []*cal.Holiday {
	holidays := slices.Clone(us.Holidays)
	holidays[slices.Index(holidays, us.Juneteenth)] = juneteenth
	return holidays
}

// governmentBondHolidays are SIFMA's full closes, on which no SOFR is published.
func governmentBondHolidays() []*cal.Holiday {
	sundayOnly := &cal.Holiday{Observed: []cal.AltDay{{Day: time.Sunday, Offset: 1}}}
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
		table := make(holidayTable, period.Civil(lastYear+1, time.December, 31)/64)
		for year := 1970; year <= lastYear; year++ {
			for _, holiday := range holidays {
				_, observed := holiday.Calc(year)
				if d := period.Civil(observed.Date()); d >= 0 {
					table[d/64] |= 1 << (d % 64)
				}
			}
		}
		return table
	})
}
