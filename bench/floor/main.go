// Command floor is the least that any service on volstream's streams can do: it stores each tick,
// reads it, and publishes it again as an event. The benchmarks measure volstream against it.
//
//	floor DIR
package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/internal/bus"
)

// readAhead is as much as volstream asks for.
const readAhead = 16384

func main() {
	slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, nil)))
	if err := serve(context.Background(), os.Args[1:]); err != nil {
		slog.Error("failed", "error", err)
		os.Exit(1)
	}
}

// serve runs until the process is killed.
func serve(ctx context.Context, args []string) error {
	if len(args) != 1 {
		return errors.New("name the data folder")
	}
	server, err := bus.StartServer(bus.ServerOptions{Listen: "127.0.0.1:0", Dir: args[0]})
	if err != nil {
		return err
	}
	conn, err := server.Connect("floor")
	if err != nil {
		return err
	}
	if _, err := bus.Open(ctx, conn, conn, bus.Limits{}); err != nil {
		return err
	}
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncMaxPending(1<<20))
	if err != nil {
		return err
	}
	ticks, err := js.OrderedConsumer(ctx, bus.TickStream, jetstream.OrderedConsumerConfig{})
	if err != nil {
		return err
	}
	failed := make(chan error, 1)
	_, err = ticks.Consume(func(tick jetstream.Msg) {
		if err := echo(js, tick); err != nil {
			failed <- err
		}
	}, jetstream.PullMaxMessages(readAhead))
	if err != nil {
		return err
	}
	slog.Info("serving", "nats", server.URL())
	return <-failed
}

var eventSubject = strings.NewReplacer("vol.quote.", "volstream.event.smile.", "vol.curve.", "volstream.event.forwards.")

// echo adds the tick's sequence number, by which a subscriber knows what an event includes.
func echo(js jetstream.JetStream, tick jetstream.Msg) error {
	meta, err := tick.Metadata()
	if err != nil {
		return err
	}
	body := strconv.AppendUint(append(make([]byte, 0, len(tick.Data())+32), `{"seq":`...), meta.Sequence.Stream, 10)
	body = append(append(body, ','), tick.Data()[1:]...)
	_, err = js.PublishAsync(eventSubject.Replace(tick.Subject()), body)
	return err
}
