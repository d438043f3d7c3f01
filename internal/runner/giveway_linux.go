package runner

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// longSlice is about ten times the usual one.
const longSlice = 20 * time.Millisecond

// giveWay runs some work on a thread that any other may interrupt. Linux otherwise lets a busy thread finish
// its time slice, and a tick that wakes on the same core waits milliseconds. From 6.12 on, a thread with a
// shorter slice goes first, while the shares of the CPU stay as they are. Older kernels ignore the slice.
func giveWay(work func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if usual, err := unix.SchedGetAttr(0, 0); err == nil && usual.Policy == unix.SCHED_NORMAL {
		patient := *usual
		patient.Runtime = uint64(longSlice)
		if unix.SchedSetAttr(0, &patient, 0) == nil {
			defer func() { _ = unix.SchedSetAttr(0, usual, 0) }() // It was allowed a moment ago.
		}
	}
	work()
}
