package lease

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
)

func names(prefix string, n int) []string {
	list := make([]string, n)
	for i := range list {
		list[i] = fmt.Sprint(prefix, i)
	}
	return list
}

func TestShareIsEvenAgreedAndMovesFewest(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		markets, members := names("m", rapid.IntRange(0, 30).Draw(t, "markets")), names("r", rapid.IntRange(1, 6).Draw(t, "members"))
		owners, before := map[string]string{}, map[string]int{}
		for _, market := range markets {
			owners[market] = rapid.SampledFrom(append([]string{"", "dead"}, members...)).Draw(t, market)
			before[owners[market]]++
		}
		targets := share(markets, members, owners)
		after, kept := map[string]int{}, map[string]int{}
		for _, market := range markets {
			if after[targets[market]]++; targets[market] == owners[market] {
				kept[owners[market]]++
			}
		}
		total := 0
		for _, member := range members {
			total += after[member]
			if least := len(markets) / len(members); after[member] < least || after[member] > least+1 || kept[member] != min(before[member], after[member]) {
				t.Fatalf("%s goes from %d to %d markets, and keeps %d", member, before[member], after[member], kept[member])
			}
		}
		reordered := share(rapid.Permutation(markets).Draw(t, "order"), rapid.Permutation(members).Draw(t, "view"), owners)
		if total != len(markets) || !maps.Equal(reordered, targets) || !maps.Equal(share(markets, members, targets), targets) {
			t.Fatalf("%v is incomplete, depends on the order, or is not stable", targets)
		}
	})
}

// member is a replica whose heartbeats the test drives.
type member struct {
	*Table
	t    *testing.T
	conn *nats.Conn
}

func join(t *testing.T, url string) member {
	t.Helper()
	conn := testenv.Connect(t, url)
	b, err := bus.Open(t.Context(), conn, conn, bus.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	group, err := Join(conn, []string{"smiles"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return member{NewTable(group, b.State, "smiles"), t, conn}
}

// await balances two markets until their standings, in either order, are those wanted.
func (m member) await(busy bool, want ...Standing) {
	m.t.Helper()
	testenv.Eventually(m.t, func() error {
		standings, err := m.Balance(m.t.Context(), []string{"A", "B"}, func(string) bool { return busy })
		if got := slices.Sorted(maps.Values(standings)); err == nil && !slices.Equal(got, want) {
			err = fmt.Errorf("standings %v, want %v", got, want)
		}
		return err
	})
}

func TestALeaseMovesOnlyOnceItsWorkerHasEnded(t *testing.T) {
	url := testenv.NATS(t).ClientURL()
	first := join(t, url)
	first.await(false, Held, Held)
	second := join(t, url)
	first.await(true, Held, Yielding)
	second.await(false, Awaited)
	if err := first.Confirm(t.Context(), "B"); err != nil {
		t.Errorf("before the handover: %v", err)
	}
	first.await(false, Held)
	second.await(false, Held)
	if a, b := first.Confirm(t.Context(), "A"), first.Confirm(t.Context(), "B"); a != nil || !errors.Is(b, ErrLost) {
		t.Errorf("after the handover: %v and %v", a, b)
	}
}

func TestTakeover(t *testing.T) {
	for name, c := range map[string]struct {
		fault func(member)
		beats int
	}{
		"leaves":               {func(m member) { m.group.Leave() }, 0},
		"loses its connection": {func(m member) { m.conn.Close() }, suspectBeats},
		"falls silent": {func(m member) {
			for _, subscription := range m.group.subscriptions {
				_ = subscription.Unsubscribe()
			}
			_, _ = m.conn.SubscribeSync(groupSubject + ".>")
			_ = m.conn.Flush()
		}, deadBeats},
	} {
		t.Run(name, func(t *testing.T) {
			url := testenv.NATS(t).ClientURL()
			old := join(t, url)
			old.await(false, Held, Held)
			successor := join(t, url)
			old.await(true, Held, Yielding)
			successor.await(false, Awaited)
			c.fault(old)
			for range c.beats {
				successor.await(false, Awaited)
				successor.group.age()
			}
			testenv.Eventually(t, func() error {
				// A heartbeat that was still on its way restarts the count.
				if c.beats > 0 {
					successor.group.age()
				}
				if standings, err := successor.Balance(t.Context(), []string{"A", "B"}, func(string) bool { return false }); standings["A"] != Held || standings["B"] != Held {
					return fmt.Errorf("standings %v (%w)", standings, err)
				}
				return nil
			})
			if err := old.Confirm(t.Context(), "A"); !old.conn.IsClosed() && !errors.Is(err, ErrLost) {
				t.Errorf("the old owner's confirmation gave %v", err)
			}
		})
	}
}

func TestMarketsKeepTheirOriginsAndRefuseANewerFormat(t *testing.T) {
	m := join(t, testenv.NATS(t).ClientURL())
	bucket := m.owners.bucket
	for _, admitted := range []map[string]Origin{{"A": {Ticks: 1}}, {"A": {Ticks: 2}, "B": {Ticks: 3}}} {
		if err := NewMarkets(m.group, bucket).Admit(t.Context(), admitted); err != nil {
			t.Fatal(err)
		}
	}
	markets := NewMarkets(m.group, bucket)
	if got, err := markets.List(t.Context()); err != nil || !maps.Equal(got, map[string]Origin{"A": {Ticks: 1}, "B": {Ticks: 3}}) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := bucket.PutString(t.Context(), "markets", `{"version":2,"markets":[]}`); err != nil {
		t.Fatal(err)
	}
	if _, err := markets.List(t.Context()); !errors.Is(err, ErrNewer) {
		t.Errorf("got %v", err)
	}
}
