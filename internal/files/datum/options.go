package datum

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/period"
)

// Options supply what files leave out, and settle what they leave in doubt. Each text is the value
// of the flag of that name, and may be empty.
type Options struct {
	Market    string
	Date      string
	DateOrder lenient.DateOrder

	VolType    events.QuoteType
	VolUnit    lenient.Unit
	VolShift   string
	Wings      string
	Strikes    string
	StrikeUnit lenient.Unit
	GridRows   string

	Product             string
	PremiumPaid         events.PremiumPaid
	Settlement          events.Settlement
	Widths              string
	Conflicts           string
	Skip, IgnoreColumns []string

	CurveType        events.CurveType
	RateUnit         lenient.Unit
	ProjectionCurves []string
	DiscountCurves   []string

	// Stdin is read for the path "-".
	Stdin io.Reader
	// Note, if set, is told how each file was read, a line at a time.
	Note func(string)
	// Scanning, if set, is told how far a pass over a sheet or an ORE file has come. An error ends the pass.
	Scanning func(file string, share float64) error
	// Now is the wall clock, if it is not the present.
	Now time.Time

	zones map[string]*time.Location
}

// The values of Wings, Strikes, GridRows, Product, Widths and Conflicts.
const (
	Absolute = "absolute"
	Spread   = "spread"
	Offset   = "offset"
	Expiry   = "expiry"
	Tenor    = "tenor"
	Swaption = "swaption"
	Cap      = "cap"
	EachSide = "each-side"
	Total    = "total"
	First    = "first"
	Last     = "last"
)

// Validate puts the choices in lower case, and names each flag whose value is wrong.
func (o *Options) Validate() error {
	units := []lenient.Unit{lenient.BP, lenient.Percent, lenient.Decimal}
	failures := []error{
		choose("date-order", &o.DateOrder, lenient.DayFirst, lenient.MonthFirst),
		choose("vol-type", &o.VolType, events.QuoteNormal, events.QuoteLognormal, events.QuotePremium),
		choose("vol-unit", &o.VolUnit, units...),
		choose("wings", &o.Wings, Absolute, Spread),
		choose("strikes", &o.Strikes, Offset, Absolute),
		choose("strike-unit", &o.StrikeUnit, units...),
		choose("grid-rows", &o.GridRows, Expiry, Tenor),
		choose("product", &o.Product, Swaption, Cap),
		choose("premium-paid", &o.PremiumPaid, events.PaidForward, events.PaidSpot),
		choose("settlement", &o.Settlement, events.SettlePhysical, events.SettleCashPrice, events.SettleCashIRR),
		choose("widths", &o.Widths, EachSide, Total),
		choose("conflicts", &o.Conflicts, First, Last),
		choose("curve-type", &o.CurveType, events.CurvePar, events.CurveZero, events.CurveDiscountFactor),
		choose("rate-unit", &o.RateUnit, units...),
	}
	if err := tick.CheckMarketName(o.Market); o.Market != "" && err != nil {
		failures = append(failures, fmt.Errorf("--market: %w", err))
	}
	if _, err := lenient.ParseMoment(lenient.Clean(o.Date), o.DateOrder); o.Date != "" && err != nil {
		failures = append(failures, fmt.Errorf("--date %w: write the year, month and day, in that order", err))
	}
	if shift, ok := o.Shift(); o.VolShift != "" && (!ok || shift < 0 || shift > maxShift) {
		failures = append(failures, fmt.Errorf("--vol-shift %q: write it like 3%%, 300bp or 0.03", o.VolShift))
	}
	if o.Now.IsZero() {
		o.Now = time.Now()
	}
	return errors.Join(failures...)
}

const maxShift = 0.2

func choose[T ~string](flag string, value *T, choices ...T) error {
	*value = T(strings.ToLower(string(*value)))
	if *value == "" || slices.Contains(choices, *value) {
		return nil
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return fmt.Errorf("--%s %q: use %s", flag, *value, strings.Join(names, " or "))
}

// Moment returns the value of --date.
func (o *Options) Moment() (lenient.Moment, bool) {
	moment, err := lenient.ParseMoment(lenient.Clean(o.Date), o.DateOrder)
	return moment, err == nil
}

// Shift returns the value of --vol-shift.
func (o *Options) Shift() (float64, bool) {
	n, err := lenient.ParseNumber(lenient.Clean(o.VolShift))
	return n.Decimal(), err == nil
}

// closeOfDay is the time of data that has a date alone: in UTC or, where that is already the next day, in the market.
const closeOfDay = 16 * time.Hour

// TimeOf gives a date alone its time of day. Today's data is stamped no later than now, as the
// engine refuses ticks from the future.
func (o *Options) TimeOf(moment lenient.Moment, market string) time.Time {
	if !moment.DateOnly {
		return moment.Time
	}
	year, month, day := moment.Time.Date()
	midnight := time.Date(year, month, day, 0, 0, 0, 0, o.zone(market))
	closing := moment.Time.Add(closeOfDay)
	if closing.In(midnight.Location()).Day() != day {
		closing = midnight.Add(closeOfDay).UTC()
	}
	if o.Now.After(midnight) && o.Now.Before(closing) {
		return o.Now.UTC().Truncate(time.Second)
	}
	return closing
}

// DateOf is the market's own date at a time.
func (o *Options) DateOf(at time.Time, market string) period.Date {
	return period.NewDate(at.In(o.zone(market)).Date())
}

func (o *Options) zone(market string) *time.Location {
	if o.zones[market] == nil {
		const maxRemembered = 1000
		if o.zones == nil || len(o.zones) == maxRemembered {
			o.zones = map[string]*time.Location{}
		}
		o.zones[market] = tick.Zone(market)
	}
	return o.zones[market]
}

// Notef tells the user how something was read.
func (o *Options) Notef(place Place, format string, args ...any) {
	if o.Note != nil {
		o.Note(place.String() + ": " + fmt.Sprintf(format, args...))
	}
}
