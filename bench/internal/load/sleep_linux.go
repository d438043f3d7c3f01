package load

import (
	"time"

	"golang.org/x/sys/unix"
)

// sleepUntil avoids Go's timers, which wake an idle process up to a millisecond late. That would be
// added to both servers' delays, and flatter their ratio.
func sleepUntil(due time.Time) {
	for wait := time.Until(due); wait > 0; wait = time.Until(due) {
		_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(wait))), nil) // If it is interrupted, the loop goes on.
	}
}
