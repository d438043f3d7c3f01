package app

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
)

func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func testOptions(t *testing.T, services ...string) Options {
	o := DefaultOptions()
	o.Services, o.DataDir, o.NATSListen, o.HTTP = services, t.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	return o
}

// start runs a process for the length of the test.
func start(t *testing.T, o Options) Addresses {
	t.Helper()
	started, ended := make(chan Addresses, 1), make(chan error, 1)
	o.Started = func(a Addresses) { started <- a }
	go func() { ended <- Run(t.Context(), o) }()
	select {
	case err := <-ended:
		t.Fatalf("did not start: %v", err)
		return Addresses{}
	case addresses := <-started:
		t.Cleanup(func() { check(t, <-ended) })
		return addresses
	}
}

func get(client *http.Client, url string, prepare func(*http.Request)) (status int, body string, err error) {
	request, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		return 0, "", err
	}
	if prepare != nil {
		prepare(request)
	}
	response, err := client.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	return response.StatusCode, string(text), err
}

func awaitOK(t *testing.T, client *http.Client, url string) (body string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		status, text, err := get(client, url, nil)
		if body = text; err == nil && status != http.StatusOK {
			err = fmt.Errorf("%s: %d %s", url, status, text)
		}
		return err
	})
	return body
}

const (
	tickSubject = "vol.quote.USD-SOFR.5Y.10Y"
	tickBody    = `{"kind":"quote","market":"USD-SOFR","expiry":"5Y","tenor":"10Y","time":"2025-02-10T16:00:00Z","type":"normal","forward":0.04,
		"quotes":[{"offset":-0.01,"mid":0.0090},{"offset":-0.005,"mid":0.0090},{"offset":0,"mid":0.0091},{"offset":0.005,"mid":0.00944},{"offset":0.01,"mid":0.0099}]}`
)

// tickToSmile publishes a plain tick on one connection, and wants its smile on another.
func tickToSmile(t *testing.T, feed, desk *nats.Conn) {
	t.Helper()
	smiles, err := desk.SubscribeSync("vol.smile.>")
	check(t, err)
	check(t, desk.Flush())
	check(t, feed.Publish(tickSubject, []byte(tickBody)))
	msg, err := smiles.NextMsg(time.Minute)
	check(t, err)
	var smile events.Smile
	check(t, json.Unmarshal(msg.Data, &smile))
	if msg.Subject != "vol.smile.USD-SOFR.5Y.10Y" || len(smile.Quotes) != 5 {
		t.Errorf("got %s on %s", msg.Data, msg.Subject)
	}
}

func TestARealCubeReachesAPlainSubscriber(t *testing.T) {
	testenv.Heavy(t)
	ticks := testenv.Ticks(t, "usd-sofr-2025-02-10.jsonl")
	conn := testenv.Connect(t, start(t, testOptions(t)).NATS)
	heard, err := conn.SubscribeSync("vol.>")
	check(t, err)
	publish := func(tick events.Event) {
		body, err := json.Marshal(tick)
		check(t, err)
		check(t, conn.Publish(tick.Subject(), body))
	}
	smiles := map[string]*events.Smile{}
	lmmOf := func(seq int) *events.LMM {
		for {
			msg, err := heard.NextMsg(time.Minute)
			check(t, err)
			switch event, _ := events.Decode(msg.Data); e := event.(type) {
			case *events.Smile:
				smiles[e.Expiry+"x"+e.Tenor] = e
			case *events.LMM:
				if e.Seq == uint64(seq) {
					return e
				}
			}
		}
	}
	for _, tick := range ticks {
		publish(tick)
	}
	testenv.Eventually(t, func() error {
		if count, _, err := heard.Pending(); err != nil || count < 2*len(ticks) {
			return fmt.Errorf("%d messages (%w)", count, err)
		}
		return nil
	})
	tick := &events.QuoteTick{Kind: events.KindQuote, Market: "USD-SOFR", Expiry: "5Y", Tenor: "10Y", Type: events.QuoteNormal}
	var model *events.LMM
	for i, vol := range []float64{0.0091, 0.00912} {
		tick.Time, tick.Quotes = time.Date(2025, 2, 10, 23, i, 0, 0, time.UTC), []events.Quote{{Offset: new(0.0), Mid: &vol}}
		publish(tick)
		model = lmmOf(len(ticks) + i + 1)
	}
	if moved := smiles["5Yx10Y"]; len(smiles) != 266 || moved.Fit.Start != events.StartWarm || model.Fit.Start != events.StartWarm {
		t.Errorf("%d smiles, a %s smile fit and a %s LMM fit", len(smiles), moved.Fit.Start, model.Fit.Start)
	}
}

