package recorder

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"time"

	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/state/history"
)

const (
	// maxBatch is the number of lines that InfluxDB advises for one request.
	maxBatch = 5000
	// maxPause bounds the wait that a Retry-After header can impose.
	maxPause = 5 * time.Minute
)

// partialWrite matches an answer that took some points and refused the rest for good: they are
// older than the bucket's retention, or a field has another type there.
var partialWrite = regexp.MustCompile(`(?s)partial write.*dropped=([1-9]\d*)`)

// sender delivers one market's lines, in batches that shrink when InfluxDB is slow or refuses one.
type sender struct {
	db     *history.Influx
	log    *slog.Logger
	market string
	lines  []string
	batch  int

	pausedUntil time.Time
	failure     error

	written, dropped, failed prometheus.Counter
}

// send keeps the lines that it could not deliver for the next call.
func (s *sender) send(ctx context.Context) error {
	if time.Now().Before(s.pausedUntil) {
		return s.failure
	}
	for len(s.lines) > 0 {
		if err := s.sendBatch(ctx); err != nil {
			s.failed.Inc()
			s.pausedUntil = time.Now().Add(min(maxPause, time.Duration(answerIn(err).RetryAfter)*time.Second))
			s.failure = fmt.Errorf("history waits in the stream: %w", err)
			return s.failure
		}
	}
	s.lines = nil
	return nil
}

// sendBatch delivers or drops some lines, makes the next batch smaller, or fails.
func (s *sender) sendBatch(ctx context.Context) error {
	batch := s.lines[:min(s.batch, len(s.lines))]
	err := s.write(ctx, batch...)
	if len(batch) == 1 && refused(err) && lostIn(err) == 0 {
		// Only a line that is refused twice, with another taken between, is itself at fault.
		if err := s.probe(ctx); err != nil {
			return err
		}
		if err = s.write(ctx, batch...); refused(err) {
			s.settle(1, 1, fmt.Errorf("%w; the point: %.200s", err, batch[0]))
			return nil
		}
	}
	switch {
	case err == nil, lostIn(err) > 0:
		s.settle(len(batch), min(lostIn(err), len(batch)), err)
		return nil
	case refused(err):
		s.batch = len(batch) / 2
		return nil
	case os.IsTimeout(answerIn(err).Err):
		s.batch = max(1, len(batch)/2)
	}
	return err
}

// write creates a missing database where the server allows it, as InfluxDB 1 does.
func (s *sender) write(ctx context.Context, lines ...string) error {
	err := s.db.Write(ctx, lines...)
	if answerIn(err).StatusCode == http.StatusNotFound && s.db.CreateDatabase(ctx) == nil {
		if err = s.db.Write(ctx, lines...); err == nil {
			s.log.Info("created the InfluxDB database")
		}
	}
	return err
}

// probe writes a point that cannot be wrong, to tell a bad line from a server that refuses all.
func (s *sender) probe(ctx context.Context) error {
	return s.write(ctx, point(string(line("volstream_probe").tag("market", s.market)), schemaField, time.Now().UnixNano()))
}

// settle moves past n lines, of which some may be lost.
func (s *sender) settle(n, lost int, cause error) {
	s.lines = s.lines[n:]
	s.batch = min(maxBatch, s.batch+s.batch/4+1)
	s.written.Add(float64(n - lost))
	if lost > 0 {
		s.drop(lost, cause)
	}
}

func (s *sender) drop(n int, cause error) {
	s.dropped.Add(float64(n))
	s.log.Error("dropped points from the history", "points", n, "cause", cause)
}

// answerIn returns InfluxDB's answer, or an empty one.
func answerIn(err error) *influxhttp.Error {
	answer := new(influxhttp.Error)
	errors.As(err, &answer)
	return answer
}

// refused reports whether the request's content may be to blame.
func refused(err error) bool {
	switch answerIn(err).StatusCode {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return true
	}
	return false
}

// lostIn returns the number of points that a partial write left out.
func lostIn(err error) int {
	match := partialWrite.FindStringSubmatch(answerIn(err).Message)
	if match == nil || !refused(err) {
		return 0
	}
	lost, _ := strconv.Atoi(match[1])
	return lost
}
