package client_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/client"
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/app"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv"
)

// TestMain runs a whole engine, for the examples and for the tests in this file.
func TestMain(m *testing.M) {
	data, err := os.MkdirTemp("", "volstream-client")
	check(err)
	ctx, stop := context.WithCancel(context.Background())
	started, ended := make(chan string, 1), make(chan error, 1)
	options := app.DefaultOptions()
	options.Services = []string{"smiles", "gateway"}
	options.NATSListen, options.HTTP, options.DataDir = "127.0.0.1:0", "127.0.0.1:0", data
	options.Started = func(at app.Addresses) { started <- at.NATS }
	slog.SetLogLoggerLevel(slog.LevelWarn)
	go func() { ended <- app.Run(ctx, options) }()
	select {
	case url := <-started:
		check(os.Setenv("VOLSTREAM_NATS", url))
		check(awaitQueries(url))
	case err := <-ended:
		check(err)
	}
	m.Run()
	stop()
	check(errors.Join(<-ended, os.RemoveAll(data)))
}

func awaitQueries(url string) error {
	conn, err := nats.Connect(url, nats.Timeout(patience))
	if err != nil {
		return err
	}
	defer conn.Close()
	for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
		if _, err := conn.Request(events.SnapshotSubject("M"), nil, patience); err == nil || time.Now().After(deadline) {
			return err
		}
	}
}

const patience = time.Minute

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func newClient(t *testing.T, url string, options ...nats.Option) *client.Client {
	t.Helper()
	c, err := client.New(testenv.Connect(t, url, options...))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func follow(t *testing.T, c *client.Client, market string) *client.Surface {
	t.Helper()
	surface, err := c.Follow(t.Context(), market)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(surface.Close)
	return surface
}

func TestLocalCopiesGiveTheServersAnswers(t *testing.T) {
	const market = "USD-SOFR-SIM"
	c := newClient(t, os.Getenv("VOLSTREAM_NATS"))
	early, nodes := follow(t, c, market), 0
	for _, tick := range simmarket.New(simmarket.Options{Market: market, Seed: 1}).Cube() {
		var err error
		switch tick := tick.(type) {
		case *events.CurveTick:
			_, err = c.PublishCurve(t.Context(), *tick)
		case *events.QuoteTick:
			_, err = c.PublishQuote(t.Context(), *tick)
			nodes++
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	eventually(t, "every node has a smile", func() bool { return len(early.Smiles()) == nodes })
	late := follow(t, c, market)

	queries := []events.VolQuery{
		{Expiry: "5Y", Tenor: "10Y"}, {Expiry: "78M", Tenor: "11Y", Offset: new(0.005)}, {Expiry: "50Y", Tenor: "2Y", Strike: new(0.01)},
	}
	for _, surface := range []*client.Surface{early, late} {
		eventually(t, "the copy and the server agree", func() bool {
			remote, err := c.Batch(t.Context(), market, queries)
			for i, q := range queries {
				if local, localErr := surface.Vol(q); err != nil || localErr != nil || !cmp.Equal(local, remote[i].VolAnswer) || local.PayerPremium == nil {
					return false
				}
			}
			return surface.Err() == nil
		})
	}
	answer, err := c.Vol(t.Context(), market, events.VolQuery{Expiry: "5Y", Tenor: "10Y", QuoteSensitivities: true})
	if err != nil || len(answer.Smiles[0].QuoteSensitivities) < 5 {
		t.Errorf("quote sensitivities: %+v, %v", answer, err)
	}
}

func TestPublishSpellsPeriodsForSubjectsAndRefusesBadTicks(t *testing.T) {
	c := newClient(t, os.Getenv("VOLSTREAM_NATS"))
	sound := events.QuoteTick{
		Market: "SPELLING", Expiry: "1.5y", Tenor: "24m", Time: time.Now(), Type: events.QuoteNormal, Forward: new(0.03),
		Quotes: []events.Quote{{Offset: new(0.0), Mid: new(0.008)}},
	}
	surface := follow(t, c, sound.Market)
	if _, err := c.PublishQuote(t.Context(), sound); err != nil {
		t.Fatal(err)
	}
	eventually(t, "18Mx2Y has a smile", func() bool { return len(surface.Smiles()) == 1 && surface.Smiles()[0].Expiry == "18M" })
	for cause, spoil := range map[string]func(*events.QuoteTick){
		"market": func(q *events.QuoteTick) { q.Market = "A.B C" },
		"tenor":  func(q *events.QuoteTick) { q.Tenor = "*" },
		"time":   func(q *events.QuoteTick) { q.Time = time.Time{} },
	} {
		tick := sound
		spoil(&tick)
		if _, err := c.PublishQuote(t.Context(), tick); !errors.Is(err, client.ErrInvalidTick) || !strings.Contains(err.Error(), cause) {
			t.Errorf("bad %s: %v", cause, err)
		}
	}
}

func TestWithoutAnEngineNothingIsAcknowledged(t *testing.T) {
	c := newClient(t, testenv.NATS(t).ClientURL())
	curve := events.CurveTick{Market: "M", Time: time.Now(), Type: events.CurvePar, Points: []events.CurvePoint{{Tenor: "2Y", Value: 0.04}}}
	if _, err := c.PublishCurve(t.Context(), curve); err == nil || !strings.Contains(err.Error(), "volstream serve") {
		t.Errorf("publish: %v", err)
	}
	if _, err := c.Follow(t.Context(), "M"); !errors.Is(err, nats.ErrNoResponders) {
		t.Errorf("follow: %v", err)
	}
}
