package recorder

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec/points"
	"github.com/volstream/volstream/services"
)

const snapshotVersion = 1

// progress is what the recorder remembers so that a market's past state can be read back whole.
type progress struct {
	// Clock is the time of the newest smile or curves, in nanoseconds.
	Clock int64 `json:"clock,omitempty"`
	// Nodes are those published since the last Forwards event, and not removed.
	Nodes map[string]bool `json:"nodes,omitempty"`
	// LMMs counts the fits in the minute that ends at Minute, in nanoseconds.
	LMMs   int   `json:"lmms,omitempty"`
	Minute int64 `json:"minute,omitempty"`
}

type marketCore struct {
	sender
	progress
	newest  map[string]*newest
	unsent  []*newest
	scratch line

	unusable     int
	lastUnusable error
}

func (c *marketCore) Apply(in *services.Input) {
	event, err := in.Decode()
	if err != nil {
		c.Missed()
	}
	switch e := event.(type) {
	case *events.Forwards:
		err = c.addForwards(e)
	case *events.Smile:
		err = c.addSmile(e)
	case *events.LMM:
		err = c.addLMM(e)
	case *events.Caplets, *events.Convexity, *events.SpreadVols:
		err = c.addInstruments(e)
	case *events.Alert:
		series := c.scratch[:0].alertSeries(e)
		err = c.addRecord(series.alertFields(e), len(series), e.Time)
	case *events.Audit:
		series := c.scratch[:0].marketSeries("audit", e.Market)
		err = c.addRecord(series.auditFields(e), len(series), e.Time)
	}
	if err != nil {
		c.unusable++
		c.lastUnusable = fmt.Errorf("message %d on %s: %w", in.Seq, in.Subject, err)
	}
}

// Missed says that some input will never come. The market's state is then unknown from just after
// the last event until the next curves.
func (c *marketCore) Missed() {
	if c.Clock != 0 {
		c.gaps = append(c.gaps, c.Clock+1)
	}
}

func (c *marketCore) addSmile(smile *events.Smile) error {
	if err := checkTime(smile.Time); err != nil {
		return err
	}
	c.Clock = max(c.Clock, smile.Time.UnixNano())
	label := smile.Expiry + "x" + smile.Tenor
	if smile.Removed {
		delete(c.Nodes, label)
		series := line(nil).nodeSeries("removal", smile)
		c.enqueue(string(series), string(line(nil).removalFields(smile)), smile.Time.UnixNano())
		return nil
	}
	c.Nodes[label] = true
	series := c.scratch[:0].nodeSeries("smile", smile)
	return c.addFit(series.smileFields(smile), len(series), smile.Time, smile.Seq)
}

func (c *marketCore) addForwards(forwards *events.Forwards) error {
	series := c.scratch[:0].marketSeries("forwards", forwards.Market)
	last, sameTime, err := c.lookUp(series, len(series), forwards.Time)
	if err != nil {
		return err
	}
	if sameTime && last.Seq == forwards.Seq && forwards.Time.UnixNano() < c.Clock {
		// It is repeated because the stream has dropped it, and the nodes are no longer those of its time.
		return nil
	}
	fields, err := line(nil).packedFields(forwards, forwards.Seq)
	if err != nil {
		return err
	}
	last.Nanos = forwards.Time.UnixNano()
	last.Seq = forwards.Seq
	fields = fields.text("date", forwards.Date).text("nodes", strings.Join(slices.Sorted(maps.Keys(c.Nodes)), " "))
	c.enqueue(last.series, string(fields), last.Nanos)
	c.Clock = max(c.Clock, last.Nanos)
	clear(c.Nodes)
	return nil
}

func (c *marketCore) addLMM(model *events.LMM) error {
	series := c.scratch[:0].marketSeries("lmm", model.Market)
	if err := c.addFit(series.lmmFields(model), len(series), model.Time, model.Seq); err != nil {
		return err
	}
	fields, err := line(nil).packedFields(model, model.Seq)
	if err != nil {
		return err
	}
	end := points.MinuteEnd(model.Time).UnixNano()
	if end != c.Minute {
		c.Minute = end
		c.LMMs = 0
	}
	c.LMMs++
	nanos := model.Time.UnixNano()
	if c.LMMs > points.LMMsPerMinute {
		nanos = end
	}
	c.enqueue(string(line(nil).marketSeries("lmm_event", model.Market)), string(fields), nanos)
	return nil
}

func (c *marketCore) Flush(ctx context.Context, _ time.Time) ([]events.Event, error) {
	for _, fit := range c.unsent {
		c.release(fit)
	}
	c.unsent = c.unsent[:0]
	if c.unusable > 0 {
		c.drop(c.unusable, c.lastUnusable)
		c.unusable = 0
	}
	return nil, c.send(ctx)
}

type snapshot struct {
	Version int                `json:"version"`
	Newest  map[string]*newest `json:"newest"`
	progress
	// Gaps are those noted since the last Flush.
	Gaps []int64 `json:"gaps,omitempty"`
}

// Snapshot refuses to let a checkpoint pass events whose points are not yet in InfluxDB.
func (c *marketCore) Snapshot() ([]byte, error) {
	if len(c.queue) > 0 || len(c.unsent) > 0 {
		return nil, errors.New("points are still waiting for InfluxDB")
	}
	return json.Marshal(snapshot{Version: snapshotVersion, Newest: c.newest, progress: c.progress, Gaps: c.gaps})
}

func (c *marketCore) Restore(data []byte) error {
	saved := snapshot{progress: progress{Nodes: map[string]bool{}}}
	if err := json.Unmarshal(data, &saved); err != nil {
		return fmt.Errorf("read the recorder's snapshot: %w", err)
	}
	if saved.Version != snapshotVersion {
		return fmt.Errorf("the recorder's snapshot has version %d, and this release reads version %d",
			saved.Version, snapshotVersion)
	}
	c.progress = saved.progress
	c.gaps = saved.Gaps
	for series, last := range saved.Newest {
		if last != nil {
			last.series = series
			c.newest[series] = last
		}
	}
	return nil
}
