package monitor

import (
	"math"
	"time"
)

const (
	// The recent changes are an exponentially weighted mean square over jumpMemory samples. It
	// starts as if priorSamples changes of a third of the jump floor had been seen.
	jumpMemory   = 50
	priorSamples = 4
	// A change under stillShare of the floor teaches nothing: some other strike ticked.
	stillShare = 0.02
	// Samples half a day apart give so few chances of a false alarm that fewer sigmas will do.
	rareAfter, rareShare = day / 2, 0.75

	// The smoothed level follows over smoothTime, or over smoothSamples if they come sooner.
	smoothTime    = 5 * time.Minute
	smoothSamples = 10
	// The average covers at least averageSamples, however far apart they are.
	averageSamples = 20
	// While a drift is firing the average follows this much sooner, so that the alert ends with it.
	catchUpTime, catchUpSamples = 48, 4
	// A drift must be beyond its limit for this many samples in a row.
	driftSamples = 3
	// The daily move is learnt from the smoothed level's change between marks this far apart.
	markEvery   = 2 * time.Hour
	dailyMemory = 20
)

// scale holds the settings for one quantity.
type scale struct {
	jump, jumpSigmas   float64
	drift, driftSigmas float64
	daily              float64
	horizon            time.Duration
}

func (s *Settings) scale(of func(*Moves) float64) scale {
	return scale{of(&s.Jump), s.JumpSigmas, of(&s.Drift), s.DriftSigmas, of(&s.DailyMove), s.DriftHorizon}
}

// tracker follows one quantity, and tells its jumps and its drift from its ordinary moves.
type tracker struct {
	Samples      int
	At           instant
	Last, StdErr float64

	Changes        int
	Variance, Days float64 // of one change, and the days that one change usually takes
	// LastJump is the change of the previous sample, if that was a jump.
	LastJump float64

	Smooth, Average float64
	// Lag is the variance of Smooth less Average, for a random walk of unit variance a day.
	Lag    float64
	Beyond int

	DailyVariance float64
	Mark          float64
	MarkAt        instant
}

// jump is a change, with the size that it had to pass and the time of the value that it began at.
type jump struct {
	from, to, limit float64
	after           instant
}

func (j jump) size() float64 { return j.to - j.from }

// ratio is above 1 for a jump, and zero for no change at all.
func (j jump) ratio() float64 {
	if j.limit == 0 {
		return 0
	}
	return math.Abs(j.size()) / j.limit
}

// observe takes a sample. A return to the level before a jump is not reported as another.
func (t *tracker) observe(s *scale, at instant, value, stdErr float64, drifting bool) jump {
	if t.Samples == 0 {
		*t = tracker{
			Samples: 1, At: at, Last: value, StdErr: stdErr, Variance: s.jump * s.jump / 9,
			Smooth: value, Average: value, DailyVariance: s.daily * s.daily, Mark: value, MarkAt: at,
		}
		return jump{}
	}
	elapsed := max(0, at-t.At)
	days := float64(elapsed) / float64(day)
	if turnsLive(time.Duration(t.Days*float64(day)), elapsed) {
		t.Changes, t.Days, t.Variance = 0, 0, min(t.Variance, s.jump*s.jump/9)
	}
	variance := t.Variance + t.DailyVariance*max(0, days-t.Days)
	// Errors of successive fits share most of their quotes, so they count for half.
	variance = max(variance, (t.StdErr*t.StdErr+stdErr*stdErr)/4)
	sigmas := s.jumpSigmas
	if elapsed >= rareAfter {
		sigmas *= rareShare
	}
	change := jump{from: t.Last, to: value, limit: max(s.jump, sigmas*math.Sqrt(variance)), after: t.At}
	size := change.size()
	undone := t.LastJump != 0 && math.Abs(size+t.LastJump) < max(math.Abs(t.LastJump)/4, min(change.limit, math.Abs(t.LastJump))/2)
	t.Samples, t.At, t.Last, t.StdErr, t.LastJump = t.Samples+1, at, value, stdErr, 0
	if undone || change.ratio() > 1 {
		t.step(size)
	}
	t.follow(s, elapsed, drifting)
	if undone {
		t.LastJump = 0
		return jump{}
	}
	if math.Abs(size) > stillShare*s.jump {
		t.Changes++
		weight := 1 / float64(min(jumpMemory, priorSamples+t.Changes))
		t.Variance += weight * (min(size*size, change.limit*change.limit/4) - t.Variance)
		t.Days += weight * (days - t.Days)
	}
	return change
}

// step counts a change as a jump. What came in one step is no drift.
func (t *tracker) step(size float64) {
	t.Smooth, t.Average, t.Mark, t.LastJump = t.Smooth+size, t.Average+size, t.Mark+size, size
}

// follow moves the two exponentially weighted averages whose distance is the drift.
func (t *tracker) follow(s *scale, elapsed time.Duration, drifting bool) {
	fast := max(1/float64(min(t.Samples, smoothSamples)), min(1, float64(elapsed)/float64(smoothTime)))
	slow := min(float64(elapsed)/float64(s.horizon), 1.0/averageSamples)
	if drifting {
		slow = min(catchUpTime*float64(elapsed)/float64(s.horizon), float64(catchUpSamples)/averageSamples)
	}
	if t.Samples <= smoothSamples {
		slow = max(slow, 1/float64(t.Samples))
	}
	t.Smooth += fast * (t.Last - t.Smooth)
	t.Average += slow * (t.Last - t.Average)
	t.Lag = (1 - slow) * (1 - slow) * (t.Lag + float64(elapsed)/float64(day))

	if since := t.At - t.MarkAt; since >= markEvery {
		move := t.Smooth - t.Mark
		rate := min(move*move*float64(day)/float64(min(since, day)), 9*t.DailyVariance)
		// A quantity that has stood still for long must still be able to learn that it moves.
		t.DailyVariance = max(t.DailyVariance+(rate-t.DailyVariance)/dailyMemory, s.daily*s.daily/100)
		t.Mark, t.MarkAt = t.Smooth, t.At
	}
	if t.drift(s).ratio() > 1 {
		t.Beyond++
	} else {
		t.Beyond = 0
	}
}

// drift is the way from the average to the smoothed level.
func (t *tracker) drift(s *scale) jump {
	if t.Samples <= smoothSamples {
		return jump{}
	}
	// Quote noise leaves about a fifth of a change's variance in the two averages. The wings tick so
	// seldom that each average may also hold the whole error of one fit.
	variance := t.DailyVariance*t.Lag + t.Variance/5 + 2*t.StdErr*t.StdErr
	return jump{from: t.Average, to: t.Smooth, limit: max(s.drift, s.driftSigmas*math.Sqrt(variance))}
}

func (t *tracker) drifts() bool { return t.Beyond >= driftSamples }

// usualError is an error's average over recent days. It starts at zero, so a market's first poor
// fits are reported, and it learns too slowly to hide one that worsens within a day.
type usualError struct {
	Value float64
	At    instant
}

const usualErrorTime = 5 * day

func (u *usualError) limit(floor, ratio float64) float64 { return max(floor, ratio*u.Value) }

// learn lets a wild error count only as twice its limit.
func (u *usualError) learn(at instant, value, limit float64) {
	if u.At != 0 && at > u.At {
		u.Value += float64(min(at-u.At, day)) / float64(usualErrorTime) * (min(value, 2*limit) - u.Value)
	}
	u.At = at
}
