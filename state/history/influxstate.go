package history

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec/points"
)

const (
	day = 24 * time.Hour
	// fitsAtOneTime is how many of a node's newest fits are searched for the last one before a command.
	fitsAtOneTime = 16
	// followTime is ample for a busy service to publish every node after curves that came without them.
	followTime = 10 * time.Minute
)

// always is the start of a search with no limit.
var always = time.Date(1678, 1, 1, 0, 0, 0, 0, time.UTC)

// stateReader answers one StateQuery from InfluxDB.
type stateReader struct {
	db *Influx
	StateQuery
}

// StateAt implements Store. Each Forwards point lists the nodes that stood when it came.
// So a state is whole if it has those nodes, and the recorder has
// noted no gap since.
func (db *Influx) StateAt(ctx context.Context, query StateQuery) (*State, error) {
	if err := query.check(); err != nil {
		return nil, err
	}
	r := stateReader{db, query}
	if err := r.checkCaughtUp(ctx); err != nil {
		return nil, err
	}
	curves, err := r.last(ctx, "forwards", "*", r.At)
	if err != nil {
		return nil, err
	}
	var state *State
	switch {
	case len(curves) > 0:
		state, err = r.withCurves(ctx, curves[0])
	case r.CurvesOptional:
		state, err = r.withoutCurves(ctx)
	default:
		err = r.beyondReach("InfluxDB holds no curves from then or before")
	}
	if err != nil || r.SkipLMM {
		return state, err
	}
	if err := r.addLMM(ctx, state); err != nil {
		return nil, err
	}
	return state, nil
}

func (r stateReader) params() map[string]string { return map[string]string{"market": r.Market} }

func source(measurement string, from, to time.Time) string {
	return fmt.Sprintf(`FROM %q WHERE "market" = $market AND %s`, measurement, during(from, to))
}

func (r stateReader) rows(ctx context.Context, format string, args ...any) ([]row, error) {
	results, err := r.db.query(ctx, r.params(), fmt.Sprintf(format, args...))
	if err != nil {
		return nil, err
	}
	return results[0].rows(), nil
}

// last returns the last point at or before a time, if any. It looks at the last day first,
// which is quicker, and InfluxDB 3 Core refuses a search through many days.
func (r stateReader) last(ctx context.Context, measurement, fields string, until time.Time) ([]row, error) {
	const statement = "SELECT %s %s ORDER BY time DESC LIMIT 1"
	rows, err := r.rows(ctx, statement, fields, source(measurement, dayBefore(until), until))
	if err != nil || len(rows) > 0 {
		return rows, err
	}
	return r.rows(ctx, statement, fields, source(measurement, always, until))
}

func dayBefore(t time.Time) time.Time { return later(always, t.Add(-day)) }

// checkCaughtUp looks for a smile from after the time asked for, if the market is known to have one.
func (r stateReader) checkCaughtUp(ctx context.Context) error {
	if r.Newest.IsZero() {
		return nil
	}
	needed := r.Newest
	if r.Newest.After(r.At) {
		needed = r.At.Add(time.Nanosecond)
	}
	for _, until := range []time.Time{needed.Add(day), r.Newest} {
		for _, measurement := range []string{"smile", "removal"} {
			rows, err := r.rows(ctx, `SELECT "schema" %s LIMIT 1`, source(measurement, needed, until))
			if err != nil || len(rows) > 0 {
				return err
			}
		}
	}
	return r.beyondReach("the recorder has not yet written that far")
}

func (r stateReader) withCurves(ctx context.Context, point row) (*State, error) {
	forwards, err := unpack[events.Forwards](point)
	if err != nil {
		return nil, err
	}
	if r.excludes(forwards.Time, forwards.Seq) {
		return nil, r.beyondReach("a later command changed the curves, and InfluxDB kept only the result")
	}
	mended := forwards.Time
	if !forwards.Partial {
		mended = mended.Add(-followTime)
	}
	if err := r.checkNoGap(ctx, mended); err != nil {
		return nil, err
	}
	listed := map[string]bool{}
	for label := range strings.FieldsSeq(point.text("nodes")) {
		listed[label] = true
	}
	var smiles surface
	var missing string
	for _, from := range []time.Time{dayBefore(forwards.Time), always} {
		smiles, err = r.smilesSince(ctx, from)
		if err != nil {
			return nil, err
		}
		missing = smiles.firstMissing(listed)
		if missing == "" {
			break
		}
	}
	if missing != "" {
		return nil, r.beyondReach("InfluxDB holds no smile of %s from then or before", missing)
	}
	// A node that was not listed and not valued for this date has gone without a removal, as when
	// the market is started afresh.
	maps.DeleteFunc(smiles, func(label string, smile *events.Smile) bool {
		return !listed[label] && smile.Seq < forwards.Seq && smile.Time.Before(forwards.Time.Truncate(day))
	})
	return &State{Forwards: forwards, Smiles: smiles.standing()}, nil
}

func (s surface) firstMissing(labels map[string]bool) (first string) {
	for label := range labels {
		if s[label] == nil && (first == "" || label < first) {
			first = label
		}
	}
	return first
}

