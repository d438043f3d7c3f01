package recorder_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/state/history"
)

// fakeInflux gives the answers that a healthy InfluxDB cannot be made to give.
type fakeInflux struct {
	URL string

	mutex    sync.Mutex
	requests int
	stored   map[string]bool
	// fault reports whether it has answered a request in place of the database.
	fault func(w http.ResponseWriter, r *http.Request, body string) bool
}

func newFakeInflux(tb testing.TB) *fakeInflux {
	f := &fakeInflux{stored: map[string]bool{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		f.mutex.Lock()
		defer f.mutex.Unlock()
		f.requests++
		if f.fault != nil && f.fault(w, r, string(body)) {
			return
		}
		if f.stored != nil && strings.HasPrefix(string(body), "smile") {
			for line := range strings.SplitSeq(string(body), "\n") {
				f.stored[line] = true
			}
		}
		w.WriteHeader(http.StatusNoContent)
	}))
	tb.Cleanup(server.Close)
	f.URL = server.URL
	return f
}

func (f *fakeInflux) refuse(status int, when func(body string) bool) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.fault = func(w http.ResponseWriter, _ *http.Request, body string) bool {
		if !when(body) {
			return false
		}
		http.Error(w, "no", status)
		return true
	}
}

func TestAServerThatRefusesEverythingLosesNothing(t *testing.T) {
	for status, advice := range map[int]string{
		301: "redirects", 400: "--influx-org", 401: "--influx-token", 403: "--influx-token", 404: "create the bucket",
		413: "limit on the size", 422: "--influx-bucket", 429: "rate limit", 500: "its log", 503: "its log",
	} {
		fake := newFakeInflux(t)
		r := newRig(t, history.InfluxConfig{URL: fake.URL, Token: "secret"})
		fake.refuse(status, func(string) bool { return true })
		r.add(smiles("M", 100)...)
		for range 3 {
			if err := r.flush(); err == nil || !strings.Contains(err.Error(), advice) || strings.Contains(err.Error(), "secret") {
				t.Errorf("%d: got %v", status, err)
			}
		}
		fake.refuse(status, func(string) bool { return false })
		r.record()
		if r.expectCounts(100, 0); len(fake.stored) != 100 {
			t.Errorf("%d: %d points stored", status, len(fake.stored))
		}
	}
}

func TestABatchThatIsTooLargeIsSplit(t *testing.T) {
	fake := newFakeInflux(t)
	r := newRig(t, history.InfluxConfig{URL: fake.URL})
	fake.refuse(http.StatusRequestEntityTooLarge, func(body string) bool { return strings.Count(body, "\n") > 45 })
	r.record(smiles("M", 500)...)
	if r.expectCounts(500, 0); len(fake.stored) != 500 || fake.requests > 40 {
		t.Errorf("%d points stored by %d requests", len(fake.stored), fake.requests)
	}
}

func TestOnlyTheBadPointOfABatchIsDropped(t *testing.T) {
	fake := newFakeInflux(t)
	r := newRig(t, history.InfluxConfig{URL: fake.URL})
	fake.refuse(http.StatusBadRequest, func(body string) bool { return strings.Contains(body, "poison") })
	batch := smiles("M", 200)
	batch[77].(*events.Smile).Reason = "poison"
	r.record(batch...)
	if r.expectCounts(199, 1); len(fake.stored) != 199 {
		t.Errorf("%d points stored", len(fake.stored))
	}
}

func TestRetryAfterIsObeyed(t *testing.T) {
	fake := newFakeInflux(t)
	fake.fault = func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		w.Header().Set("Retry-After", "200")
		w.WriteHeader(http.StatusTooManyRequests)
		return true
	}
	r := newRig(t, history.InfluxConfig{URL: fake.URL})
	r.add(smiles("M", 1)...)
	if first, second := r.flush(), r.flush(); first == nil || second == nil || fake.requests != 1 {
		t.Errorf("%d requests: %v, %v", fake.requests, first, second)
	}
}

func TestASlowServerGetsSmallerBatches(t *testing.T) {
	fake := newFakeInflux(t)
	fake.fault = func(_ http.ResponseWriter, r *http.Request, body string) bool {
		if strings.Count(body, "\n") < 30 {
			return false
		}
		<-r.Context().Done()
		return true
	}
	r := newRig(t, history.InfluxConfig{URL: fake.URL, Timeout: 200 * time.Millisecond})
	r.add(smiles("M", 40)...)
	failures := 0
	for ; r.flush() != nil; failures++ {
		if failures > 100 {
			t.Fatal("the batch never got through")
		}
	}
	if r.expectCounts(40, 0); failures == 0 {
		t.Error("the slow request did not time out")
	}
}