func TestProbesAndMetricsWithoutTheGateway(t *testing.T) {
	a := start(t, testOptions(t, "smiles"))
	awaitOK(t, http.DefaultClient, a.HTTP+"/readyz")
	awaitOK(t, http.DefaultClient, a.HTTP+"/healthz")
	if status, body, _ := get(http.DefaultClient, a.HTTP+"/v1/markets/A/smiles", nil); status != http.StatusNotFound || !strings.Contains(body, "gateway") {
		t.Errorf("got %d %s", status, body)
	}
	conn := testenv.Connect(t, a.NATS)
	tickToSmile(t, conn, conn)

	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "operations.md"))
	check(t, err)
	names := regexp.MustCompile(`# TYPE volstream_(\w+)`).FindAllStringSubmatch(awaitOK(t, http.DefaultClient, a.HTTP+"/metrics"), -1)
	if len(names) < 15 {
		t.Errorf("only %d metrics", len(names))
	}
	for _, name := range names {
		if !strings.Contains(string(manual), "`"+name[1]+"`") {
			t.Errorf("docs/operations.md does not explain %s", name[1])
		}
	}
}

func TestHistoryComesFromTheStreamWithoutInfluxDB(t *testing.T) {
	s := &session{}
	conn := testenv.Connect(t, start(t, testOptions(t, "smiles")).NATS)
	tickToSmile(t, conn, conn)
	var err error
	s.bus, err = bus.Open(t.Context(), conn, conn, bus.Limits{})
	check(t, err)
	for subject, want := range map[string]int{"vol.smile.USD-SOFR.>": 1, "vol.alert.USD-SOFR.>": 0} {
		got := 0
		check(t, s.readStored(t.Context(), subject, time.Now().Add(-time.Hour), func([]byte) error { got++; return nil }))
		if got != want {
			t.Errorf("%d events on %s, want %d", got, subject, want)
		}
	}
}

func TestStartFailsWithTheRemedy(t *testing.T) {
	taken := start(t, testOptions(t, "density"))
	for want, change := range map[string]func(*Options){
		"another address with --http": func(o *Options) { o.HTTP = strings.TrimPrefix(taken.HTTP, "http://") },
		"see --nats-listen":           func(o *Options) { o.NATSListen = strings.TrimPrefix(taken.NATS, "nats://") },
		"read the configuration":      func(o *Options) { o.ConfigFile = filepath.Join(o.DataDir, "missing.yaml") },
		"start it with -js": func(o *Options) {
			o.NATS = testenv.NATS(t, func(o *server.Options) { o.JetStream = false }).ClientURL()
		},
		"refused the credentials": func(o *Options) {
			o.NATS = testenv.NATS(t, func(o *server.Options) { o.Authorization = "x" }).ClientURL()
		},
		"--nats is not a valid URL": func(o *Options) { o.NATS = "nats://me:pass word@127.0.0.1:port" },
	} {
		o := testOptions(t)
		change(&o)
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		if err := Run(ctx, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		cancel()
	}
}

// Validate opens nothing, so these addresses are never bound.
func TestValidate(t *testing.T) {
	for _, c := range []struct {
		want   string
		change func(*Options)
	}{
		{"--http-token", func(o *Options) { o.HTTP = "0.0.0.0:8080" }},
		{"--http-token", func(o *Options) { o.HTTP = ":8080" }},
		{"--http-token", func(o *Options) { o.HTTP, o.HTTPCertFile, o.HTTPKeyFile = "[::]:8080", "cert", "key" }},
		{"--nats-token", func(o *Options) { o.NATSListen, o.HTTPToken = "desk.example:4222", "t" }},
		{"", func(o *Options) { o.HTTP, o.NATSListen = "localhost:0", "[::1]:0" }},
		{"", func(o *Options) { o.HTTP, o.HTTPToken = ":8080", "t" }},
		{"", func(o *Options) { o.NATSListen, o.NATSAccess.NKeyFile = ":4222", "seed" }},
		{"", func(o *Options) { o.HTTP, o.NATSListen, o.AllowUnauthenticated = ":8080", ":4222", true }},
		{"HOST:PORT", func(o *Options) { o.HTTP = "8080" }},
		{"HOST:PORT", func(o *Options) { o.NATSListen = "localhost:70000" }},
		{`no service "smile"`, func(o *Options) { o.Services = []string{"smile"} }},
		{"needs --influx-url", func(o *Options) { o.Services = []string{"recorder"} }},
		{"needs a NATS cluster", func(o *Options) { o.Limits.Replicas = 3 }},
		{"for the embedded server", func(o *Options) { o.NATS, o.SyncAlways = "nats://a", true }},
	} {
		o := DefaultOptions()
		c.change(&o)
		if err := o.Validate(); (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v: got %v, want %q", o, err, c.want)
		}
	}
}