// withoutCurves relies on every node being published at the start of each date. A date's smiles are
// therefore the whole cube if InfluxDB also has one from an earlier date.
func (r stateReader) withoutCurves(ctx context.Context) (*State, error) {
	newest, err := r.last(ctx, "smile", `"schema"`, r.At)
	if err != nil {
		return nil, err
	}
	if len(newest) == 0 {
		return nil, r.beyondReach("InfluxDB holds no smiles from then or before")
	}
	date := newest[0].time().Truncate(day)
	earlier, err := r.last(ctx, "smile", `"schema"`, date.Add(-time.Nanosecond))
	if err != nil {
		return nil, err
	}
	if len(earlier) == 0 {
		return nil, r.beyondReach("InfluxDB's smiles begin on that day, and some nodes may be missing")
	}
	if err := r.checkNoGap(ctx, date); err != nil {
		return nil, err
	}
	// The date before is read too, for the nodes whose first smile of the date was still to come.
	smiles, err := r.smilesSince(ctx, earlier[0].time().Truncate(day))
	if err != nil {
		return nil, err
	}
	return &State{Smiles: smiles.standing()}, nil
}

func (r stateReader) checkNoGap(ctx context.Context, since time.Time) error {
	gaps, err := r.rows(ctx, `SELECT "schema" %s LIMIT 1`, source("gap", since, r.At))
	if err != nil || len(gaps) == 0 {
		return err
	}
	return r.beyondReach("events were lost from %s on, before InfluxDB had taken them", stamp(gaps[0].time()))
}

// smilesSince returns each node's last smile, marked if the node was then removed.
func (r stateReader) smilesSince(ctx context.Context, from time.Time) (surface, error) {
	const lastOfEach = `SELECT * %s%s GROUP BY "expiry", "tenor" ORDER BY time DESC LIMIT %d`
	fits := source("smile", from, r.At)
	wanted, err := r.db.without(ctx, "superseded", r.params(), fits)
	if err != nil {
		return nil, err
	}
	limit, wantedRemovals := 1, ""
	if r.BeforeSeq != 0 {
		// The command's fit has superseded the one that is wanted, and InfluxDB orders by time alone.
		wanted = fmt.Sprintf(` AND "seq" < %d`, r.BeforeSeq)
		limit, wantedRemovals = fitsAtOneTime, wanted
	}
	results, err := r.db.query(ctx, r.params(),
		fmt.Sprintf(lastOfEach, fits, wanted, limit), fmt.Sprintf(lastOfEach, source("removal", from, r.At), wantedRemovals, 1))
	if err != nil {
		return nil, err
	}
	smiles := surface{}
	for _, point := range results[0].rows() {
		smile, err := smileIn(point)
		if err != nil {
			return nil, err
		}
		if other := smiles[labelOf(smile)]; other == nil || smile.Time.Equal(other.Time) && smile.Seq > other.Seq {
			smiles[labelOf(smile)] = smile
		}
	}
	for _, removal := range results[1].rows() {
		label := removal.text("expiry") + "x" + removal.text("tenor")
		smile := smiles[label]
		if smile == nil || !removal.time().Before(smile.Time) && uint64(removal.whole("seq")) >= smile.Seq {
			smiles[label] = &events.Smile{Time: removal.time(), Removed: true}
		}
	}
	return smiles, nil
}

func smileIn(point row) (*events.Smile, error) {
	smile, err := points.RestoreSmile(point.text("detail"), point.number)
	if err != nil {
		return nil, fmt.Errorf("InfluxDB's point at %s: %w", stamp(point.time()), err)
	}
	smile.Kind = events.KindSmile
	smile.Market = point.text("market")
	smile.Expiry = point.text("expiry")
	smile.Tenor = point.text("tenor")
	smile.Time = point.time()
	smile.Seq = uint64(point.whole("seq"))
	smile.Status = events.Status(point.text("status"))
	smile.Reason = point.text("reason")
	smile.Model = point.text("model")
	smile.Fit.Start = events.Start(point.text("start"))
	smile.Fit.Iterations = int(point.whole("iterations"))
	return smile, nil
}

// addLMM also looks at the end of the minute, where the last fit of a busy one is kept.
func (r stateReader) addLMM(ctx context.Context, state *State) error {
	kept, err := r.last(ctx, "lmm_event", "*", r.At)
	if err != nil {
		return err
	}
	end := points.MinuteEnd(r.At)
	ahead, err := r.rows(ctx, "SELECT * %s", source("lmm_event", end, end))
	if err != nil {
		return err
	}
	for _, point := range append(kept, ahead...) {
		event, err := unpack[events.LMM](point)
		if err != nil {
			return err
		}
		if !r.excludes(event.Time, event.Seq) {
			state.LMM = event
		}
	}
	if state.LMM == nil && r.BeforeSeq != 0 && len(kept) > 0 {
		r.At = kept[0].time().Add(-time.Nanosecond)
		return r.addLMM(ctx, state)
	}
	if state.LMM == nil {
		return nil
	}
	fits, err := r.last(ctx, "lmm", `"schema"`, r.At)
	if len(fits) > 0 && fits[0].time().After(state.LMM.Time) {
		state.LaterLMM = fits[0].time()
	}
	return err
}

func unpack[E any](point row) (*E, error) {
	var text strings.Builder
	for part := range min(int(point.whole("parts")), len(point)) {
		text.WriteString(point.text(points.PartField(part)))
	}
	decoded, err := points.Unpack(text.String())
	if err != nil {
		return nil, fmt.Errorf("InfluxDB's point at %s: %w", stamp(point.time()), err)
	}
	event, ok := any(decoded).(*E)
	if !ok {
		return nil, fmt.Errorf("InfluxDB's point at %s holds an event of another kind", stamp(point.time()))
	}
	return event, nil
}
