package gateway

import (
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
)

const smallBook = "id,product,side,expiry,tenor,strike,notional\n=a,swaption,payer,1Y,5Y,3.5%,1e7\nb,bermudan,payer,1Y,3Y,3.5%,1e7\nc,cap\n"

func init() {
	for _, params := range []string{"format=json&greeks=true&seed=3&date_order=dmy", "at=2026-01-01", "snapshot=kept"} {
		samples["POST "+base+"/value?paths=1024&"+params+" "+smallBook] = 200
	}
}

func TestABookIsValuedOnTheServedSurface(t *testing.T) {
	d := calibratedDesk(t)
	book := fetch[events.BookValue](d, "POST "+base+"/value?paths=1024 "+smallBook)
	quoted := fetch[events.VolAnswer](d, base+"/vol?expiry=1Y&tenor=5Y&strike=0.035")
	a, b, c := book.Trades[0], book.Trades[1], book.Trades[2]
	if want := 1e7 * quoted.Annuity * quoted.CallPrice; math.Abs(*a.Value-want) > 1e-6 || len(a.Delta) == 0 || len(a.Vega) == 0 {
		t.Errorf("got %+v, want a value of %g", a, want)
	}
	if b.StdErr == nil || *b.Upper < *b.Value || !strings.HasPrefix(c.Error, "the body:4:") || c.Value != nil {
		t.Errorf("got %+v and %+v", b, c)
	}
	if book.Failed != 1 || *book.Book.Value != *a.Value+*b.Value || book.Book.Status != events.StatusDegraded {
		t.Errorf("the book is %+v", book.Book)
	}
	if text := d.ask("POST " + base + "/value?paths=1024&format=csv " + smallBook).Body.String(); !strings.Contains(text, "\n'=a,swaption,") {
		t.Errorf("got %q", text)
	}
}

func TestValuingIsBounded(t *testing.T) {
	d := calibratedDesk(t)
	post := "POST " + base + "/value"
	d.wantError(post+"?paths=9999999 "+smallBook, http.StatusBadRequest, "limit of 262144")
	d.wantError(post+"?greeks=no "+smallBook, http.StatusBadRequest, "use true or false")
	d.wantError(post+" tenor,rate", http.StatusBadRequest, "no table of trades")
	d.wantError(post+" "+smallBook+strings.Repeat("c,cap\n", maxBookTrades), http.StatusBadRequest, "limit of 20000 trades")
	d.wantError(post+" "+strings.Repeat("\n", maxBookBytes+1), http.StatusRequestEntityTooLarge, "limit of 8 MiB")
	d.wantError("POST /v1/markets/EUR/value "+smallBook, http.StatusNotFound, "unknown market")

	busy := New(Options{})
	for range maxBooks {
		busy.books.admitted <- struct{}{}
	}
	for site, want := range map[string]int{"same-origin": http.StatusServiceUnavailable, "cross-site": http.StatusForbidden} {
		request, answer := requestFor(post+" "+smallBook), httptest.NewRecorder()
		request.Header.Set("Sec-Fetch-Site", site)
		if busy.ServeHTTP(answer, request); answer.Code != want {
			t.Errorf("a %s request got %d, want %d", site, answer.Code, want)
		}
	}
}
