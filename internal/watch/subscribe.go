// Package watch follows markets over NATS, as a live view in a terminal or as JSON Lines.
package watch

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/events"
)

// backlog is how many events may wait to be shown before NATS drops the next.
const backlog = 1 << 16

// Kinds lists the kinds of event that can be watched.
func Kinds() []events.Kind {
	return []events.Kind{
		events.KindSmile, events.KindLMM, events.KindAlert, events.KindReject,
		events.KindNotice, events.KindForwards, events.KindDensity, events.KindScreen, events.KindAudit,
		events.KindInstruments, events.KindCaplets, events.KindConvexity, events.KindSpreadVols,
	}
}

// subjects selects kinds of event in one market, or in all if it is empty.
func subjects(market string, kinds ...events.Kind) []string {
	list := make([]string, len(kinds))
	for i, kind := range kinds {
		list[i] = "vol." + string(kind) + "." + cmp.Or(market, "*")
		switch kind {
		case events.KindSmile, events.KindDensity, events.KindAlert, events.KindNotice:
			list[i] += ".>"
		}
	}
	return list
}

// inbox is plain subscriptions that share one channel, which keeps their events in order.
type inbox struct {
	messages      chan *nats.Msg
	subscriptions []*nats.Subscription
}

func subscribe(conn *nats.Conn, subjects []string) (*inbox, error) {
	in := &inbox{messages: make(chan *nats.Msg, backlog)}
	for _, subject := range subjects {
		subscription, err := conn.ChanSubscribe(subject, in.messages)
		if err != nil {
			in.close()
			return nil, fmt.Errorf("subscribe to %s: %w", subject, err)
		}
		in.subscriptions = append(in.subscriptions, subscription)
	}
	// A refusal for want of permission arrives by the end of the round trip.
	if err := cmp.Or(conn.Flush(), conn.LastError()); err != nil {
		in.close()
		return nil, fmt.Errorf("subscribe: %w", err)
	}
	return in, nil
}

func (in *inbox) dropped() (total int) {
	for _, subscription := range in.subscriptions {
		count, _ := subscription.Dropped() // fails only once closed
		total += max(count, 0)
	}
	return total
}

func (in *inbox) close() {
	for _, subscription := range in.subscriptions {
		_ = subscription.Unsubscribe() // it ends with the connection anyway
	}
}

// Lines prints each event from now on as a line of JSON, until ctx ends or, if count is positive,
// it has printed so many. An empty market means all.
func Lines(ctx context.Context, conn *nats.Conn, out io.Writer, market string, kinds []events.Kind, count int) error {
	in, err := subscribe(conn, subjects(market, kinds...))
	if err != nil {
		return err
	}
	defer in.close()
	slog.Info("watching", "market", cmp.Or(market, "all"))
	lines := bufio.NewWriter(out)
	check := time.NewTicker(time.Second)
	defer check.Stop()
	var line bytes.Buffer
	for printed, dropped := 0, 0; count <= 0 || printed < count; {
		select {
		case <-ctx.Done():
			return lines.Flush()
		case <-check.C:
			if now := in.dropped(); now > dropped {
				slog.Warn("events came faster than the output was read, and some are missing", "missing", now-dropped)
				dropped = now
			}
		case msg := <-in.messages:
			line.Reset()
			if err := json.Compact(&line, msg.Data); err != nil {
				slog.Warn("skipping a message that is not JSON", "subject", msg.Subject, "error", err)
			} else if _, err := lines.Write(append(line.Bytes(), '\n')); err != nil {
				return err
			} else {
				printed++
			}
		}
		if len(in.messages) == 0 {
			if err := lines.Flush(); err != nil {
				return err
			}
		}
	}
	return lines.Flush()
}
