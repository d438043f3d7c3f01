package lease

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"

	"github.com/nats-io/nats.go/jetstream"
)

const documentVersion = 1

// ErrNewer marks a record that a later release wrote.
var ErrNewer = errors.New("written by a newer volstream")

// errRaced means that another member wrote first.
var errRaced = errors.New("another replica wrote first")

// document is a map by market, stored under one key and changed by compare-and-set.
type document[T any] struct {
	bucket   jetstream.KeyValue
	key      string
	revision uint64
	entries  map[string]T
}

type storedDocument[T any] struct {
	Version int          `json:"version"`
	Markets map[string]T `json:"markets"`
}

func (d *document[T]) read(ctx context.Context) error {
	entry, err := d.bucket.Get(ctx, d.key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		d.revision = 0
		d.entries = map[string]T{}
		return nil
	}
	if err != nil {
		return fmt.Errorf("read %s: %w", d.key, err)
	}
	if entry.Revision() == d.revision {
		return nil
	}
	var stored storedDocument[T]
	err = json.Unmarshal(entry.Value(), &stored)
	if stored.Version > documentVersion {
		return fmt.Errorf("read %s: %w (format %d, and this one reads %d)", d.key, ErrNewer, stored.Version, documentVersion)
	}
	if err != nil || stored.Markets == nil {
		slog.Error("a record in the state bucket is damaged, and will be rebuilt", "key", d.key, "error", err)
		stored.Markets = map[string]T{}
	}
	d.revision = entry.Revision()
	d.entries = stored.Markets
	return nil
}

// write stores the entries if nobody has written since the last read or write.
func (d *document[T]) write(ctx context.Context, entries map[string]T) error {
	body, err := json.Marshal(storedDocument[T]{Version: documentVersion, Markets: entries})
	if err != nil {
		return err
	}
	var revision uint64
	if d.revision == 0 {
		revision, err = d.bucket.Create(ctx, d.key, body)
	} else {
		revision, err = d.bucket.Update(ctx, d.key, body, d.revision)
	}
	if errors.Is(err, jetstream.ErrKeyExists) || errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		err = errRaced
	}
	if err != nil {
		return fmt.Errorf("write %s: %w", d.key, err)
	}
	d.revision = revision
	d.entries = entries
	return nil
}
