package archive

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
)

type storedAudit struct {
	Version int           `json:"version"`
	Audit   *events.Audit `json:"audit"`
}

// Record adds an audit to its market's trail. A repeat changes nothing.
func (s *Store) Record(ctx context.Context, audit *events.Audit) error {
	b, err := s.open(ctx)
	if err != nil {
		return err
	}
	value, err := json.Marshal(storedAudit{formatVersion, audit})
	if err == nil {
		c := audit.Command // Pins that run out together differ in their nodes alone.
		identity := fmt.Appendf(nil, "%d %d %s%s%s", audit.Seq, audit.Time.UnixNano(), c.ID, c.Expiry, c.Tenor)
		_, err = b.Put(ctx, "audit."+token(audit.Market)+"."+digest(identity), value)
	}
	if err != nil {
		return fmt.Errorf("store an audit: %w", explain(err))
	}
	return nil
}

// Audits returns the newest audits of a market from one time to another, both included, newest first.
func (s *Store) Audits(ctx context.Context, market string, from, to time.Time, limit int) ([]*events.Audit, error) {
	b, err := s.open(ctx)
	if err != nil {
		return nil, err
	}
	audits := []*events.Audit{}
	err = b.each(ctx, "audit."+token(market)+".*", func(value []byte) error {
		stored := storedAudit{Audit: new(events.Audit)}
		if err := cmp.Or(json.Unmarshal(value, &stored), checkVersion(stored.Version)); err != nil {
			return err
		}
		if audit := stored.Audit; audit != nil && !audit.Time.Before(from) && !audit.Time.After(to) {
			audits = append(audits, audit)
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the audit trail: %w", err)
	}
	slices.SortFunc(audits, func(a, b *events.Audit) int { return cmp.Or(b.Time.Compare(a.Time), cmp.Compare(b.Seq, a.Seq)) })
	return audits[:min(limit, len(audits))], nil
}
