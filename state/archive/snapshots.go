package archive

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// partSize leaves ample room under NATS's default limit of 1 MB a message.
	partSize = 512 << 10
	// maxCached is the number of snapshots that stay decoded.
	maxCached = 4
)

type cached struct {
	digest  string
	content *Content
}

func headerKey(market, name string) string { return "snapshot." + token(market) + "." + token(name) }

// partKey takes a part's number, or a wildcard.
func partKey(h *header, part string) string {
	return "part." + token(h.Info.Market) + "." + token(h.Info.Name) + "." + h.Digest + "." + part
}

// header is nil, with a revision of zero, for a name that was never used.
func (b *bucket) header(ctx context.Context, market, name string) (h *header, revision uint64, err error) {
	entry, err := b.Get(ctx, headerKey(market, name))
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return nil, 0, nil
	}
	if err != nil {
		return nil, 0, err
	}
	h, err = readHeader(entry.Value())
	return h, entry.Revision(), err
}

func (s *Store) standing(ctx context.Context, market, name string) (*bucket, *header, uint64, error) {
	b, err := s.open(ctx)
	if err != nil {
		return nil, nil, 0, err
	}
	h, revision, err := b.header(ctx, market, name)
	if err == nil && (h == nil || h.deleted()) {
		err = ErrNotFound
	}
	return b, h, revision, err
}

// Put stores a snapshot in place of an earlier one of its name. It changes nothing if the name has
// been used or deleted since the snapshot's origin, except to bring the same snapshot a closer LMM.
func (s *Store) Put(ctx context.Context, snapshot *Snapshot) error {
	b, err := s.open(ctx)
	if err == nil {
		err = b.put(ctx, snapshot)
	}
	if err != nil {
		return fmt.Errorf("store snapshot %q: %w", snapshot.Name, explain(err))
	}
	return nil
}

// put writes the header last, so that a reader never finds half a snapshot.
func (b *bucket) put(ctx context.Context, snapshot *Snapshot) error {
	old, revision, err := b.header(ctx, snapshot.Market, snapshot.Name)
	if err != nil || old != nil && !old.yieldsTo(snapshot) {
		return err
	}
	blob, err := pack(&snapshot.Content)
	if err != nil {
		return err
	}
	h := &header{Version: formatVersion, Info: snapshot.Info, Origin: snapshot.Origin, Digest: digest(blob)}
	for part := range slices.Chunk(blob, partSize) {
		if _, err := b.Put(ctx, partKey(h, strconv.Itoa(h.Parts)), part); err != nil {
			return err
		}
		h.Parts++
	}
	if err := b.swap(ctx, h, revision); err != nil || old == nil || old.deleted() || old.Digest == h.Digest {
		return err
	}
	return b.purge(ctx, partKey(old, "*"))
}

func (b *bucket) swap(ctx context.Context, h *header, revision uint64) error {
	value, err := json.Marshal(h)
	if err == nil {
		_, err = b.Update(ctx, headerKey(h.Info.Market, h.Info.Name), value, revision)
	}
	return err
}

// Describe returns a snapshot's description, or ErrNotFound.
func (s *Store) Describe(ctx context.Context, market, name string) (Info, error) {
	_, h, _, err := s.standing(ctx, market, name)
	if err != nil {
		return Info{}, err
	}
	return h.Info, nil
}

// Get returns a snapshot, whose events must not be changed, or ErrNotFound.
func (s *Store) Get(ctx context.Context, market, name string) (*Snapshot, error) {
	snapshot, err := s.get(ctx, market, name)
	if errors.Is(err, jetstream.ErrKeyNotFound) { // It was replaced while it was being read.
		snapshot, err = s.get(ctx, market, name)
	}
	if err != nil {
		return nil, fmt.Errorf("read snapshot %q: %w", name, err)
	}
	return snapshot, nil
}

func (s *Store) get(ctx context.Context, market, name string) (*Snapshot, error) {
	b, h, _, err := s.standing(ctx, market, name)
	if err != nil {
		return nil, err
	}
	content := s.recall(h.Digest)
	if content == nil {
		var blob []byte
		for part := range h.Parts {
			entry, err := b.Get(ctx, partKey(h, strconv.Itoa(part)))
			if err != nil {
				return nil, fmt.Errorf("part %d: %w", part, err)
			}
			blob = append(blob, entry.Value()...)
		}
		if content, err = unpack(blob); err != nil {
			return nil, fmt.Errorf("it is damaged: %w", err)
		}
		s.remember(cached{h.Digest, content})
	}
	return &Snapshot{Info: h.Info, Content: *content, Origin: h.Origin}, nil
}

func (s *Store) recall(digest string) *Content {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.recent {
		if c.digest == digest {
			return c.content
		}
	}
	return nil
}

func (s *Store) remember(c cached) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.recent) == maxCached {
		s.recent = slices.Delete(s.recent, 0, 1)
	}
	s.recent = append(s.recent, c)
}

// List describes a market's snapshots, newest first by the market's clock.
func (s *Store) List(ctx context.Context, market string) ([]Info, error) {
	b, err := s.open(ctx)
	if err != nil {
		return nil, err
	}
	infos := []Info{}
	err = b.each(ctx, "snapshot."+token(market)+".*", func(value []byte) error {
		h, err := readHeader(value)
		if err == nil && !h.deleted() {
			infos = append(infos, h.Info)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("list the snapshots: %w", err)
	}
	slices.SortFunc(infos, func(a, b Info) int { return cmp.Or(b.Time.Compare(a.Time), b.Taken.Compare(a.Taken)) })
	return infos, nil
}

// Delete frees a snapshot's space, or returns ErrNotFound.
func (s *Store) Delete(ctx context.Context, market, name string) error {
	b, h, revision, err := s.standing(ctx, market, name)
	if err == nil {
		// The parts go first, since a full bucket takes no new header.
		err = b.purge(ctx, partKey(h, "*"))
	}
	if err == nil {
		err = b.swap(ctx, &header{Version: formatVersion, Info: Info{Market: market, Name: name}, Origin: h.Origin}, revision)
	}
	if err != nil {
		return fmt.Errorf("delete snapshot %q: %w", name, err)
	}
	return nil
}
