package app

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/archiver"
	"github.com/volstream/volstream/services/gateway"
	"github.com/volstream/volstream/state/archive"
	"github.com/volstream/volstream/state/history"
)

// openDesk gives a session its gateway, and returns the archiver, which runs wherever a gateway does.
func (p *process) openDesk(ctx context.Context, s *session) (services.Definition, error) {
	js, err := jetstream.New(s.bus.Conn)
	if err != nil {
		return services.Definition{}, err
	}
	s.surfaces = query.NewMarkets(func(market string) smile.Settings { return p.settings.market(market).Smile })
	options := gateway.Options{
		Surfaces:   s.surfaces,
		History:    history.NewStream(s.readStored, s.eventsTrimmed),
		TickStored: s.bus.Ticks.StoredAt,
		Connected:  s.bus.Connected,
		Loading:    true,
		Authorize:  p.access.authorize,
		Instruments: func(market string) (caplet.Conventions, cms.Settings) {
			settings := p.settings.market(market)
			return settings.Caps.Conventions, settings.CMS
		},
		Send: func(ctx context.Context, command *events.Command) error {
			body, err := codec.Append(nil, command)
			if err == nil {
				_, err = js.Publish(ctx, command.Subject(), body, jetstream.WithMsgID(command.ID))
			}
			return err
		},
	}
	store := archive.New(js, bus.ArchiveBucket)
	if _, err := js.KeyValue(ctx, bus.ArchiveBucket); !errors.Is(err, jetstream.ErrBucketNotFound) {
		options.Archive = store
	}
	if p.influx != nil {
		options.Recent = options.History
		options.History = p.influx
	}
	s.gateway = gateway.New(options)
	s.loaded = make(chan struct{})
	return archiver.Service(store), nil
}
