package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/client"
	"github.com/volstream/volstream/events"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Publish a smile, and read the surface from a local copy once it includes the tick.
func Example() {
	conn, err := nats.Connect(os.Getenv("VOLSTREAM_NATS"), nats.MaxReconnects(-1))
	check(err)
	defer conn.Close()
	c, err := client.New(conn)
	check(err)

	ctx := context.Background()
	surface, err := c.Follow(ctx, "USD-SOFR")
	check(err)
	defer surface.Close()

	seq, err := c.PublishQuote(ctx, events.QuoteTick{
		Market: "USD-SOFR", Expiry: "5Y", Tenor: "10Y", Time: time.Now(),
		Type: events.QuoteNormal, Forward: new(0.04),
		Quotes: []events.Quote{
			{Offset: new(-0.01), Mid: new(0.0088)},
			{Offset: new(0.0), Mid: new(0.0091)},
			{Offset: new(0.01), Mid: new(0.0098)},
		},
	})
	check(err)

	for {
		changed := surface.Changed()
		answer, err := surface.Vol(events.VolQuery{Expiry: "5Y", Tenor: "10Y", Strike: new(0.045)})
		if err == nil && answer.Seq >= seq {
			fmt.Printf("%.0f bp, delta %.2f\n", answer.NormalVol*1e4, *answer.Delta)
			break
		}
		<-changed
	}
	// Output: 94 bp, delta 0.43
}

// A tick that the engine would reject is refused before it is sent.
func ExampleClient_PublishQuote() {
	conn, err := nats.Connect(os.Getenv("VOLSTREAM_NATS"))
	check(err)
	defer conn.Close()
	c, err := client.New(conn)
	check(err)

	_, err = c.PublishQuote(context.Background(), events.QuoteTick{
		Market: "USD-SOFR", Expiry: "5Y", Tenor: "10Y", Time: time.Now(),
		Type: events.QuoteNormal, Quotes: []events.Quote{{Offset: new(0.0), Mid: new(85.0)}},
	})
	fmt.Println(errors.Is(err, client.ErrInvalidTick))
	// Output: true
}

// A refusal has a code for programs and a reason for people.
func ExampleClient_Vol() {
	conn, err := nats.Connect(os.Getenv("VOLSTREAM_NATS"))
	check(err)
	defer conn.Close()
	c, err := client.New(conn)
	check(err)

	answer, err := c.Vol(context.Background(), "JPY-TONA", events.VolQuery{Expiry: "7Y", Tenor: "12Y"})
	if refused, ok := errors.AsType[*events.QueryError](err); ok {
		fmt.Println("refused:", refused.Code)
	} else if err == nil {
		fmt.Println(answer.NormalVol)
	}
	// Output: refused: no_data
}
