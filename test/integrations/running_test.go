package integrations

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/app"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv"
)

const market = "USD-SOFR-SIM"

// running is a whole volstream with InfluxDB and a webhook, which has produced every kind of event.
type running struct {
	app.Addresses
	influx   *testenv.InfluxServer
	conn     *nats.Conn
	webhooks atomic.Int64

	mutex sync.Mutex
	seen  []*nats.Msg
}

func TestARunningVolstream(t *testing.T) {
	r := start(t)
	r.trade(t)
	t.Run("caps, CMS swaps and spread options are served and recorded", r.checkInstruments)
	t.Run("AsyncAPI describes all its traffic", r.checkAsyncAPI)
	t.Run("every Grafana query has an answer", r.checkGrafana)
	t.Run("InfluxDB gives back its state", r.checkPastState)
	t.Run("the Prometheus rules use what it serves", r.checkPrometheus)
}

func start(t *testing.T) *running {
	// What is right on the imitation of InfluxDB 3 is right on the InfluxDB 1.8 behind it.
	startInflux := testenv.ImitateInflux3
	if os.Getenv("VOLSTREAM_TEST_INFLUXD2") != "" {
		startInflux = testenv.Influx2
	}
	r := &running{influx: startInflux(t)}
	webhook := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { r.webhooks.Add(1) }))
	t.Cleanup(webhook.Close)
	started, ended := make(chan app.Addresses, 1), make(chan error, 1)
	options := app.DefaultOptions()
	options.NATSListen, options.HTTP, options.DataDir = "127.0.0.1:0", "127.0.0.1:0", t.TempDir()
	options.Influx = r.influxConfig()
	options.Notifier.WebhookURL = webhook.URL
	options.Started = func(addresses app.Addresses) { started <- addresses }
	options.ConfigFile = inRepository(t, "test/integrations/testdata/config.yaml")
	ctx, stop := context.WithCancel(context.Background())
	go func() { ended <- app.Run(ctx, options) }()
	select {
	case r.Addresses = <-started:
	case err := <-ended:
		t.Fatal(err)
	}
	t.Cleanup(func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	r.conn = testenv.Connect(t, r.NATS)
	if _, err := r.conn.Subscribe("vol.>", func(message *nats.Msg) {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		r.seen = append(r.seen, message)
	}); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *running) messages() []*nats.Msg {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.Clone(r.seen)
}

// trade publishes the short end of the simulated market twice, with a jump, a bad wing and a refused
// tick, and a quote for a market that has no curve.
func (r *running) trade(t *testing.T) {
	simulated := simmarket.New(simmarket.Options{Market: market})
	short := []string{"1Y", "2Y", "3Y"}
	var last events.QuoteTick
	for round := range 2 {
		for _, tick := range simulated.Cube() {
			if quote, ok := tick.(*events.QuoteTick); ok {
				if !slices.Contains(short, quote.Expiry) || !slices.Contains(short, quote.Tenor) {
					continue
				}
				if last = *quote; round == 1 && quote.Expiry == "1Y" && quote.Tenor == "1Y" {
					raise(quote.Quotes, 0.002)
					raise(quote.Quotes[:1], 0.002)
				}
			}
			r.publish(t, tick)
		}
		// Ticks that come faster than the fits are merged, and a jump needs a fit before it.
		r.await(t, "vol.smile."+market+".1Y.1Y")
		simulated.Advance(time.Minute)
	}
	r.acceptTheJump(t)
	r.tradeInstruments(t, last.Time)
	orphan, refused := last, last
	orphan.Market, refused.Quotes = "NO-CURVE", []events.Quote{{Offset: new(0.0), Mid: new(85.0)}}
	r.publish(t, &orphan)
	r.publish(t, &refused)

	for _, prefix := range []string{"vol.lmm.", "vol.density.", "vol.reject.", "vol.notice.", "vol.alert." + market + ".lmm_"} {
		r.await(t, prefix)
	}
	for _, from := range []string{"smile WHERE status = 'degraded'", "lmm", "alert WHERE rule = 'atm_jump'", "alert WHERE rule =~ /lmm/"} {
		eventually(t, "a point in "+from, func() bool { return len(r.influx.Query("SELECT * FROM "+from)) > 0 })
	}
	eventually(t, "a call of the webhook", func() bool { return r.webhooks.Load() > 0 })
}

// acceptTheJump has the desk let in the quote that the screen holds back.
func (r *running) acceptTheJump(t *testing.T) {
	var screen events.Screen
	eventually(t, "a suspect", func() bool {
		answer, err := r.conn.Request(events.ScreenQuerySubject(market), []byte("{}"), time.Minute)
		return err == nil && json.Unmarshal(answer.Data, &screen) == nil && len(screen.Suspects) > 0
	})
	r.publish(t, &events.Command{Kind: events.KindCommand, Market: market, Action: events.ActionAccept, Suspect: screen.Suspects[0].ID})
	r.await(t, "vol.audit.")
}

func (r *running) await(t *testing.T, prefix string) {
	eventually(t, "an event on "+prefix, func() bool {
		return slices.ContainsFunc(r.messages(), func(m *nats.Msg) bool { return strings.HasPrefix(m.Subject, prefix) })
	})
}

func raise(quotes []events.Quote, vol float64) {
	for _, quote := range quotes {
		*quote.Bid, *quote.Ask = *quote.Bid+vol, *quote.Ask+vol
	}
}

func (r *running) publish(t *testing.T, tick events.Event) {
	body, err := codec.Append(nil, tick)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := r.conn.Request(tick.Subject(), body, time.Minute); err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}
