// Package archive keeps what must outlive the streams: each market's snapshots and its audit trail.
// They lie in a key-value bucket, under these keys:
//
//	snapshot.<market>.<name>              a header, as JSON
//	part.<market>.<name>.<digest>.<n>     the snapshot's events, as gzipped JSON cut into parts
//	audit.<market>.<digest>               one audit, as JSON
//
// Any number of processes may write the same thing to it, in any order.
package archive

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/nats-io/nats.go/jetstream"
)

// formatVersion is in each header and each audit.
const formatVersion = 1

// ErrNotFound means that the market has no snapshot of that name.
var ErrNotFound = errors.New("no such snapshot")

// Store is the archive. It is safe for concurrent use.
type Store struct {
	js   jetstream.JetStream
	name string

	mu     sync.Mutex
	opened *bucket
	// recent holds the contents last read, newest last, as a pricer asks one snapshot many questions.
	recent []cached
}

type bucket struct {
	jetstream.KeyValue
	log jetstream.Stream
}

// New returns the archive in a bucket, which need not exist until it is used.
func New(js jetstream.JetStream, bucket string) *Store { return &Store{js: js, name: bucket} }

func (s *Store) open(ctx context.Context) (*bucket, error) {
	s.mu.Lock()
	b := s.opened
	s.mu.Unlock()
	if b != nil {
		return b, nil
	}
	b = new(bucket)
	var err error
	if b.KeyValue, err = s.js.KeyValue(ctx, s.name); err == nil {
		b.log, err = s.js.Stream(ctx, "KV_"+s.name)
	}
	if err != nil {
		return nil, fmt.Errorf("open bucket %s: %w", s.name, err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.opened = b
	return b, nil
}

// each visits the value of every key that fits a pattern.
func (b *bucket) each(ctx context.Context, pattern string, visit func(value []byte) error) error {
	watcher, err := b.Watch(ctx, pattern, jetstream.IgnoreDeletes())
	if err != nil {
		return err
	}
	defer func() {
		_ = watcher.Stop()            // It fails only if the watch has ended.
		for range watcher.Updates() { //nolint:revive // Its sender must not be left waiting.
		}
	}()
	for entry := range watcher.Updates() {
		if entry == nil { // the end of what was stored
			return nil
		}
		if err := visit(entry.Value()); err != nil {
			return fmt.Errorf("%s: %w", entry.Key(), err)
		}
	}
	return errors.Join(errors.New("the reading was cut short"), ctx.Err())
}

// purge frees the space of the keys that fit a pattern, and leaves no marker.
func (b *bucket) purge(ctx context.Context, pattern string) error {
	return b.log.Purge(ctx, jetstream.WithPurgeSubject("$KV."+b.Bucket()+"."+pattern))
}

// explain names the remedy for a full bucket.
func explain(err error) error {
	if err != nil && strings.Contains(err.Error(), "maximum bytes exceeded") {
		return fmt.Errorf("the archive is full: delete snapshots, or raise --archive-storage (%w)", err)
	}
	return err
}

// token spells any text as one token of a key.
func token(text string) string {
	var spelt strings.Builder
	for _, c := range []byte(text) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-' || c == '_' {
			spelt.WriteByte(c)
		} else {
			fmt.Fprintf(&spelt, "=%02X", c)
		}
	}
	return spelt.String()
}

func digest(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:12])
}

func checkVersion(version int) error {
	if version != formatVersion {
		return fmt.Errorf("its format is %d, and this release reads %d: run the release that wrote it", version, formatVersion)
	}
	return nil
}
