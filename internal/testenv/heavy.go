package testenv

import "testing"

// Heavy skips a test of pure number crunching under the race detector, which would slow it tenfold.
// `make test` runs such tests in a second pass, without the detector.
func Heavy(tb testing.TB) {
	tb.Helper()
	if raceDetector || testing.Short() {
		tb.Skip("number crunching: runs in the pass without -race and -short")
	}
}
