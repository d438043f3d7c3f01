package recorder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/state/history"
)

const (
	// maxBatch is the number of lines that InfluxDB advises for one request.
	maxBatch = 5000
	// maxBatchBytes keeps a batch of whole LMMs below InfluxDB's default limits on a request.
	maxBatchBytes = 8 << 20
	// maxPause bounds the wait that a Retry-After header can impose.
	maxPause = 5 * time.Minute
)

// partialWrite matches an answer that refused points for good: they are older than the bucket's
// retention, or a field has another type there.
var partialWrite = regexp.MustCompile(`(?s)partial write.*dropped=([1-9]\d*)`)

// point is one line of line protocol.
type point struct {
	line  string
	nanos int64
}

func newPoint(series, fields string, nanos int64) point {
	return point{series + " " + fields + " " + strconv.FormatInt(nanos, 10), nanos}
}

func (p point) measurement() string { return p.line[:strings.IndexAny(p.line, ", ")] }

// sender delivers one market's points, in batches that shrink when InfluxDB is slow or refuses one.
type sender struct {
	db     *history.Influx
	log    *slog.Logger
	market string
	queue  []point
	batch  int
	// gaps are the times, in nanoseconds, of losses that InfluxDB has yet to be told of.
	gaps []int64

	pausedUntil time.Time
	failure     error

	written, dropped, failed prometheus.Counter
}

func (s *sender) enqueue(series, fields string, nanos int64) {
	s.queue = append(s.queue, newPoint(series, fields, nanos))
}

// send keeps the points that it could not deliver for the next call.
func (s *sender) send(ctx context.Context) error {
	if time.Now().Before(s.pausedUntil) {
		return s.failure
	}
	for len(s.queue) > 0 || len(s.gaps) > 0 {
		// Gaps go first, so that no reader finds the points after one without it.
		step := s.sendBatch
		if len(s.gaps) > 0 {
			step = s.sendGaps
		}
		if err := step(ctx); err != nil {
			s.failed.Inc()
			s.pausedUntil = time.Now().Add(min(maxPause, time.Duration(answerIn(err).RetryAfter)*time.Second))
			s.failure = fmt.Errorf("history waits in the stream: %w", err)
			return s.failure
		}
	}
	s.queue = nil
	return nil
}

func (s *sender) nextBatch() []point {
	batch := s.queue[:min(s.batch, len(s.queue))]
	size := 0
	for i, p := range batch {
		size += len(p.line)
		if size > maxBatchBytes && i > 0 {
			return batch[:i]
		}
	}
	return batch
}

// sendBatch delivers or drops some points, makes the next batch smaller, or fails.
//
// A partial write says neither which points were refused nor truly how many: its count is that of
// the first shard to fail, and the others may not have been written. So a batch is halved until it
// is all taken or all refused. Writing a point twice does no harm.
func (s *sender) sendBatch(ctx context.Context) error {
	batch := s.nextBatch()
	err := s.write(ctx, batch...)
	switch {
	case err == nil:
		s.written.Add(float64(len(batch)))
		s.movePast(batch)
	case lostIn(err) >= len(batch):
		s.lose(batch, err)
	case refused(err) && len(batch) == 1:
		return s.retryAlone(ctx, batch)
	case refused(err):
		// A conflict is within a measurement, so this brings the bad points together.
		slices.SortStableFunc(batch, func(a, b point) int { return cmp.Compare(a.measurement(), b.measurement()) })
		s.batch = len(batch) / 2
	case os.IsTimeout(answerIn(err).Err):
		s.batch = max(1, len(batch)/2)
		return err
	default:
		return err
	}
	return nil
}

// retryAlone blames a point only if it is refused again after one that cannot be wrong is taken.
// Otherwise the server is refusing everything.
func (s *sender) retryAlone(ctx context.Context, single []point) error {
	probe := newPoint(string(line(nil).marketSeries("volstream_probe", s.market)), schemaField, time.Now().UnixNano())
	if err := s.write(ctx, probe); err != nil {
		return err
	}
	err := s.write(ctx, single...)
	switch {
	case err == nil:
		s.written.Inc()
		s.movePast(single)
	case refused(err):
		s.lose(single, fmt.Errorf("%w; the point: %.200s", err, single[0].line))
	default:
		return err
	}
	return nil
}

// sendGaps accepts that a gap older than the retention is refused: nothing of its time is kept.
func (s *sender) sendGaps(ctx context.Context) error {
	series := string(line(nil).marketSeries("gap", s.market))
	batch := make([]point, min(s.batch, len(s.gaps)))
	for i := range batch {
		batch[i] = newPoint(series, schemaField, s.gaps[i])
	}
	if err := s.write(ctx, batch...); err != nil && !refused(err) {
		return err
	}
	s.gaps = s.gaps[len(batch):]
	return nil
}

func (s *sender) write(ctx context.Context, batch ...point) error {
	lines := make([]string, len(batch))
	for i, p := range batch {
		lines[i] = p.line
	}
	return s.db.Write(ctx, lines...)
}

func (s *sender) movePast(batch []point) {
	s.queue = s.queue[len(batch):]
	s.batch = min(maxBatch, s.batch+s.batch/4+1)
}

func (s *sender) lose(batch []point, cause error) {
	for _, p := range batch {
		switch p.measurement() {
		case "forwards", "smile", "removal":
			s.gaps = append(s.gaps, p.nanos)
		}
	}
	s.gaps = slices.Compact(s.gaps)
	s.drop(len(batch), cause)
	s.movePast(batch)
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

// lostIn returns the least number of points that a partial write left out.
func lostIn(err error) int {
	match := partialWrite.FindStringSubmatch(answerIn(err).Message)
	if match == nil || !refused(err) {
		return 0
	}
	lost, _ := strconv.Atoi(match[1])
	return lost
}
