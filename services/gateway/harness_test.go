package gateway

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/history"
)

const (
	simulated = "USD-SOFR-SIM"
	base      = "/v1/markets/" + simulated
)

var calibrated = sync.OnceValues(func() ([]events.Event, error) { return calibrate("", 8) })

// calibrate gives what the real services make of the short end of a simulated market: some daily
// closes, the last with a jump, and one tick in the wrong unit.
func calibrate(configuration string, closes int) ([]events.Event, error) {
	settings, err := config.Parse([]byte(configuration))
	if err != nil {
		return nil, err
	}
	engine := offline.New(settings, offline.Options{})
	defer func() { _ = engine.Close() }()
	market := simmarket.New(simmarket.Options{Market: simulated, Seed: 1})
	var all []events.Event
	for day := range closes {
		market.Advance(24 * time.Hour)
		var ticks []events.Event
		if day == closes-1 {
			market.Bump(period.Node{}, 0.005)
			ticks = append(ticks, &events.QuoteTick{
				Kind: events.KindQuote, Market: simulated, Expiry: "1Y", Tenor: "1Y", Time: market.Now(),
				Type: events.QuoteNormal, Quotes: []events.Quote{{Offset: new(0.0), Mid: new(85.0)}},
			})
		}
		for _, tick := range append(market.Cube(), ticks...) {
			if quote, ok := tick.(*events.QuoteTick); ok && max(period.MustParse(quote.Expiry).Years(), period.MustParse(quote.Tenor).Years()) > 5 {
				continue
			}
			if err := engine.Add(files.Tick{Market: simulated, Subject: tick.Subject(), Body: bodyOf(tick)}); err != nil {
				return nil, err
			}
		}
		out, err := engine.Flush(context.Background())
		if err != nil {
			return nil, err
		}
		all = append(all, out...)
	}
	return all, nil
}

func bodyOf(event events.Event) []byte {
	body, err := codec.Append(nil, event)
	if err != nil {
		panic(err)
	}
	return body
}

// desk is a gateway whose history is all that it was fed.
type desk struct {
	*Gateway
	t    *testing.T
	sent []events.Event
	// archiver is nil unless the desk takes commands.
	archiver services.Core
}

func newDesk(t *testing.T, feed ...events.Event) *desk {
	d := &desk{t: t}
	whole := func(context.Context) (bool, error) { return false, nil }
	d.Gateway = New(Options{History: history.NewStream(d.replay, whole)})
	d.feed(feed...)
	return d
}

func calibratedDesk(t *testing.T) *desk {
	t.Helper()
	feed, err := calibrated()
	if err != nil {
		t.Fatal(err)
	}
	return newDesk(t, feed...)
}

func (d *desk) feed(feed ...events.Event) {
	for _, event := range feed {
		d.sent = append(d.sent, event)
		in := &services.Input{Subject: event.Subject(), Seq: uint64(len(d.sent)), Stored: time.Now(), Body: bodyOf(event)}
		d.Apply(in)
		if d.archiver != nil {
			d.archiver.Apply(in)
		}
	}
}

func (d *desk) replay(_ context.Context, subject string, _ time.Time, visit func([]byte) error) error {
	for _, event := range d.sent {
		if match, _ := path.Match(subject, event.Subject()); match {
			if err := visit(bodyOf(event)); err != nil {
				return err
			}
		}
	}
	return nil
}

// ask takes a target such as "/v1/markets", or "POST /v1/markets BODY".
func (d *desk) ask(target string) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	d.ServeHTTP(answer, requestFor(target))
	return answer
}

func requestFor(target string) *http.Request {
	if target[0] == '/' {
		target = "GET " + target
	}
	parts := append(strings.SplitN(target, " ", 3), "")
	return httptest.NewRequest(parts[0], parts[1], strings.NewReader(parts[2]))
}

func fetch[T any](d *desk, target string) (value T) {
	d.t.Helper()
	answer := d.ask(target)
	if answer.Code != http.StatusOK {
		d.t.Fatalf("%s: %d %s", target, answer.Code, answer.Body)
	}
	if err := json.Unmarshal(answer.Body.Bytes(), &value); err != nil {
		d.t.Fatalf("%s: %v", target, err)
	}
	return value
}

func (d *desk) wantError(target string, status int, cause string) {
	d.t.Helper()
	answer := d.ask(target)
	var body struct{ Error string }
	err := json.Unmarshal(answer.Body.Bytes(), &body)
	if err != nil || answer.Code != status || !strings.Contains(body.Error, cause) || answer.Header().Get("Content-Type") != "application/json" {
		d.t.Errorf("%.100s: got %d %.300s, want %d and JSON that says %q", target, answer.Code, answer.Body, status, cause)
	}
}

// eventsOf picks the events of one type, in order.
func eventsOf[T any](feed []events.Event) (picked []*T) {
	for _, event := range feed {
		if e, ok := any(event).(*T); ok {
			picked = append(picked, e)
		}
	}
	return picked
}
