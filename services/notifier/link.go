package notifier

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/prometheus/client_golang/prometheus"
)

const (
	requestTimeout = 10 * time.Second
	firstPause     = time.Second
	longestPause   = time.Minute
	// longestAskedPause bounds the wait that a Retry-After header can impose.
	longestAskedPause = 10 * time.Minute
	// maxRefusals is how often a body is offered to a receiver that says the body is wrong.
	maxRefusals = 5
	// maxAnswer is how much of an answer is read to keep its connection.
	maxAnswer = 1 << 16
)

func newClient() *http.Client {
	return &http.Client{
		Transport: http.DefaultTransport.(*http.Transport).Clone(),
		Timeout:   requestTimeout,
		// Following a redirect would turn the POST into a GET, and lose the alert.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

func newPauses() backoff.BackOff {
	return &backoff.ExponentialBackOff{InitialInterval: firstPause, Multiplier: 2, MaxInterval: longestPause}
}

// link posts to one receiver, and backs off while that fails.
type link struct {
	client     *http.Client
	url, token string
	log        *slog.Logger

	pauses backoff.BackOff
	// retryAt is zero unless the last request failed.
	retryAt  time.Time
	refusals int

	delivered, failed, dropped prometheus.Counter
}

// answerError is a receiver's answer other than success.
type answerError struct {
	status     int
	retryAfter time.Duration
}

func (e *answerError) Error() string {
	advice := ""
	switch {
	case e.status == http.StatusUnauthorized, e.status == http.StatusForbidden:
		advice = ": check the token or the credentials in its URL"
	case e.status == http.StatusNotFound, e.status < http.StatusBadRequest:
		advice = ": check its URL"
	case e.blamesBody():
		advice = ": if it is a chat service, check --webhook-format"
	}
	return fmt.Sprintf("the receiver answered %d %s%s", e.status, http.StatusText(e.status), advice)
}

func (e *answerError) blamesBody() bool {
	switch e.status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return true
	}
	return false
}

// offer posts a message, unless the link is backing off. It reports whether the message is done
// with: accepted, or dropped after the receiver has refused it again and again.
func (l *link) offer(ctx context.Context, now time.Time, m *message) bool {
	if now.Before(l.retryAt) {
		return false
	}
	began := time.Now()
	err := l.post(ctx, m)
	if err == nil {
		if !l.retryAt.IsZero() {
			l.log.Info("alerts are being delivered again")
		}
		l.delivered.Inc()
		l.reset()
		return true
	}
	if ctx.Err() != nil {
		return false
	}
	l.failed.Inc()
	wait := l.pauses.NextBackOff()
	if answer, ok := errors.AsType[*answerError](err); ok {
		wait = max(wait, min(longestAskedPause, answer.retryAfter))
		if answer.blamesBody() {
			l.refusals++
		}
	}
	if l.refusals >= maxRefusals {
		l.reset()
		l.drop(m.events, err)
		return true
	}
	l.retryAt = now.Add(wholeSecondsSince(began) + wait)
	l.log.Warn("could not deliver an alert", "cause", err, "retry_in", wait)
	return false
}

func wholeSecondsSince(began time.Time) time.Duration { return time.Since(began).Truncate(time.Second) }

func (l *link) reset() {
	l.pauses.Reset()
	l.retryAt = time.Time{}
	l.refusals = 0
}

func (l *link) post(ctx context.Context, m *message) error {
	text, err := json.Marshal(m.body)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, l.url, bytes.NewReader(text))
	if err != nil {
		return withoutURL(err)
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "volstream")
	if l.token != "" {
		request.Header.Set("Authorization", "Bearer "+l.token)
	}
	if m.idempotencyKey != "" {
		request.Header.Set("Idempotency-Key", m.idempotencyKey)
	}
	response, err := l.client.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	defer func() { _ = response.Body.Close() }()
	// The answer is read only to free the connection: it may echo a secret.
	_, _ = io.CopyN(io.Discard, response.Body, maxAnswer)
	if response.StatusCode/100 == 2 {
		return nil
	}
	seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 31)
	return &answerError{response.StatusCode, time.Duration(seconds) * time.Second}
}

func withoutURL(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}

func (l *link) drop(n int, cause error) {
	l.dropped.Add(float64(n))
	l.log.Error("dropped alert events", "events", n, "cause", cause)
}
