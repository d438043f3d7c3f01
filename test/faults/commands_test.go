//go:build unix

package faults

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

func tickFile(t *testing.T, ticks []events.Event, extraLines ...string) string {
	var lines []string
	for _, tick := range ticks {
		lines = append(lines, string(must(json.Marshal(tick))(t)))
	}
	return writeFile(t, "ticks.jsonl", strings.Join(append(lines, extraLines...), "\n"))
}

// run wants a command to end with a status, having printed some texts.
func run(t *testing.T, args []string, status int, texts ...string) {
	t.Helper()
	p := launch(t, "volstream", args...)
	if code := p.exitCode(); code != status {
		t.Errorf("%v: exit status %d, want %d", args, code, status)
	}
	for _, text := range texts {
		if !strings.Contains(p.log(), text) {
			t.Errorf("%v does not say %q", args, text)
		}
	}
}

func TestReplayNamesBadLinesAndSendsTheRest(t *testing.T) {
	t.Parallel()
	_, url := embedded(t, "smiles")
	f, d := newFeed(market, 9), newDesk(t, url)
	ticks := append(f.cube(), f.atm(market, "1Y", "1Y", 85))
	run(t, []string{"replay", "--nats", url, tickFile(t, ticks, "{not JSON")}, 0,
		"ticks.jsonl:14: ", "send decimals", "ticks.jsonl:15: ", "15 ticks stored", "2 of them will be refused")
	d.awaitSmiles(uninterrupted(t, ticks))

	// Three seconds of market time, at ten times the speed.
	paced := []events.Event{f.atm(market, "1Y", "1Y", 90*bp)}
	f.Advance(2 * time.Second)
	paced = append(paced, f.atm(market, "1Y", "1Y", 91*bp))
	began := time.Now()
	run(t, []string{"replay", "--nats", url, "--speed", "10", tickFile(t, paced)}, 0, "2 ticks stored")
	if took := time.Since(began); took < 300*time.Millisecond {
		t.Errorf("the replay took only %s", took)
	}
}

func TestCommandLineMistakes(t *testing.T) {
	t.Parallel()
	file, server := tickFile(t, newFeed(market, 9).cube()), startNATS(t, "")
	run(t, []string{"replay", "--nats", server.url, file}, 1, "nothing stores ticks")
	server.kill()
	run(t, []string{"replay", "--nats", server.url, file}, 1, "no NATS server answers", `start "volstream serve"`)
	run(t, []string{"replay", "--nats", server.url, "--speed", "-1", file}, 2, "--speed")
	serveWith := func(args ...string) []string {
		return append([]string{"serve", "--data", t.TempDir(), "--nats-listen", "127.0.0.1:0", "--http", "127.0.0.1:0"}, args...)
	}
	run(t, serveWith("smile"), 2, `no service "smile"`)
	run(t, serveWith("--tick-storage", "500"), 2, "with its unit")
	run(t, serveWith("--nats-user", "me"), 2, "--nats-password")
	run(t, serveWith("--http-token-file", writeFile(t, "token", "\n")), 1, "is empty")
	run(t, serveWith("--config", writeFile(t, "bad.yaml", "defaults:\n  smiles: {}\n")), 1, "line 2")
}

func TestSecretsAreUsedAndNeverLogged(t *testing.T) {
	t.Parallel()
	const secret = "s3cr3t"
	server := startNATS(t, "authorization { user: me, password: "+secret+" }")
	withPassword := func(url string) string { return strings.Replace(url, "//", "//me:"+secret+"@", 1) }
	file := writeFile(t, "secret", secret+"\n")
	p := serve(t, "--log-level", "debug", "--nats", withPassword(server.url), "--http-token-file", file,
		"--influx-url", unavailable(t), "--influx-token-file", file,
		"--webhook-url", withPassword(unavailable(t))+"/"+secret, "--webhook-token-file", file).awaitReady()
	opening, session, _ := eventful()
	run(t, []string{"replay", "--speed", "200", "--nats", server.url, "--nats-user", "me", "--nats-password-file", file, tickFile(t, append(opening, session...))}, 0)
	if _, err := p.get("/metrics"); err == nil {
		t.Error("the metrics are open without the token")
	}
	p.http = withPassword(p.http)
	p.awaitCount("volstream_flush_failures_total", `service="recorder"`)
	p.awaitCount("volstream_notifier_failures_total")
	server.crash()
	p.awaitLog("reconnected to NATS")
	if text := p.log() + string(must(p.get("/metrics"))(t)); strings.Contains(text, secret) {
		t.Error("a secret is in the log or the metrics")
	}
}
