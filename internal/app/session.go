package app

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/internal/query/natsapi"
	"github.com/volstream/volstream/internal/runner"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/gateway"
)

// session is all that depends on positions in the streams.
type session struct {
	bus    *bus.Bus
	runner *runner.Runner
	// gateway and surfaces are nil unless the gateway runs.
	gateway  *gateway.Gateway
	surfaces *query.Markets
	// loaded is closed once they hold the stored events.
	loaded chan struct{}
}

func (p *process) newSession(ctx context.Context, l *link) (*session, error) {
	b, err := bus.Open(ctx, l.conn, l.urgent, p.options.Limits)
	if err != nil {
		return nil, err
	}
	s := &session{bus: b}
	options := runner.Options{
		Services: p.services, MaxMarkets: p.options.MaxMarkets, DrainTimeout: p.options.DrainTimeout, Metrics: p.metrics,
	}
	if p.options.runs("gateway") {
		archiver, err := p.openDesk(ctx, s)
		if err != nil {
			return nil, err
		}
		options.Services = append(slices.Clip(p.services), archiver)
		options.Gateway = s.gateway.Apply
	}
	if s.runner, err = runner.New(b, options); err != nil {
		return nil, err
	}
	if s.surfaces != nil {
		s.surfaces.WatchStalls(s.runner.Stalls)
	}
	return s, nil
}

func (s *session) readStored(ctx context.Context, subject string, since time.Time, visit func(body []byte) error) error {
	stream := s.bus.Events
	if strings.HasPrefix(subject, "vol.alert.") {
		stream = s.bus.Alerts
	}
	return stream.Since(ctx, subject, since, func(in *services.Input) error { return visit(in.Body) })
}

func (s *session) eventsTrimmed(ctx context.Context) (bool, error) {
	state, err := s.bus.Events.State(ctx)
	return state.FirstSeq > 1, err
}

func (s *session) run(ctx context.Context) error {
	defer s.bus.Close()
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return s.runner.Run(ctx) })
	if s.gateway != nil {
		tasks.Go(func() error { return s.answerQueries(ctx) })
	}
	return tasks.Wait()
}

// answerQueries begins only once the stored events are loaded, and leaves earlier queries to other replicas.
func (s *session) answerQueries(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case <-s.runner.GatewayLoaded():
	}
	s.gateway.Loaded()
	close(s.loaded)
	var service *natsapi.Service
	err := persist(ctx, "cannot answer queries yet", bus.Transient, func() (err error) {
		service, err = natsapi.Start(s.bus.Conn, s.surfaces)
		return err
	})
	if err != nil {
		return fmt.Errorf("answer queries over NATS: %w", err)
	}
	// Ending either fails only if the connection has gone, which ends it too.
	defer func() { _ = service.Stop() }()
	pages, err := s.bus.ServePages(ctx)
	if err != nil {
		return fmt.Errorf("answer queries over NATS: %w", err)
	}
	<-ctx.Done()
	_ = pages.Unsubscribe()
	return nil
}
