package smiles

import (
	"bytes"
	"encoding/gob"
	"flag"
	"fmt"
	"math"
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
	if r.feed(quotes("5Yx5Y", later, 0, 91*bp)) != "5Yx5Y" || r.smiles["5Yx5Y"].Fit.Start != events.StartWarm {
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

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of a new snapshot version")

// richMarket uses every part of the stored form.
func richMarket(t *testing.T) (*rig, Settings) {
	settings := DefaultSettings()
	settings.Smile.Beta = smile.Choice{Mode: smile.History}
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
	return r, settings
}

// The fixture is what a released version stored. It must never be written again.
func TestAVersion1SnapshotOpensWhole(t *testing.T) {
	const path = "testdata/snapshot-v1.gob"
	live, settings := richMarket(t)
	if *writeFixture {
		if saved, err := live.core.Snapshot(); err != nil || os.WriteFile(path, saved, 0o644) != nil {
			t.Fatalf("write %s: %v", path, err)
		}
	}
	saved, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	restored := newRig(t, testMarket, settings)
	if err := restored.core.Restore(saved); err != nil {
		t.Fatal(err)
	}
	state := func(r *rig) any { return []any{r.core.book.State(), r.core.backbones} }
	storedOnly := cmp.FilterPath(func(p cmp.Path) bool {
		field, ok := p.Last().(cmp.StructField)
		return ok && field.Name()[0] >= 'a'
	}, cmp.Ignore())
	if diff := cmp.Diff(state(live), state(restored), storedOnly, cmpopts.EquateApprox(1e-9, 0), cmpopts.EquateEmpty()); diff != "" {
		t.Error(diff)
	}
	restored.seq = live.seq
	for _, r := range []*rig{live, restored} {
		r.feed(flatCurve(monday.Add(2*time.Hour), 0.0405))
	}
	if gap, where := largestGap(t, live.smiles, restored.smiles); math.Abs(gap) > 0.001*bp || restored.smiles["5Yx2Y"].Fit.Start != events.StartWarm {
		t.Errorf("%s is %.4f bp away; the fit of 5Yx2Y was %+v", where, gap/bp, restored.smiles["5Yx2Y"].Fit)
	}
}
