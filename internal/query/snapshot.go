package query

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/model/period"
)

// Page is an events.Snapshot whose events are already encoded.
type Page struct {
	Forwards json.RawMessage   `json:"forwards,omitempty"`
	Smiles   []json.RawMessage `json:"smiles"`
	Next     string            `json:"next,omitempty"`
	Stalled  *events.Stall     `json:"stalled,omitempty"`
}

// Snapshot returns as many of the latest events as fit in about maxBytes, and at least one.
func (m *Market) Snapshot(q events.SnapshotQuery, maxBytes int) (*Page, error) {
	const framing = 512 // the page's own keys, Next and Stalled
	forwards, smiles := m.Latest()
	forwards, smiles = update.EndedForwards(forwards), update.EndedSmiles(smiles)
	page := &Page{Smiles: []json.RawMessage{}, Stalled: m.Stall()}
	var err error
	if q.After != "" {
		expiry, tenor, _ := strings.Cut(q.After, "x")
		after, err := period.ParseNode(expiry, tenor)
		if err != nil {
			return nil, refuse(events.CodeBadQuery, "after must be the next of the page before, not %.40q", q.After)
		}
		smiles = slices.DeleteFunc(smiles, func(s *events.Smile) bool {
			node, _ := period.ParseNode(s.Expiry, s.Tenor) // checked on the way in
			return node.Compare(after) <= 0
		})
	} else if forwards != nil {
		if page.Forwards, err = codec.Append(nil, forwards); err != nil {
			return nil, err
		}
	}
	size := framing + len(page.Forwards)
	for i, smile := range smiles {
		body, err := codec.Append(nil, smile)
		if err != nil {
			return nil, err
		}
		if size += len(body) + 1; size > maxBytes && i > 0 {
			page.Next = smiles[i-1].Expiry + "x" + smiles[i-1].Tenor
			break
		}
		page.Smiles = append(page.Smiles, body)
	}
	return page, nil
}
