package events_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/volstream/volstream/events"
)

// A feed publishes a tick's JSON on the tick's subject.
func Example() {
	tick := events.QuoteTick{
		Kind: events.KindQuote, Market: "USD-SOFR", Expiry: "5Y", Tenor: "10Y",
		Time: time.Date(2025, 2, 10, 16, 0, 0, 0, time.UTC), Type: events.QuoteNormal,
		Quotes: []events.Quote{{Offset: new(0.0), Mid: new(0.0091)}},
	}
	body, err := json.Marshal(tick)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(tick.Subject())
	fmt.Println(string(body))
	// Output:
	// vol.quote.USD-SOFR.5Y.10Y
	// {"kind":"quote","market":"USD-SOFR","expiry":"5Y","tenor":"10Y","time":"2025-02-10T16:00:00Z","type":"normal","quotes":[{"offset":0,"mid":0.0091}]}
}

// A subscriber switches on the type, and skips the kinds that a later release has added.
func ExampleDecode() {
	for _, body := range []string{
		`{"kind":"smile","market":"USD-SOFR","expiry":"5Y","tenor":"10Y","status":"ok","atm":0.0091}`,
		`{"kind":"something_new"}`,
		`{"kind":"alert","market":"USD-SOFR","rule":"fit_error","state":"firing"}`,
	} {
		event, err := events.Decode([]byte(body))
		if errors.Is(err, events.ErrUnknownKind) {
			continue
		}
		if err != nil {
			log.Fatal(err)
		}
		switch e := event.(type) {
		case *events.Smile:
			fmt.Printf("%sx%s is at %.0f bp\n", e.Expiry, e.Tenor, e.ATM*1e4)
		case *events.Alert:
			fmt.Println(e.Rule, "is", e.State)
		}
	}
	// Output:
	// 5Yx10Y is at 91 bp
	// fit_error is firing
}
