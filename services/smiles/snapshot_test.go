package smiles

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/smile"
)

func TestEveryNodeGetsItsOwnParametersBack(t *testing.T) {
	r := newRig(t, testMarket, DefaultSettings())
	r.apply(flatCurve(monday, testForward))
	for i, label := range []string{"4Yx2Y", "4Yx5Y", "4Yx10Y", "5Yx2Y", "5Yx5Y", "5Yx10Y"} {
		r.apply(sabrQuotes(label, monday, 0.1*float64(i-3), 0.3+0.03*float64(i), ladder...))
	}
	r.feed()
	before := r.core.Latest()
	r.restart(DefaultSettings())
	if got := r.feed(); got != "" || len(r.other) > 0 {
		t.Errorf("a restart published %q and %v", got, r.other)
	}
	if diff := cmp.Diff(before, r.core.Latest(), cmpopts.EquateApprox(0, 1e-5), cmpopts.IgnoreTypes(events.SmileFit{})); diff != "" {
		t.Error(diff)
	}
	if !strings.HasPrefix(r.feed(quotes("5Yx5Y", later, 0, 91*bp)), "5Yx5Y") || r.smiles["5Yx5Y"].Fit.Start != events.StartWarm {
		t.Errorf("the next fit was %+v", r.smiles["5Yx5Y"].Fit)
	}
}

func TestNewSettingsRefitTheRestoredBook(t *testing.T) {
	r := row(t)
	settings := DefaultSettings()
	settings.Smile.Beta, settings.Conventions.SpotLag = smile.FixedAt(0.25), new(0)
	r.restart(settings)
	if got := r.feed(); len(strings.Fields(got)) != 5 || len(r.other) != 1 || r.smiles["5Yx15Y"].Params.Beta != 0.25 {
		t.Errorf("published %q and %v", got, r.other)
	}
}

func TestRestoreRefusesWhatItCannotRead(t *testing.T) {
	saved, err := row(t).core.Snapshot()
	if err != nil {
		t.Fatal(err)
	}
	var newer bytes.Buffer
	if err := gob.NewEncoder(&newer).Encode(snapshotVersion + 1); err != nil {
		t.Fatal(err)
	}
	for want, data := range map[string][]byte{"EOF": saved[:len(saved)/2], fmt.Sprint("version ", snapshotVersion+1): newer.Bytes()} {
		if err := newRig(t, testMarket, DefaultSettings()).core.Restore(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// richMarket uses every part of the first stored form.
func richMarket(t *testing.T, settings Settings) *rig {
	r := row(t)
	r.restart(settings)
	discount := flatCurve(later, 0.038)
	discount.Role, discount.Type, discount.Replace = events.RoleDiscount, events.CurveZero, true
	black := quotes("1Yx1Y", later, 0, 0.15)
	black.Type, black.Shift, black.Forward, black.Source, black.ID, black.Replace = events.QuoteLognormal, 0.02, new(0.041), "broker", "a1", true
	premium := quotes("5Yx2Y", later)
	premium.Type, premium.Side = events.QuotePremium, events.SidePayer
	premium.Quotes = []events.Quote{{Strike: new(0.045), Bid: new(0.0124), Ask: new(0.0126)}, {Offset: new(200 * bp), Remove: true}}
	r.feed(discount, black, premium, quotes("5Yx10Y", monday.Add(time.Hour), 0, 93*bp))
	return r
}

// restoreFixture opens what a released version stored, which must never be written again.
func restoreFixture(t *testing.T, path string, settings Settings, seq uint64) *rig {
	saved, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	r := newRig(t, testMarket, settings)
	if err := r.core.Restore(saved); err != nil {
		t.Fatal(err)
	}
	r.seq = seq
	return r
}

// The first version marked plainly, so that is what gives the book that it stored.
func TestAVersion1SnapshotOpensWhole(t *testing.T) {
	settings := plainSettings()
	settings.Smile.Beta = smile.Choice{Mode: smile.History}
	live := richMarket(t, settings)
	restored := restoreFixture(t, "testdata/snapshot-v1.gob", settings, live.seq)
	state := func(r *rig) any { return []any{r.core.book.State(), r.core.backbones} }
	storedOnly := cmp.FilterPath(func(p cmp.Path) bool {
		field, ok := p.Last().(cmp.StructField)
		return ok && (field.Name()[0] >= 'a' || field.Name() == "Marking" || field.Name() == "Tracks")
	}, cmp.Ignore())
	if diff := cmp.Diff(state(live), state(restored), storedOnly, cmpopts.EquateApprox(1e-9, 0), cmpopts.EquateEmpty()); diff != "" {
		t.Error(diff)
	}

	settings.Quotes = DefaultSettings().Quotes
	upgraded := restoreFixture(t, "testdata/snapshot-v1.gob", settings, live.seq)
	for _, r := range []*rig{live, restored, upgraded} {
		r.feed(flatCurve(monday.Add(2*time.Hour), 0.0405))
		if gap, where := largestGap(t, live.smiles, r.smiles); !(gap <= 0.001*bp) || r.smiles["5Yx2Y"].Fit.Start != events.StartWarm {
			t.Errorf("%s is %.4f bp away; the fit of 5Yx2Y was %+v", where, gap/bp, r.smiles["5Yx2Y"].Fit)
		}
	}
	before := upgraded.smiles["5Yx15Y"].ATM
	upgraded.feed(quotes("5Yx10Y", monday.Add(5*time.Hour), 0, 94*bp))
	if s := upgraded.smiles["5Yx15Y"]; s.Mark.Basis != events.BasisFollowed || !(s.ATM > before+0.5*bp) {
		t.Errorf("after the upgrade a neighbour of a tick is at %+v", s)
	}
}
