// Package natsapi answers queries on vol.query.> as a NATS micro service.
package natsapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
	"golang.org/x/sync/semaphore"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
)

const (
	// apiVersion is that of the subjects and bodies, not of the program.
	apiVersion = "1.1.0"
	// maxCostly bounds the batches and sensitivity queries being answered at once.
	maxCostly = 64
	batchTime = 10 * time.Second
	// headroom is what a reply leaves of the server's payload limit, for headers and brackets.
	headroom = 1024
)

// Service is a running query service. Several, in any processes, share the requests.
type Service struct {
	conn    *nats.Conn
	markets *query.Markets
	micro   micro.Service

	running context.Context
	cancel  context.CancelFunc
	costly  *semaphore.Weighted
}

// Start answers from markets, which should already hold the stored events, until Stop.
func Start(conn *nats.Conn, markets *query.Markets) (*Service, error) {
	service, err := micro.AddService(conn, micro.Config{
		Name: "volstream", Version: apiVersion, Description: "Swaption vols at any expiry, tenor and strike",
	})
	if err != nil {
		return nil, fmt.Errorf("start the query service: %w", err)
	}
	s := &Service{conn: conn, markets: markets, micro: service, costly: semaphore.NewWeighted(maxCostly)}
	s.running, s.cancel = context.WithCancel(context.Background())
	err = errors.Join(
		service.AddEndpoint("vol", endpoint(s, s.vol), micro.WithEndpointSubject(events.VolSubject("*"))),
		service.AddEndpoint("batch", endpoint(s, s.batch), micro.WithEndpointSubject(events.BatchSubject("*"))),
		service.AddEndpoint("snapshot", endpoint(s, s.snapshot), micro.WithEndpointSubject(events.SnapshotSubject("*"))),
		service.AddEndpoint("caplet", endpoint(s, s.caplet), micro.WithEndpointSubject(events.CapletSubject("*"))),
		service.AddEndpoint("screen", micro.HandlerFunc(s.screen), micro.WithEndpointSubject(events.ScreenQuerySubject("*"))),
	)
	if err != nil {
		return nil, fmt.Errorf("start the query service: %w", errors.Join(err, s.Stop()))
	}
	return s, nil
}

// Stop takes no more requests, cuts running batches short and waits for them. Call it once. It
// leaves the connection open.
func (s *Service) Stop() error {
	err := s.micro.Stop()
	s.cancel()
	return errors.Join(err, s.costly.Acquire(context.Background(), maxCostly))
}

// endpoint reads the market from a request's subject and a T from its body.
func endpoint[T query.Request](s *Service, handle func(micro.Request, *query.Market, T)) micro.HandlerFunc {
	return func(request micro.Request) {
		if request.Reply() == "" {
			return
		}
		body, err := query.Decode[T](request.Data())
		if err != nil {
			s.respond(request, nil, err)
			return
		}
		market, err := s.markets.Market(marketOf(request))
		if err != nil {
			s.respond(request, nil, err)
			return
		}
		handle(request, market, body)
	}
}

func marketOf(request micro.Request) string {
	subject := request.Subject()
	return subject[strings.LastIndexByte(subject, '.')+1:]
}

func (s *Service) screen(request micro.Request) {
	screen, err := s.markets.Screen(marketOf(request))
	s.respond(request, screen, err)
}

func (s *Service) vol(request micro.Request, market *query.Market, q events.VolQuery) {
	if q.QuoteSensitivities {
		s.aside(request, func() (any, error) { return market.Vol(q) })
		return
	}
	answer, err := market.Vol(q)
	s.respond(request, answer, err)
}

func (s *Service) caplet(request micro.Request, market *query.Market, q events.CapletQuery) {
	answer, err := market.Caplet(q)
	s.respond(request, answer, err)
}

func (s *Service) batch(request micro.Request, market *query.Market, batch events.VolBatch) {
	s.aside(request, func() (any, error) {
		ctx, cancel := context.WithTimeout(s.running, batchTime)
		defer cancel()
		return market.Batch(ctx, batch)
	})
}

func (s *Service) snapshot(request micro.Request, market *query.Market, q events.SnapshotQuery) {
	page, err := market.Snapshot(q, s.room())
	s.respond(request, page, err)
}

// aside answers on a goroutine of its own, as micro runs an endpoint's requests one at a time.
func (s *Service) aside(request micro.Request, answer func() (any, error)) {
	if !s.costly.TryAcquire(1) {
		s.respond(request, nil, fmt.Errorf("the server is stopping, or busy with %d batches: try again", maxCostly))
		return
	}
	inbox := request.Reply()
	go func() {
		defer s.costly.Release(1)
		// The request itself must not be touched once its handler has returned.
		reply := s.encode(answer())
		reply.Subject = inbox
		logFailure(s.conn.PublishMsg(reply))
	}()
}

func (s *Service) respond(request micro.Request, answer any, err error) {
	reply := s.encode(answer, err)
	if code := reply.Header.Get(micro.ErrorCodeHeader); code != "" {
		logFailure(request.Error(code, reply.Header.Get(micro.ErrorHeader), reply.Data))
		return
	}
	logFailure(request.Respond(reply.Data))
}

// encode makes the reply. A refusal is in the body, for plain clients, and in micro's headers.
func (s *Service) encode(answer any, err error) *nats.Msg {
	reply := nats.NewMsg("")
	if err == nil {
		reply.Data, err = json.Marshal(answer)
	}
	if len(reply.Data) > s.room() {
		err = &events.QueryError{Refusal: events.Refusal{Code: events.CodeTooLarge, Reason: fmt.Sprintf(
			"the answer takes %d bytes, above the NATS server's limit of %d: send fewer queries at once", len(reply.Data), s.conn.MaxPayload())}}
	}
	if err != nil {
		refusal, status := query.Refusal(err)
		reply.Data, _ = json.Marshal(refusal) // strings always encode
		reply.Header.Set(micro.ErrorCodeHeader, strconv.Itoa(status))
		reply.Header.Set(micro.ErrorHeader, refusal.Reason)
	}
	return reply
}

func (s *Service) room() int { return int(s.conn.MaxPayload()) - headroom }

func logFailure(err error) {
	if err != nil {
		slog.Debug("a query's reply was not sent", "error", err)
	}
}
