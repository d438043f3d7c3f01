package app

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/internal/bus"
)

// link is the process's connections, and its server if it has one.
type link struct {
	server       *bus.Server
	conn, urgent *nats.Conn
	url          string
}

// connect starts the embedded server, or waits for the external one to answer.
func (p *process) connect(ctx context.Context) (*link, error) {
	o := p.options
	l := &link{url: bus.Redact(o.NATS)}
	dial := func(name string) (conn *nats.Conn, err error) {
		unreachable := func(err error) bool { return errors.Is(err, bus.ErrUnreachable) }
		err = persist(ctx, "waiting for NATS", unreachable, func() (err error) {
			conn, err = bus.Connect(o.NATS, name, o.NATSAccess)
			return err
		})
		return conn, err
	}
	var err error
	if o.NATS == "" {
		l.server, err = bus.StartServer(bus.ServerOptions{
			Listen: o.NATSListen, Dir: o.DataDir, SyncAlways: o.SyncAlways, Access: o.NATSAccess, FeedPassword: o.NATSFeedPassword,
		})
		if err != nil {
			return nil, err
		}
		l.url = l.server.URL()
		dial = l.server.Connect
	}
	if l.conn, err = dial("volstream"); err == nil {
		l.urgent, err = dial("volstream live")
	}
	if err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

func (l *link) close() {
	l.conn.Close() // It accepts nil.
	l.urgent.Close()
	if l.server != nil {
		l.server.Close()
	}
}
