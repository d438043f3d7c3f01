package runner

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/state/lease"
)

// A market counts as healthy only while its owner says so. Each worker records the time up to which
// it has answered its input and the stream has stored the answers. Each process puts those times in its
// heartbeat, which is a plain NATS message and so needs neither JetStream nor a working publisher.
// Every process judges every market by what it hears, so silence, for whatever reason, is a stall.
const (
	// markLimit is how late the smiles may be, and otherLimit any other service.
	markLimit  = 3 * time.Second
	otherLimit = 2 * time.Minute
	// A heartbeat names another service's market only once it is this late.
	reportedDelay = 5 * time.Second
	// A process that starts waits this long to hear of the markets that exist already.
	startGrace     = 2 * lease.Beat
	judgeInterval  = lease.Beat / 2
	noticeInterval = time.Second

	markService    = "smiles"
	gatewayService = "gateway"
)

// progress is how far an owner has got. Its workers write it, and anybody may read it.
type progress struct {
	started time.Time
	// currentAt is a Unix time in nanoseconds, or zero until a worker has caught up.
	currentAt atomic.Int64
	// position is the input stream's sequence number up to which all has been answered.
	position atomic.Uint64
	// cause is what has gone wrong since the last progress, if anything has.
	cause atomic.Pointer[events.StallCause]
}

func (p *progress) hinder(cause events.StallCause) { p.cause.Store(&cause) }

// report is what a heartbeat says of a process's owners. It holds delays and not times, so that the
// machines' clocks need not agree.
type report struct {
	// Marks has the delay in milliseconds of each market whose smiles have caught up here.
	Marks map[string]int64 `json:"marks"`
	Late  []delay          `json:"late,omitempty"`
}

// delay is one owner that is late, and why.
type delay struct {
	Service string            `json:"service"`
	Market  string            `json:"market"`
	Millis  int64             `json:"ms"`
	Cause   events.StallCause `json:"cause"`
}

// health is this process's view of all markets.
type health struct {
	runner  *Runner
	started time.Time
	// gatewayAt is the Unix time in nanoseconds up to which the gateway has been given its events.
	gatewayAt atomic.Int64
	stalls    atomic.Pointer[map[string][]events.Stall]

	mu sync.Mutex
	// marksAt is the latest time up to which any owner has vouched for each market's smiles.
	marksAt map[string]time.Time
	late    []delay
}

func newHealth(r *Runner) *health {
	h := &health{runner: r, started: time.Now(), marksAt: map[string]time.Time{}}
	h.gatewayAt.Store(h.started.UnixNano())
	h.stalls.Store(new(map[string][]events.Stall))
	return h
}

// Stalls returns what is stuck in a market, the marks first. Nobody may change it.
func (r *Runner) Stalls(market string) []events.Stall { return (*r.health.stalls.Load())[market] }

// Stuck returns the first stall of what this process runs or serves, or nil. Another system's outage
// does not count.
func (r *Runner) Stuck() error {
	all := *r.health.stalls.Load()
	for _, market := range slices.Sorted(maps.Keys(all)) {
		for _, stall := range all[market] {
			runs := slices.ContainsFunc(r.services, func(s *service) bool {
				return s.Name == stall.Service && (!s.External || s.allMarkets)
			})
			if runs || stall.Marks && r.options.Gateway != nil {
				return fmt.Errorf("%s: %s", cmp.Or(market, "every new market"), stall.Reason)
			}
		}
	}
	return nil
}

func (h *health) report(now time.Time) report {
	own := report{Marks: map[string]int64{}}
	for _, o := range *h.runner.owners.Load() {
		at := o.progress.started
		cause := events.StallBehind
		current := o.progress.currentAt.Load()
		if current != 0 {
			at = time.Unix(0, current)
		}
		if hindrance := o.progress.cause.Load(); hindrance != nil {
			cause = *hindrance
		}
		if inputAt := h.runner.bus.StreamOf(o.service.Inputs).CurrentAt(); inputAt.Before(at) {
			at = inputAt
			cause = events.StallNATS
		}
		late := now.Sub(at)
		marks := o.service.Name == markService
		if marks && current != 0 {
			own.Marks[o.market] = late.Milliseconds()
		}
		if late > reportedDelay || marks && (current == 0 || late > markLimit/2) {
			own.Late = append(own.Late, delay{o.service.Name, o.market, late.Milliseconds(), cause})
		}
	}
	return own
}

func (h *health) encodeReport() json.RawMessage {
	body, _ := json.Marshal(h.report(time.Now())) // Strings and integers always encode.
	return body
}

// watch keeps the view fresh, and tells plain subscribers of the markets whose marks have stopped.
func (h *health) watch(ctx context.Context) {
	metrics := h.runner.options.Metrics
	metrics.runner.Store(h.runner)
	defer metrics.runner.CompareAndSwap(h.runner, nil)
	tells := h.runner.options.Gateway != nil || slices.ContainsFunc(h.runner.services, (*service).readsTicks)
	told := map[string]time.Time{}
	ticker := time.NewTicker(judgeInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		h.judge(time.Now())
		if tells {
			h.sendNotices(told)
		}
	}
}

