package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// ArchiveBucket holds the snapshots and the audit trail. Nothing in it expires.
	ArchiveBucket = "VOL_ARCHIVE"
	// DefaultArchiveBytes is the limit of a new archive.
	DefaultArchiveBytes = 256 << 20
)

// provisionArchive creates the archive, smaller than the default if NATS has little room, or applies
// the limits that are not zero.
func provisionArchive(ctx context.Context, js jetstream.JetStream, limits Limits) error {
	bytes, replicas := limits.ArchiveBytes, limits.Replicas
	stream, err := js.Stream(ctx, "KV_"+ArchiveBucket)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		err = createArchive(ctx, js, bytes, replicas)
	case err == nil:
		old := stream.CachedInfo().Config
		config := old
		config.MaxBytes = cmp.Or(bytes, old.MaxBytes)
		config.Replicas = cmp.Or(replicas, old.Replicas)
		if config.MaxBytes != old.MaxBytes || config.Replicas != old.Replicas {
			_, err = js.UpdateStream(ctx, config)
		}
	}
	if lacksStorage(err) && bytes == 0 {
		// The streams of an earlier release may have all the room, and the marks matter more.
		slog.Error("NATS has no room for snapshots, closes or the audit trail: give it more storage, and restart")
		return nil
	}
	if err != nil {
		return fmt.Errorf("set up bucket %s: %w", ArchiveBucket, err)
	}
	return nil
}

func createArchive(ctx context.Context, js jetstream.JetStream, bytes int64, replicas int) error {
	// A bucket made by hand, because the usual one lets a replica that is behind answer reads.
	config := jetstream.StreamConfig{
		Name: "KV_" + ArchiveBucket, Subjects: []string{"$KV." + ArchiveBucket + ".>"}, Replicas: max(replicas, 1),
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, AllowRollup: true, DenyDelete: true,
	}
	for halvings := 0; ; halvings++ {
		config.MaxBytes = cmp.Or(bytes, DefaultArchiveBytes>>halvings)
		_, err := js.CreateStream(ctx, config)
		if !lacksStorage(err) || bytes != 0 || halvings == maxHalvings {
			return err
		}
	}
}
