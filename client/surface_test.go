package client_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/client"
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/internal/query/natsapi"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

// stage is the real query service on a real NATS server, but with the events in the test's hands,
// so that it decides which of them reach the snapshots and which the subscribers.
type stage struct {
	server  *server.Server
	conn    *nats.Conn
	markets *query.Markets
}

var eager = []nats.Option{nats.MaxReconnects(-1), nats.ReconnectWait(10 * time.Millisecond)}

func newStage(t *testing.T) *stage {
	s := &stage{markets: query.NewMarkets(nil)}
	s.server = testenv.NATS(t, func(o *server.Options) { o.MaxPayload = 4096 }) // so that snapshots take many pages
	s.conn = testenv.Connect(t, s.server.ClientURL(), eager...)
	service, err := natsapi.Start(s.conn, s.markets)
	if err = errors.Join(err, s.conn.Flush()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = service.Stop() })
	return s
}

func smile(years int, seq uint64) *events.Smile {
	return &events.Smile{
		Kind: events.KindSmile, Market: "M", Expiry: fmt.Sprint(years, "Y"), Tenor: "5Y", Seq: seq, Status: events.StatusOK,
		Model: "hagan", Forward: 0.03, Years: float64(years), Params: events.SABR{Alpha: 0.03, Beta: 0.5, Nu: 0.2, Shift: 0.03},
	}
}

func (s *stage) store(event *events.Smile) {
	s.markets.Apply(&services.Input{Subject: event.Subject(), Event: event})
}

func (s *stage) publish(t *testing.T, event *events.Smile) {
	body, err := json.Marshal(event)
	if err = errors.Join(err, s.conn.Publish(event.Subject(), body)); err != nil {
		t.Fatal(err)
	}
}

func awaitSeq(t *testing.T, surface *client.Surface, years int, seq uint64) {
	t.Helper()
	eventually(t, fmt.Sprintf("%dY is at %d", years, seq), func() bool {
		smiles := surface.Smiles()
		return len(smiles) >= years && smiles[years-1].Seq == seq
	})
}

func TestSurfaceStartsWholeAndNeverGoesBack(t *testing.T) {
	s := newStage(t)
	for years := 1; years <= 40; years++ {
		s.store(smile(years, 10))
	}
	surface := follow(t, newClient(t, s.server.ClientURL()), "M")
	if n := len(surface.Smiles()); n != 40 {
		t.Fatalf("it starts with %d smiles", n)
	}
	s.publish(t, smile(1, 9))  // older than the snapshot
	s.publish(t, smile(2, 20)) // newer than every later snapshot
	awaitSeq(t, surface, 2, 20)
	s.store(smile(40, 30)) // as if published just before the subscription
	awaitSeq(t, surface, 40, 30)
	if smiles := surface.Smiles(); smiles[0].Seq != 10 || smiles[1].Seq != 20 {
		t.Errorf("it went back to %d and %d", smiles[0].Seq, smiles[1].Seq)
	}
}

func TestSurfaceCatchesUpAfterAnOutage(t *testing.T) {
	s := newStage(t)
	s.store(smile(1, 1))
	surface := follow(t, newClient(t, s.server.ClientURL(), eager...), "M")
	port := s.server.Addr().(*net.TCPAddr).Port
	s.server.Shutdown()
	eventually(t, "it says that it is behind", func() bool { return errors.Is(surface.Err(), client.ErrBehind) })
	if _, err := surface.NormalVol(events.VolQuery{Expiry: "1Y", Tenor: "5Y"}); err != nil {
		t.Errorf("during the outage: %v", err)
	}
	s.store(smile(1, 2))

	testenv.NATS(t, func(o *server.Options) { o.Port = port })
	eventually(t, "it follows again", func() bool { return surface.Err() == nil })
	if seq := surface.Smiles()[0].Seq; seq != 2 {
		t.Errorf("it claims to follow, but is at %d", seq)
	}
	s.publish(t, smile(1, 3))
	awaitSeq(t, surface, 1, 3)
	surface.Close()
	if !errors.Is(surface.Err(), client.ErrBehind) {
		t.Errorf("after Close: %v", surface.Err())
	}
}

func TestSurfaceReportsAModelThatItDoesNotKnow(t *testing.T) {
	s := newStage(t)
	surface := follow(t, newClient(t, s.server.ClientURL()), "M")
	newer := smile(1, 1)
	newer.Model = "not_yet_invented"
	eventually(t, "it names the model", func() bool {
		s.publish(t, newer)
		err := surface.Err()
		return err != nil && strings.Contains(err.Error(), "not_yet_invented")
	})
}

func TestSurfaceShowsAnUpdateOnlyWhenItIsWhole(t *testing.T) {
	s := newStage(t)
	for years := 1; years <= 20; years++ {
		s.store(smile(years, 1))
	}
	surface := follow(t, newClient(t, s.server.ClientURL()), "M")
	const last = 200
	published := make(chan struct{})
	go func() {
		defer close(published)
		for seq := uint64(2); seq <= last; seq++ {
			for years := 1; years <= 20; years++ {
				event := smile(years, seq)
				event.Partial = years < 20
				s.publish(t, event)
			}
		}
	}()
	for seq := uint64(0); seq < last && !t.Failed(); {
		changed := surface.Changed()
		smiles := surface.Smiles()
		if seq = smiles[0].Seq; smiles[19].Seq != seq {
			t.Errorf("1Y is at %d, and 20Y at %d", seq, smiles[19].Seq)
		}
		if seq < last {
			<-changed
		}
	}
	<-published
}

func TestSurfaceDropsRemovedNodes(t *testing.T) {
	s := newStage(t)
	for years := 1; years <= 3; years++ {
		s.store(smile(years, 1))
	}
	surface := follow(t, newClient(t, s.server.ClientURL()), "M")
	seen, missed := smile(3, 2), smile(2, 3)
	seen.Removed, missed.Removed = true, true
	s.publish(t, seen) // The server's copy still has it at the next snapshot.
	s.store(missed)
	eventually(t, "1Y alone is left", func() bool { return len(surface.Smiles()) == 1 })
}