// judge works out the stalls from this process's report and those that it has heard.
func (h *health) judge(now time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	listed := *h.runner.origins.Load()
	maps.DeleteFunc(h.marksAt, func(market string, _ time.Time) bool {
		_, stays := listed[market]
		return !stays
	})
	for market := range listed {
		if _, known := h.marksAt[market]; known {
			continue
		}
		h.marksAt[market] = now
		if now.Sub(h.started) < startGrace {
			h.marksAt[market] = h.started.Add(startGrace - markLimit)
		}
	}
	h.late = nil
	h.hear(h.report(now), now, now)
	for _, peer := range h.runner.group.Peers() {
		var heard report
		if json.Unmarshal(peer.Report, &heard) != nil && slices.Contains(peer.Services, markService) {
			// The first release sends no report. During an upgrade it is taken at its word.
			heard.Marks = map[string]int64{}
			for market := range listed {
				heard.Marks[market] = 0
			}
		}
		h.hear(heard, peer.Heard, now)
	}
	stalls := map[string][]events.Stall{}
	for market := range listed {
		if stall, stuck := h.judgeMarks(market, now); stuck {
			stalls[market] = append(stalls[market], stall)
		}
	}
	for _, d := range h.late {
		late := time.Duration(d.Millis) * time.Millisecond
		// During a takeover two replicas may report on one lease.
		again := slices.ContainsFunc(stalls[d.Market], func(s events.Stall) bool { return s.Service == d.Service })
		if d.Service != markService && late > otherLimit && !again {
			stalls[d.Market] = append(stalls[d.Market], newStall(d.Service, d.Cause, now.Add(-late), now))
		}
	}
	h.stalls.Store(&stalls)
}

func (h *health) hear(r report, heard, now time.Time) {
	for market, millis := range r.Marks {
		at := heard.Add(-time.Duration(millis) * time.Millisecond)
		if last, listed := h.marksAt[market]; listed && at.After(last) {
			h.marksAt[market] = at
		}
	}
	if now.Sub(heard) < markLimit/2 {
		h.late = append(h.late, r.Late...)
	}
}

func (h *health) judgeMarks(market string, now time.Time) (stall events.Stall, stuck bool) {
	eventsAt := h.runner.bus.Events.CurrentAt()
	if at := h.marksAt[market]; now.Sub(at) > markLimit {
		cause := events.StallUnowned
		its := func(d delay) bool { return d.Service == markService && d.Market == market }
		if i := slices.IndexFunc(h.late, its); i >= 0 {
			cause = h.late[i].Cause
		}
		if now.Sub(eventsAt) > markLimit/2 {
			cause = events.StallNATS
		}
		return newStall(markService, cause, at, now), true
	}
	// The smiles are current, but the gateway may not be getting them.
	gatewayAt := time.Unix(0, h.gatewayAt.Load())
	switch {
	case h.runner.options.Gateway == nil:
	case now.Sub(eventsAt) > markLimit:
		return newStall(gatewayService, events.StallNATS, eventsAt, now), true
	case now.Sub(gatewayAt) > markLimit:
		return newStall(gatewayService, events.StallBehind, gatewayAt, now), true
	}
	return events.Stall{}, false
}

var explanations = map[events.StallCause]string{
	events.StallUnowned:    "no replica runs the market",
	events.StallRestarting: "its worker keeps failing; the log has the cause",
	events.StallPublishing: "its results are not being stored; the log has the cause",
	events.StallBehind:     "it is behind its input, or hung",
	events.StallNATS:       "JetStream is not delivering, as during an election or an outage",
}

func newStall(service string, cause events.StallCause, since, now time.Time) events.Stall {
	return events.Stall{
		Service: service, Marks: service == markService || service == gatewayService, Cause: cause, Since: since.UTC(),
		Reason: fmt.Sprintf("the %s service has been stalled for %s: %s",
			service, now.Sub(since).Round(time.Second), cmp.Or(explanations[cause], string(cause))),
	}
}

// sendNotices publishes a notice each second for each market whose smiles have stalled, and an empty
// one when they resume. They bypass the stream, which may be what has failed.
func (h *health) sendNotices(told map[string]time.Time) {
	send := func(market string, stall *events.Stall) {
		notice := &events.Notice{
			Kind: events.KindNotice, Market: market, Time: time.Now().UTC(), Topic: events.TopicStalled, Stall: stall,
		}
		if stall != nil {
			notice.Message = stall.Reason
		}
		body, _ := json.Marshal(notice) // Strings and the present time always encode.
		// If this is lost the next one follows, and subscribers let a notice lapse.
		_ = h.runner.bus.Conn.Publish(notice.Subject(), body)
	}
	all := *h.stalls.Load()
	stalled := func(market string) bool { return len(all[market]) > 0 && all[market][0].Service == markService }
	for market := range told {
		if !stalled(market) {
			send(market, nil)
			delete(told, market)
		}
	}
	for market, stalls := range all {
		if stalled(market) && time.Since(told[market]) >= noticeInterval {
			send(market, &stalls[0])
			told[market] = time.Now()
		}
	}
}

// settled reports whether every service that runs has answered a market's input up to some time ago.
func (h *health) settled(market string, ago time.Duration) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	lagging := func(d delay) bool { return d.Market == market && d.Millis >= ago.Milliseconds() }
	return time.Since(h.marksAt[market]) < markLimit && !slices.ContainsFunc(h.late, lagging)
}
