package book

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// The values of Settings.Marking.
const (
	markToMarket = "market"
	markPlainly  = "plain"
)

// Settings are a market's choices about its quotes. Ages run on the market's clock, and do not count
// days on which the market is closed. An age limit of zero means none.
type Settings struct {
	// Marking is "market", or "plain" to mark each node to its own quotes and nothing else.
	Marking string `yaml:"marking"`

	// MaxAge is how long a quote stays fresh. The other three are for wings that have no fresh ones
	// beside them, for a source that others have outlived, and for the curves.
	MaxAge       time.Duration `yaml:"max_age"`
	WingMaxAge   time.Duration `yaml:"wing_max_age"`
	SourceMaxAge time.Duration `yaml:"source_max_age"`
	CurveMaxAge  time.Duration `yaml:"curve_max_age"`
	// ForgetAfter is how long a stale quote is kept, in calendar time.
	ForgetAfter time.Duration `yaml:"forget_after"`

	// A level is suspect if it is further from the mark than SuspectMove, as a share of the mark, and than
	// the market can have moved meanwhile. Beyond HoldMove it does not even reach its own node.
	SuspectMove float64 `yaml:"suspect_move"`
	HoldMove    float64 `yaml:"hold_move"`
	// CurveMove is the least move of one curve point, away from its neighbours, that is suspect.
	CurveMove float64 `yaml:"curve_move"`
	// StandFor is how long a lone source must repeat a held number to get it onto its node.
	StandFor time.Duration `yaml:"stand_for"`

	// TimeZone is the market's, such as Asia/Tokyo. Its name implies one.
	TimeZone string `yaml:"time_zone"`
	// DateRoll is the local time of day, as HH:MM, from which the valuation date is the next one.
	// Close is the local time at which the day's closing marks are kept.
	DateRoll string `yaml:"date_roll"`
	Close    string `yaml:"close"`
}

// DefaultSettings keep yesterday's closing quotes fresh through today's close, and last week's wings
// good through this week's.
func DefaultSettings() Settings {
	return Settings{
		Marking: markToMarket,
		MaxAge:  30 * time.Hour, WingMaxAge: 7 * 24 * time.Hour, SourceMaxAge: 8 * time.Hour, CurveMaxAge: 54 * time.Hour,
		ForgetAfter: 30 * 24 * time.Hour,
		SuspectMove: 0.06, HoldMove: 0.15, CurveMove: 0.003, StandFor: time.Minute,
		DateRoll: "24:00", Close: "17:00",
	}
}

// Plain reports whether each node is marked to its own quotes alone.
func (s Settings) Plain() bool { return s.Marking == markPlainly }

// Validate reports a bad value, starting with its key.
func (s Settings) Validate() error {
	const month, year = 720 * time.Hour, 8760 * time.Hour
	switch {
	case s.Marking != markToMarket && s.Marking != markPlainly:
		return fmt.Errorf("marking: %.40q is neither market nor plain", s.Marking)
	case !(s.SuspectMove >= 0.005 && s.SuspectMove <= 10):
		return fmt.Errorf("suspect_move: %g is not between 0.005 and 10: write a decimal (6%% = 0.06)", s.SuspectMove)
	case !(s.HoldMove > 0 && s.HoldMove <= 10):
		return fmt.Errorf("hold_move: %g must be above 0 and at most 10: write a decimal (15%% = 0.15)", s.HoldMove)
	case !(s.CurveMove >= 0.0001 && s.CurveMove <= 1):
		return fmt.Errorf("curve_move: %g is not between 0.0001 and 1: write a decimal (30 bp = 0.003)", s.CurveMove)
	case s.StandFor < 0 || s.StandFor > 24*time.Hour:
		return errors.New("stand_for must be between 0s and 24h")
	case s.ForgetAfter < time.Hour || s.ForgetAfter > year:
		return errors.New("forget_after must be between 1h and 8760h")
	}
	if _, err := time.LoadLocation(s.TimeZone); err != nil || s.TimeZone == "Local" {
		return fmt.Errorf("time_zone: %.40q is not a zone: write it like Asia/Tokyo", s.TimeZone)
	}
	age := func(key string, limit, longest time.Duration) error {
		if limit < 0 || limit > longest {
			return fmt.Errorf("%s must be between 0s (no limit) and %.0fh", key, longest.Hours())
		}
		return nil
	}
	_, badRoll := timeOfDay("date_roll", s.DateRoll)
	_, badClose := timeOfDay("close", s.Close)
	return cmp.Or(
		age("max_age", s.MaxAge, month), age("wing_max_age", s.WingMaxAge, year),
		age("source_max_age", s.SourceMaxAge, month), age("curve_max_age", s.CurveMaxAge, year),
		badRoll, badClose)
}

// timeOfDay reads HH:MM as the time since midnight. Midnight itself is the end of the day.
func timeOfDay(key, text string) (time.Duration, error) {
	if text == "24:00" || text == "00:00" {
		return 24 * time.Hour, nil
	}
	parsed, err := time.Parse("15:04", text)
	if err != nil {
		return 0, fmt.Errorf("%s: %.40q is not a time of day: write it like 17:00", key, text)
	}
	return time.Duration(parsed.Hour())*time.Hour + time.Duration(parsed.Minute())*time.Minute, nil
}
