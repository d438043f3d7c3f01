//go:build unix

package faults

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
)

func randomDuration(longest time.Duration) time.Duration { return rand.N(longest) }

func (p *process) crash() {
	p.kill()
	p.start()
}

// checkGateway wants the HTTP API to give the final smiles.
func checkGateway(t *testing.T, gateway *process, want outcome) {
	t.Helper()
	testenv.Eventually(t, func() error {
		body, err := gateway.get("/v1/markets/" + market + "/smiles")
		if err != nil {
			return err
		}
		var smiles []*events.Smile
		if err := json.Unmarshal(body, &smiles); err != nil || len(smiles) != len(want.smiles) {
			return fmt.Errorf("the gateway has %d smiles, want %d (%w)", len(smiles), len(want.smiles), err)
		}
		for _, smile := range smiles {
			if err := differ(smile, want.smiles[smile.Subject()]); err != nil {
				return err
			}
		}
		return nil
	})
}

func checkWholeRun(d *desk, gateway *process, want outcome, jumps []string) []*events.Alert {
	d.t.Helper()
	d.awaitSmiles(want)
	d.checkNeverOlder()
	d.checkRejects(want)
	d.awaitLMM(want.smiles["vol.smile."+market+".1Y.1Y"].Time)
	checkGateway(d.t, gateway, want)
	return d.checkAlerts(jumps)
}

func TestKillingEverythingLosesNothing(t *testing.T) {
	t.Parallel()
	opening, session, jumps := eventful()
	p, url := embedded(t, "--config", writeFile(t, "config.yaml", alertPerNode))
	d := newDesk(t, url)
	d.send(opening...)
	d.awaitSmiles(uninterrupted(t, opening))
	d.sendDuring(session, 8, func(round int) {
		if round == 3 {
			// Some of the crashes come before any checkpoint, and the rest after one.
			p.awaitCount("volstream_checkpoints_total", `service="smiles"`, `result="saved"`)
		}
		p.crash()
	})
	checkWholeRun(d, p.awaitReady(), uninterrupted(t, opening, session), jumps)
}

func TestKillingEachServiceLosesNothing(t *testing.T) {
	t.Parallel()
	var delivered sync.Map
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var alert events.Alert
		if json.NewDecoder(r.Body).Decode(&alert) == nil {
			delivered.Store(alertKey(&alert), nil)
		}
	}))
	defer webhook.Close()
	opening, session, jumps := eventful()
	server, config := startNATS(t, ""), writeFile(t, "config.yaml", alertPerNode)
	var services []*process
	for _, name := range []string{"gateway", "smiles", "lmm", "density", "monitor", "notifier"} {
		services = append(services, serve(t, name, "--nats", server.url, "--config", config, "--webhook-url", webhook.URL))
	}
	for _, p := range services {
		p.awaitReady()
	}
	d := newDesk(t, server.url)
	d.send(opening...)
	d.awaitSmiles(uninterrupted(t, opening))
	d.sendDuring(session, 3*len(services), func(round int) { services[round%len(services)].crash() })

	want := uninterrupted(t, opening, session)
	for _, alert := range checkWholeRun(d, services[0], want, jumps) {
		testenv.Eventually(t, func() error {
			if _, ok := delivered.Load(alertKey(alert)); !ok {
				return fmt.Errorf("the webhook did not get %+v", alert)
			}
			return nil
		})
	}
	for _, smile := range want.smiles {
		testenv.Eventually(t, func() error {
			event, err := d.last("vol.density." + market + "." + smile.Expiry + "." + smile.Tenor)
			if err == nil && event.(*events.Density).Forward != smile.Forward {
				err = fmt.Errorf("%s is not of the last smile", event.Subject())
			}
			return err
		})
	}
}

func TestKillingTheRecorderLeavesHistoryComplete(t *testing.T) {
	t.Parallel()
	db := testenv.Influx(t)
	_, url := embedded(t, "smiles")
	recorder := serve(t, "recorder", "--nats", url, "--influx-url", db.URL, "--influx-bucket", testenv.InfluxBucket).awaitReady()
	f, d := newFeed(market, 2), newDesk(t, url)
	ticks := append(f.cube(), f.ticks(600)...)
	d.sendDuring(ticks, 4, func(round int) {
		if recorder.crash(); round == 1 {
			db.Stop()
		}
	})
	// Calibration has carried on without the database.
	d.awaitSmiles(uninterrupted(t, ticks))
	recorder.awaitReady().awaitCount("volstream_flush_failures_total")
	db.Start()

	testenv.Eventually(t, func() error {
		points := map[string]bool{}
		for _, smile := range stored[*events.Smile](d, d.bus.Events, "vol.smile.>") {
			points[fmt.Sprint(smile.Subject(), smile.Time, smile.Seq)] = true
		}
		if rows := db.Query("SELECT count(atm) FROM smile"); len(rows) != 1 || rows[0]["count"] != float64(len(points)) {
			return fmt.Errorf("InfluxDB has %v, want %d points", rows, len(points))
		}
		return nil
	})
}

func TestKillingNATSLosesNothing(t *testing.T) {
	t.Parallel()
	opening, session, jumps := eventful()
	server := startNATS(t, "")
	p := serve(t, "--nats", server.url, "--config", writeFile(t, "config.yaml", alertPerNode)).awaitReady()
	d := newDesk(t, server.url)
	d.send(opening...)
	d.awaitSmiles(uninterrupted(t, opening))
	d.sendDuring(session, 3, func(int) {
		server.kill()
		testenv.Eventually(t, func() error {
			if _, err := p.get("/readyz"); err == nil {
				return fmt.Errorf("ready without NATS")
			}
			return nil
		})
		must(p.get("/healthz"))(t)
		server.start()
	})
	checkWholeRun(d, p.awaitReady(), uninterrupted(t, opening, session), jumps)
}

func TestNATSReturningEmptyIsSetUpAgain(t *testing.T) {
	t.Parallel()
	server := startNATS(t, "")
	server.kill()
	p := serve(t, "smiles", "gateway", "--nats", server.url)
	p.awaitLog("waiting for NATS")
	server.start()
	p.awaitReady()
	f, d := newFeed(market, 3), newDesk(t, server.url)
	before := append(f.cube(), f.ticks(100)...)
	d.send(before...)
	d.awaitSmiles(uninterrupted(t, before))

	server.kill()
	if err := os.RemoveAll(server.store); err != nil {
		t.Fatal(err)
	}
	server.start()
	p.awaitLog("have the feeds resend")
	p.awaitReady()
	f.Advance(time.Minute)
	after := f.cube()
	d.send(after...)
	d.awaitSmiles(uninterrupted(t, after))
	checkGateway(t, p, uninterrupted(t, after))
}
