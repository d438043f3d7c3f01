package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/services"
)

// Services publish outside vol.>, and the stream republishes what it accepts. Otherwise plain
// subscribers would see an event that the stream refused from a deposed owner.
const (
	eventIntake = "volstream.event."
	alertIntake = "volstream.alert."
)

// The default limits, in bytes.
const (
	DefaultTickBytes = 1 << 30
	// DefaultEventBytes outlasts a weekend without InfluxDB; docs/operations.md gives the rate.
	DefaultEventBytes = 32 << 30
	DefaultAlertBytes = 128 << 20

	// baseEventBytes is the event stream's share when room is short, and was the first release's default.
	baseEventBytes = 2 << 30
	stateBytes     = 512 << 20
	// The defaults are halved at most this often to fit a small server.
	maxHalvings = 7
)

const (
	layoutKey     = "volstream_layout"
	layoutVersion = "1"
	// sizedKey marks an event stream whose limit has been settled, so that it is not raised to the default.
	sizedKey = "volstream_sized"
	// stateHistory is the number of values kept per key: a checkpoint and its fallbacks.
	stateHistory = 3
)

// Limits size the streams. Zero leaves an existing stream as it is, and gives a new one the default.
type Limits struct {
	TickBytes, EventBytes, AlertBytes int64
	ArchiveBytes                      int64
	Replicas                          int
}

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
	state := jetstream.StreamConfig{
		Name: "KV_" + StateBucket, Subjects: []string{"$KV." + StateBucket + ".>"}, MaxBytes: stateBytes,
		MaxMsgsPerSubject: stateHistory, Discard: jetstream.DiscardNew, AllowRollup: true, DenyDelete: true,
	}
	ticks := jetstream.StreamConfig{Name: TickStream, MaxBytes: DefaultTickBytes}
	for _, kind := range services.TickKinds() {
		ticks.Subjects = append(ticks.Subjects, "vol."+string(kind)+".>", "vol."+string(kind))
	}
	return []*layout{
		{config: state},
		{config: republished(AlertStream, alertIntake, "vol.alert.", DefaultAlertBytes, 24*time.Hour), bytes: limits.AlertBytes},
		{config: republished(EventStream, eventIntake, "vol.", baseEventBytes, 30*time.Second), bytes: limits.EventBytes},
		{config: ticks, bytes: limits.TickBytes},
	}
}

// provision shrinks the default limits of new streams, all alike, until the server has room for them.
// The event stream then gets what room is left.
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
		case err == nil:
			if halvings > 0 {
				slog.Warn("NATS has little storage, so the new streams keep less than by default",
					"fraction", fmt.Sprintf("1/%d", 1<<halvings))
			}
			if err := provisionArchive(ctx, js, limits); err != nil {
				return err
			}
			return completeEvents(ctx, js, limits.EventBytes == 0)
		case !lacksStorage(err):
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
		config.MaxBytes = bytes
		config.Replicas = max(replicas, 1)
		config.Metadata = map[string]string{layoutKey: layoutVersion}
		_, err = js.CreateStream(ctx, config)
		l.created = err == nil
		return err
	}
	if err != nil {
		return err
	}
	old := stream.CachedInfo().Config
	if version := old.Metadata[layoutKey]; version != layoutVersion {
		return fmt.Errorf("its layout is %q, and this release knows %q: run the release that made it, or use another NATS account",
			version, layoutVersion)
	}
	config := old
	config.Replicas = cmp.Or(replicas, old.Replicas)
	if l.bytes != 0 || l.created {
		config.MaxBytes = bytes
	}
	for _, subject := range l.config.Subjects {
		if !slices.Contains(old.Subjects, subject) {
			config.Subjects = append(slices.Clip(config.Subjects), subject)
		}
	}
	if !reflect.DeepEqual(config, old) {
		_, err = js.UpdateStream(ctx, config)
	}
	return err
}

// completeEvents sets what can be known only once the streams exist: how the event stream is fenced,
// and how much of its default limit the server has room for. That limit is raised once at most.
func completeEvents(ctx context.Context, js jetstream.JetStream, byDefault bool) error {
	stream, err := js.Stream(ctx, EventStream)
	if err != nil {
		return fmt.Errorf("set up stream %s: %w", EventStream, err)
	}
	old := stream.CachedInfo().Config
	config := old
	config.Metadata = maps.Clone(old.Metadata)
	config.Metadata[sizedKey] = "true"
	if fencesByID(js.Conn(), &old) {
		config.Duplicates = max(old.Duplicates, fenceWindow)
	}
	if byDefault && old.Metadata[sizedKey] == "" && old.MaxBytes == baseEventBytes {
		config.MaxBytes, err = roomForEvents(ctx, js, config)
	}
	if err == nil && !reflect.DeepEqual(config, old) {
		_, err = js.UpdateStream(ctx, config)
	}
	if err != nil {
		return fmt.Errorf("set up stream %s: %w", EventStream, err)
	}
	return nil
}

// roomForEvents halves the default limit until the server takes it with some room to spare. Only an
// attempt tells how much room a server has.
func roomForEvents(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (int64, error) {
	bytes := int64(DefaultEventBytes)
	for ; bytes > baseEventBytes; bytes /= 2 {
		config.MaxBytes = bytes + stateBytes
		if olderThan(js.Conn(), 15) {
			// Without max_file_store such a server goes by the free disk at each start, as if the stream
			// were empty, and leaves out a stream whose limit is above that.
			config.MaxBytes += bytes
		}
		_, err := js.UpdateStream(ctx, config)
		if err == nil {
			break
		}
		if !lacksStorage(err) {
			return 0, err
		}
	}
	if bytes < DefaultEventBytes {
		slog.Warn("NATS has too little storage for the event stream's default limit, so history outlasts a shorter "+
			"outage of InfluxDB; see --event-storage", "gibibytes", bytes>>30, "default", DefaultEventBytes>>30)
	}
	return bytes, nil
}
