package monitor

import (
	"fmt"
	"time"
)

const day = 24 * time.Hour

// instant is a time as the duration since 1970, which is cheap to compare and to save. Zero is none.
type instant = time.Duration

func instantOf(t time.Time) instant {
	if t.IsZero() {
		return 0
	}
	return instant(t.UnixNano())
}

func timeOf(at instant) time.Time { return time.Unix(0, int64(at)).UTC() }

// closureSteps is how many usual steps of the clock make a pause a closure of the market.
const closureSteps = 20

// clock is the market's clock, with what it has learnt of the market's pace.
type clock struct {
	Now instant
	// Step and PriorStep are its last two advances, and zero until it has made them.
	Step, PriorStep time.Duration
	UsualStep       time.Duration
	// Traded is the time gone by without nights, weekends and outages, in which no one node is late.
	Traded time.Duration
}

// advance treats a step as a closure if it is far longer than usual, and longer than shortestClosure.
func (c *clock) advance(to instant, shortestClosure time.Duration) {
	if c.Now != 0 {
		c.Step, c.PriorStep = to-c.Now, c.Step
		if c.UsualStep == 0 {
			c.UsualStep = c.Step
		}
		longest := max(shortestClosure, closureSteps*min(c.UsualStep, 100*day))
		if c.Step > longest {
			c.Traded += c.UsualStep
		} else {
			c.Traded += c.Step
		}
		c.UsualStep += (min(c.Step, longest) - c.UsualStep) / 10
	}
	c.Now = to
}

// turnsLive reports whether daily data has given way to ticks, of whose pace it taught nothing.
func turnsLive(usualGap, gap time.Duration) bool { return usualGap >= day/4 && gap < usualGap/24 }

// spans reports whether a step is at least so long. Before the first, nothing says that it is not.
func spans(step, length time.Duration) bool { return step == 0 || step >= length }

// spoken rounds a duration to what a person would say.
func spoken(d time.Duration) string {
	switch {
	case d < 2*time.Minute:
		return fmt.Sprintf("%.0f s", d.Seconds())
	case d < 2*time.Hour:
		return fmt.Sprintf("%.0f min", d.Minutes())
	case d < 2*day:
		return fmt.Sprintf("%.0f h", d.Hours())
	default:
		return fmt.Sprintf("%.0f days", d.Hours()/24)
	}
}
