package bus

import (
	"context"
	"time"

	"github.com/cenkalti/backoff/v5"
)

// Retry repeats an attempt until it succeeds, it returns a backoff.Permanent error, or the context
// ends. failed, if not nil, is told of each other error.
func Retry(ctx context.Context, failed func(error), attempt func() error) error {
	_, err := backoff.Retry(ctx, func() (struct{}, error) { return struct{}{}, attempt() },
		backoff.WithBackOff(backoff.NewConstantBackOff(retryPause)), backoff.WithMaxElapsedTime(0),
		backoff.WithNotify(func(err error, _ time.Duration) {
			if failed != nil {
				failed(err)
			}
		}))
	return err
}

// Pause waits for d, or returns the context's error.
func Pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Closed reports whether a receive from a channel succeeds at once.
func Closed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
