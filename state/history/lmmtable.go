package history

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/codec/points"
)

const (
	// A table has more rows than the default stream has room for events, and takes up to 30 MB.
	maxRows   = 48_000
	maxTables = 4
	// clockSlack allows for this machine's clock being ahead of the NATS server's.
	clockSlack = 30 * time.Second
)

// lmmTables keep the numbers of the markets most recently asked about. An LMM event is a hundred
// times their size, and reading them all again for each chart would take seconds.
type lmmTables struct {
	mutex sync.Mutex
	// recent has the most recently used last.
	recent []*lmmTable
}

func (t *lmmTables) of(market string) *lmmTable {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	table := &lmmTable{market: market, turn: make(chan struct{}, 1)}
	if at := slices.IndexFunc(t.recent, func(other *lmmTable) bool { return other.market == market }); at >= 0 {
		table = t.recent[at]
		t.recent = slices.Delete(t.recent, at, at+1)
	}
	t.recent = append(slices.Delete(t.recent, 0, max(0, len(t.recent)+1-maxTables)), table)
	return table
}

// lmmTable holds the last fit at each time, from the events stored since from.
type lmmTable struct {
	market string
	// turn is a lock that a query can give up waiting for.
	turn chan struct{}
	rows []lmmRow
	// from and until are on the wall clock. All that was stored between them has been read.
	from, until time.Time
}

// lmmRow has a value for each of LMMColumns, and NaN where the event had none.
type lmmRow struct {
	time   time.Time
	values []float64
}

func (t *lmmTable) series(ctx context.Context, read ReadFunc, query Query, series []Series) error {
	select {
	case t.turn <- struct{}{}:
		defer func() { <-t.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := t.update(ctx, read, query.From.Add(-storedEarly)); err != nil {
		return err
	}
	for i := range series {
		column := points.Index(points.LMMColumns, series[i].Name)
		kept := thinner{limit: query.Points}
		for _, row := range t.rows {
			value := row.values[column]
			if !math.IsNaN(value) && !row.time.Before(query.From) && !row.time.After(query.To) {
				kept.add(Point{row.time, value})
			}
		}
		kept.fill(&series[i])
	}
	return nil
}

// update reads what is new. If it is cut short, the next goes on from there.
func (t *lmmTable) update(ctx context.Context, read ReadFunc, from time.Time) error {
	if t.from.IsZero() || from.Before(t.from) {
		t.rows = nil
		t.from = from
		t.until = from
	}
	began := time.Now()
	subject := (&events.LMM{Market: t.market}).Subject()
	err := read(ctx, subject, t.until, func(body []byte) error {
		decoded, _ := codec.Decode(withoutBulk(body))
		if event, ok := decoded.(*events.LMM); ok {
			t.add(event)
			t.until = later(t.until, event.Time.Add(-storedEarly))
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("read the history of %s: %w", subject, err)
	}
	t.until = later(t.until, began.Add(-clockSlack))
	return nil
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (t *lmmTable) add(event *events.LMM) {
	if last := len(t.rows) - 1; last >= 0 && !event.Time.After(t.rows[last].time) {
		if event.Time.Before(t.rows[last].time) {
			return
		}
		t.rows = t.rows[:last]
	}
	row := lmmRow{event.Time.UTC(), make([]float64, len(points.LMMColumns))}
	for i, column := range points.LMMColumns {
		value, ok := column.Value(event)
		if !ok {
			value = math.NaN()
		}
		row.values[i] = value
	}
	t.rows = append(t.rows[max(0, len(t.rows)+1-maxRows):], row)
}

// withoutBulk empties the two members that are most of an event and that no column reads. Their
// strings are periods, so their brackets can be counted without parsing.
func withoutBulk(body []byte) []byte {
	return emptied(emptied(body, `"swaptions":[`, '[', ']'), `"grid":{`, '{', '}')
}

func emptied(body []byte, opening string, opens, closes byte) []byte {
	before, rest, found := bytes.Cut(body, []byte(opening))
	for end, depth := 0, 1; found; end++ {
		length := bytes.IndexByte(rest[end:], closes)
		if length < 0 {
			break
		}
		depth += bytes.Count(rest[end:end+length], []byte{opens}) - 1
		end += length
		if depth == 0 {
			return slices.Concat(before, []byte(opening), rest[end:])
		}
	}
	return body
}
