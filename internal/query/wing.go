package query

import (
	"slices"

	"github.com/volstream/volstream/events"
)

// wingVol answers from the smiles of a tenor whose high wing its CMS swaps have pinned. They are those of
// the last convexity event, as the answer's time and sequence number say.
func (m *Market) wingVol(q events.VolQuery) (*events.VolAnswer, error) {
	node, err := check(q)
	if err != nil {
		return nil, err
	}
	if q.QuoteSensitivities {
		return nil, refuse(events.CodeBadQuery, "a smile with a CMS wing has no quote sensitivities")
	}
	m.mu.Lock()
	event, c := m.convexity, m.curves
	m.mu.Unlock()
	i := -1
	if event != nil {
		i = slices.IndexFunc(event.Tenors, func(t events.CMSTenor) bool { return t.Tenor == node.Tenor.String() && len(t.Smiles) > 0 })
	}
	if i < 0 {
		return nil, refuse(events.CodeNoData, "no CMS swap pins the wing of the %s tenor of market %s", node.Tenor, m.name)
	}
	tenor := &event.Tenors[i]
	smiles := make([]events.Event, len(tenor.Smiles))
	for i, s := range tenor.Smiles {
		smiles[i] = &events.Smile{
			Market: m.name, Expiry: s.Expiry, Tenor: tenor.Tenor, Time: event.Time, Seq: event.Seq,
			Status: tenor.Status, Reason: tenor.Reason, Model: s.Model, Forward: s.Forward, Years: s.Years, Params: s.Params,
		}
	}
	pinned := NewMarket(m.name, nil)
	pinned.curves = c
	pinned.SetStall(m.instrumentsStall.Load())
	if err := pinned.Update(smiles...); err != nil {
		return nil, refuse(events.CodeOutsideModel, "%v", err)
	}
	q.CMSWing = false
	return pinned.Vol(q)
}
