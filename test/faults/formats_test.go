//go:build unix

package faults

import (
	"encoding/json"
	"flag"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
)

var fixtureName = flag.String("write-fixture", "", "store this release's formats as testdata/formats/NAME.json")

// fixture is what a release left in NATS after a short run on a simulated market. Every later
// release must open it, so a file that has been released is never written again.
type fixture struct {
	Streams []jetstream.StreamConfig `json:"streams"`
	// State is the bucket's values by key.
	State map[string][]byte `json:"state"`
	// Time is the market's clock.
	Time time.Time `json:"time"`
}

// everyService names receivers that refuse everything, so that the notifier runs and keeps a queue.
func everyService(t *testing.T, url, influx string) []string {
	return []string{"--nats", url, "--influx-url", influx, "--webhook-url", unavailable(t), "--alertmanager-url", unavailable(t)}
}

func unavailable(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) }))
	t.Cleanup(server.Close)
	return server.URL
}

func writeFixture(t *testing.T, name string) {
	server := startNATS(t, "")
	p := serve(t, everyService(t, server.url, testenv.Influx(t).URL)...).awaitReady()
	opening, session, _ := eventful()
	d := newDesk(t, server.url)
	d.send(opening...)
	d.awaitSmiles(uninterrupted(t, opening))
	if err := d.sendPaced(t.Context(), session, time.Millisecond); err != nil {
		t.Fatal(err)
	}
	p.awaitCount("volstream_inputs_total", `service="notifier"`)
	end := uninterrupted(t, opening, session).smiles["vol.smile."+market+".1Y.1Y"].Time
	saved := fixture{State: map[string][]byte{}, Time: d.awaitLMM(end).Time}
	p.terminate()
	for stream := range must(jetstream.New(d.conn))(t).ListStreams(t.Context()).Info() {
		saved.Streams = append(saved.Streams, stream.Config)
	}
	for _, key := range must(d.bus.State.Keys(t.Context()))(t) {
		saved.State[key] = must(d.bus.State.Get(t.Context(), key))(t).Value()
	}
	if err := os.WriteFile(filepath.Join("testdata", "formats", name+".json"), must(json.MarshalIndent(saved, "", " "))(t), 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestStoredFormatsOfEveryReleaseOpen(t *testing.T) {
	t.Parallel()
	if *fixtureName != "" {
		writeFixture(t, *fixtureName)
	}
	paths := must(filepath.Glob(filepath.Join("testdata", "formats", "*.json")))(t)
	if len(paths) == 0 {
		t.Fatal("no fixtures")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { openFixture(t, path, startNATS(t, "").url, 1) })
	}
}

func openFixture(t *testing.T, path, urls string, replicas int) *process {
	var saved fixture
	if err := json.Unmarshal(must(os.ReadFile(path))(t), &saved); err != nil {
		t.Fatal(err)
	}
	js := must(jetstream.New(testenv.Connect(t, urls), jetstream.WithDefaultTimeout(2*time.Second)))(t)
	for _, config := range saved.Streams {
		config.Replicas = replicas
		testenv.Eventually(t, func() error { // A cluster must elect its leader first.
			_, err := js.CreateStream(t.Context(), config)
			return err
		})
	}
	for key, value := range saved.State {
		must(js.Publish(t.Context(), "$KV."+bus.StateBucket+"."+key, value))(t)
	}

	// The streams are empty, so all that the services know comes from the checkpoints.
	p := serve(t, everyService(t, urls, unavailable(t))...).awaitReady()
	if strings.Contains(p.log(), "damaged") || p.metric("volstream_markets") != 1 {
		t.Fatal("the state was not restored")
	}
	d, tick := newDesk(t, urls), newFeed(market, 1).atm(market, "2Y", "5Y", 101*bp)
	tick.Time = saved.Time.Add(time.Minute)
	d.send(tick)
	if smile := d.awaitSmile(tick); smile.Fit.Start != events.StartWarm || len(smile.Quotes) != 11 || smile.Annuity == 0 {
		t.Errorf("the book, the curve or the parameters are missing: %+v", smile)
	}
	if model := d.awaitLMM(tick.Time); len(model.Swaptions) != len(expiries)*len(tenors) {
		t.Errorf("the LMM has %d swaptions", len(model.Swaptions))
	}
	if ticks := d.bus.Ticks.Info().Config; !slices.Contains(ticks.Subjects, "vol.command.>") {
		t.Errorf("the tick stream takes only %v", ticks.Subjects)
	}
	return p
}
