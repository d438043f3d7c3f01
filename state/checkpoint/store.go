// Package checkpoint keeps each service's state for each market in a key-value bucket. The bucket's
// history holds the fallbacks, and compare-and-set keeps a deposed owner from writing.
package checkpoint

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// partSize leaves ample room under NATS's default limit of 1 MB a message.
	partSize     = 512 << 10
	loadTimeout  = 5 * time.Second
	partsMagic   = "VSCL"
	maxPartCount = 1024
)

// ErrSuperseded means that the stored checkpoint is not the one that this store last saw: another
// owner has written it, or a write of its own succeeded without an answer. Load it again.
var ErrSuperseded = errors.New("the stored checkpoint has changed")

// Store holds the checkpoints of one service for one market. It is for one goroutine at a time.
type Store struct {
	bucket   jetstream.KeyValue
	log      jetstream.Stream
	key      string
	revision uint64
	// head is the value that Load found, until it is replaced. Of later ones only a list of parts is kept.
	head []byte
}

// partList stands in for a checkpoint too large for one value. It lists the revisions of its parts.
type partList struct {
	Revisions []uint64 `json:"revisions"`
}

// New returns the store of a service and market. log is the stream behind the bucket.
func New(bucket jetstream.KeyValue, log jetstream.Stream, service, market string) *Store {
	return &Store{bucket: bucket, log: log, key: "checkpoint." + service + "." + market}
}

// Key is the checkpoint's key in the bucket.
func (s *Store) Key() string { return s.key }

// Load returns the newest checkpoint that is intact and that restore accepts, or nil if there is
// none, with the reasons why newer ones were passed over.
func (s *Store) Load(ctx context.Context, restore func(*Checkpoint) error) (found *Checkpoint, damage []error, err error) {
	s.revision = 0
	s.head = nil
	last, err := s.log.GetLastMsgForSubject(ctx, s.subject(s.key))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil, nil
	}
	if err != nil {
		return nil, nil, fmt.Errorf("load %s: %w", s.key, err)
	}
	s.revision = last.Sequence
	candidates := [][]byte{last.Data}
	for i := 0; i < len(candidates) && len(candidates[i]) > 0; i++ { // An empty value is a deletion.
		found, problem, err := s.open(ctx, candidates[i], restore)
		if err != nil {
			return nil, nil, fmt.Errorf("load %s: %w", s.key, err)
		}
		if problem == nil {
			s.head = candidates[i]
			return found, damage, nil
		}
		damage = append(damage, problem)
		if i == 0 {
			if candidates, err = s.appendOlder(ctx, candidates); err != nil {
				return nil, nil, fmt.Errorf("load the fallbacks of %s: %w", s.key, err)
			}
		}
	}
	return nil, damage, nil
}

func (s *Store) appendOlder(ctx context.Context, values [][]byte) ([][]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, loadTimeout)
	defer cancel()
	history, err := s.bucket.History(ctx, s.key)
	for _, entry := range slices.Backward(history) {
		if entry.Revision() < s.revision {
			values = append(values, entry.Value())
		}
	}
	return values, errors.Join(err, ctx.Err())
}

// open tells a problem of the checkpoint, for which there are fallbacks, from a failure to read it.
func (s *Store) open(ctx context.Context, head []byte, restore func(*Checkpoint) error) (c *Checkpoint, problem, err error) {
	blob := head
	if list, isList := parseList(head); isList {
		blob = nil
		for _, revision := range list.Revisions {
			part, err := s.log.GetMsg(ctx, revision)
			if errors.Is(err, jetstream.ErrMsgNotFound) {
				return nil, errors.New("a part is missing"), nil
			}
			if err != nil {
				return nil, nil, err
			}
			blob = append(blob, part.Data...)
		}
	}
	if c, problem = decode(blob); errors.Is(problem, ErrNewer) {
		return nil, nil, problem
	}
	if problem == nil {
		problem = restore(c)
	}
	return c, problem, nil
}

func parseList(head []byte) (list partList, ok bool) {
	text, ok := bytes.CutPrefix(head, []byte(partsMagic))
	return list, ok && json.Unmarshal(text, &list) == nil && len(list.Revisions) > 0 && len(list.Revisions) <= maxPartCount
}

// Claim follows Load, and writes again what that found, so that an earlier owner's next Save fails.
func (s *Store) Claim(ctx context.Context) error { return s.swap(ctx, s.head) }

// Save replaces the checkpoint, unless somebody else has since this store's Load.
func (s *Store) Save(ctx context.Context, c *Checkpoint) error {
	head, err := encode(c)
	if err == nil && len(head) > partSize {
		head, err = s.putParts(ctx, head)
	}
	if err != nil {
		return fmt.Errorf("save %s: %w", s.key, err)
	}
	previous := s.head
	if err := s.swap(ctx, head); err != nil {
		return err
	}
	if list, isList := parseList(previous); isList {
		// Parts older than the fallback's are of no use. The next purge takes any that this one leaves.
		_ = s.log.Purge(ctx, jetstream.WithPurgeSubject(s.subject(s.key+".>")),
			jetstream.WithPurgeSequence(list.Revisions[0]))
	}
	return nil
}

func (s *Store) putParts(ctx context.Context, blob []byte) ([]byte, error) {
	// Named by checksum, so that no writer displaces another's parts.
	prefix := fmt.Sprintf("%s.%x.", s.key, blob[len(magic):sumEnd])
	var list partList
	for part := range slices.Chunk(blob, partSize) {
		revision, err := s.bucket.Put(ctx, prefix+strconv.Itoa(len(list.Revisions)), part)
		if err != nil {
			return nil, err
		}
		list.Revisions = append(list.Revisions, revision)
	}
	text, err := json.Marshal(list)
	return append([]byte(partsMagic), text...), err
}

func (s *Store) swap(ctx context.Context, head []byte) error {
	revision, err := s.bucket.Update(ctx, s.key, head, s.revision)
	var api *jetstream.APIError
	switch {
	case err == nil:
		s.revision = revision
		s.head = nil
		if _, isList := parseList(head); isList {
			s.head = head
		}
		return nil
	case errors.As(err, &api) && api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence:
		err = ErrSuperseded
	}
	return fmt.Errorf("save %s: %w", s.key, err)
}

// DeleteMarket removes every service's checkpoints of a market. log is the stream behind the bucket.
func DeleteMarket(ctx context.Context, bucket jetstream.KeyValue, log jetstream.Stream, market string) error {
	subject := "$KV." + bucket.Bucket() + ".checkpoint.*." + market
	err := errors.Join(log.Purge(ctx, jetstream.WithPurgeSubject(subject)),
		log.Purge(ctx, jetstream.WithPurgeSubject(subject+".>")))
	if err != nil {
		return fmt.Errorf("delete the checkpoints of %s: %w", market, err)
	}
	return nil
}

func (s *Store) subject(key string) string { return "$KV." + s.bucket.Bucket() + "." + key }
