package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The names of what volstream keeps in JetStream.
const (
	TickStream  = "VOL_TICKS"
	EventStream = "VOL_EVENTS"
	AlertStream = "VOL_ALERTS"
	StateBucket = "VOL_STATE"
)

// Services publish outside vol.>, and the stream republishes what it accepts. Otherwise plain
// subscribers would see an event that the stream refused from a deposed owner.
const (
	eventIntake = "volstream.event."
	alertIntake = "volstream.alert."
)

// The default limits, in bytes.
const (
	DefaultTickBytes  = 1 << 30
	DefaultEventBytes = 2 << 30
	DefaultAlertBytes = 128 << 20
	stateBytes        = 512 << 20
	// The defaults are halved at most this often to fit a small server.
	maxHalvings = 7
)

const (
	layoutKey     = "volstream_layout"
	layoutVersion = "1"
	// stateHistory is the number of values kept per key: a checkpoint and its fallbacks.
	stateHistory = 3
)

// Limits size the streams. Zero leaves an existing stream as it is, and gives a new one the default.
type Limits struct {
	TickBytes, EventBytes, AlertBytes int64
	Replicas                          int
}

// Bus is the streams and the state bucket, ready for use.
type Bus struct {
	Ticks, Events, Alerts *Stream
	// State holds checkpoints, leases and the list of markets. StateLog is the stream behind it.
	State    jetstream.KeyValue
	StateLog jetstream.Stream
	// Conn carries all that is not urgent.
	Conn *nats.Conn
	// urgent carries live ticks in and events out, so that they never queue behind bulk reads.
	urgent *nats.Conn
}

// Open creates whatever is missing, and applies the limits that are set.
func Open(ctx context.Context, conn, urgent *nats.Conn, limits Limits) (*Bus, error) {
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		return nil, err
	}
	urgentJS, err := jetstream.New(urgent, jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		return nil, err
	}
	err = provision(ctx, js, limits)
	if errors.Is(err, nats.ErrNoResponders) {
		// A stream that has no leader yet is silent too, but then the account still answers.
		if _, absent := js.AccountInfo(ctx); LacksJetStream(absent) {
			err = absent
		}
	}
	if err != nil {
		return nil, err
	}
	b := &Bus{
		Ticks:  &Stream{name: TickStream, js: js, live: urgentJS},
		Events: &Stream{name: EventStream, js: js, live: js},
		Alerts: &Stream{name: AlertStream, js: js, live: js},
		Conn:   conn, urgent: urgent,
	}
	for _, s := range []*Stream{b.Ticks, b.Events, b.Alerts} {
		if s.handle, err = js.Stream(ctx, s.name); err != nil {
			return nil, fmt.Errorf("open stream %s: %w", s.name, err)
		}
	}
	if b.State, err = js.KeyValue(ctx, StateBucket); err == nil {
		b.StateLog, err = js.Stream(ctx, "KV_"+StateBucket)
	}
	if err != nil {
		return nil, fmt.Errorf("open bucket %s: %w", StateBucket, err)
	}
	return b, nil
}

// Connected reports whether NATS is reachable now.
func (b *Bus) Connected() bool { return b.Conn.IsConnected() && b.urgent.IsConnected() }

// layout is one stream: its configuration with the default limit, and the limit that was asked for.
type layout struct {
	config jetstream.StreamConfig
	bytes  int64
	// created is set once this process has made the stream, and so may shrink it.
	created bool
}

func layouts(limits Limits) []*layout {
	republished := func(name, intake, public string, bytes int64, window time.Duration) jetstream.StreamConfig {
		return jetstream.StreamConfig{
			Name: name, Subjects: []string{intake + ">"}, MaxBytes: bytes, Duplicates: window,
			SubjectTransform: &jetstream.SubjectTransformConfig{Source: intake + ">", Destination: public + ">"},
			RePublish:        &jetstream.RePublish{Source: public + ">", Destination: public + ">"},
		}
	}
	return []*layout{
		{config: jetstream.StreamConfig{
			Name: "KV_" + StateBucket, Subjects: []string{"$KV." + StateBucket + ".>"}, MaxBytes: stateBytes,
			MaxMsgsPerSubject: stateHistory, Discard: jetstream.DiscardNew, AllowRollup: true, DenyDelete: true,
		}},
		{config: republished(AlertStream, alertIntake, "vol.alert.", DefaultAlertBytes, 24*time.Hour), bytes: limits.AlertBytes},
		{config: republished(EventStream, eventIntake, "vol.", DefaultEventBytes, 30*time.Second), bytes: limits.EventBytes},
		{config: jetstream.StreamConfig{
			Name: TickStream, Subjects: []string{"vol.quote.>", "vol.curve.>", "vol.quote", "vol.curve"}, MaxBytes: DefaultTickBytes,
		}, bytes: limits.TickBytes},
	}
}

// provision shrinks the default limits of new streams, all alike, until the server has room for them.
func provision(ctx context.Context, js jetstream.JetStream, limits Limits) error {
	all := layouts(limits)
	for halvings := 0; ; halvings++ {
		var err error
		for _, l := range all {
			if err = l.apply(ctx, js, limits.Replicas, halvings); err != nil {
				err = fmt.Errorf("set up stream %s: %w", l.config.Name, err)
				break
			}
		}
		switch {
		case err == nil && halvings > 0:
			slog.Warn("NATS has little storage, so the new streams keep less than by default", "fraction", fmt.Sprintf("1/%d", 1<<halvings))
			return nil
		case !hasCode(err, codeStorageExceeded, codeAccountExceeded) && !lacksPeerStorage(err):
			return err
		case halvings == maxHalvings:
			return fmt.Errorf("%w: free some disk, or lower --tick-storage, --event-storage and --alert-storage", err)
		}
	}
}

func (l *layout) apply(ctx context.Context, js jetstream.JetStream, replicas, halvings int) error {
	bytes := cmp.Or(l.bytes, l.config.MaxBytes>>halvings)
	stream, err := js.Stream(ctx, l.config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		config := l.config
		config.MaxBytes, config.Replicas = bytes, max(replicas, 1)
		config.Metadata = map[string]string{layoutKey: layoutVersion}
		_, err = js.CreateStream(ctx, config)
		l.created = err == nil
		return err
	}
	if err != nil {
		return err
	}
	config := stream.CachedInfo().Config
	if version := config.Metadata[layoutKey]; version != layoutVersion {
		return fmt.Errorf("its layout is %q, and this release knows %q: run the release that made it, or use another NATS account", version, layoutVersion)
	}
	if l.bytes == 0 && !l.created {
		bytes = config.MaxBytes
	}
	if replicas = cmp.Or(replicas, config.Replicas); bytes != config.MaxBytes || replicas != config.Replicas {
		config.MaxBytes, config.Replicas = bytes, replicas
		_, err = js.UpdateStream(ctx, config)
	}
	return err
}
