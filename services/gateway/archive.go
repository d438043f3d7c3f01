package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/archive"
	"github.com/volstream/volstream/state/latest"
)

const (
	archivePoll = 25 * time.Millisecond
	// fitWait is how long a new snapshot's request waits for the LMM that is being fitted to its smiles.
	fitWait = 3 * time.Second

	defaultAudits = 500
	maxAudits     = 10_000
)

// archived answers from the archive, which also knows markets that have been removed. It returns a
// value to send.
func (g *Gateway) archived(ask func(ctx context.Context, r *http.Request, market string) (any, error)) reply.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var answer any
		err := g.askArchive(r, func(ctx context.Context, market string) (err error) {
			answer, err = ask(ctx, r, market)
			return err
		})
		if err != nil {
			return err
		}
		return reply.JSON(w, answer)
	}
}

const noArchive = "there is no archive: give NATS more storage, and restart volstream"

// askArchive bounds a use of the archive, and gives its failure a status.
func (g *Gateway) askArchive(r *http.Request, ask func(ctx context.Context, market string) error) error {
	if g.options.Archive == nil {
		return reply.Errorf(http.StatusServiceUnavailable, noArchive)
	}
	ctx, cancel := context.WithTimeout(r.Context(), historyTimeout)
	defer cancel()
	market := g.nameOf(r)
	err := ask(ctx, market)
	switch {
	case errors.Is(err, archive.ErrNotFound):
		name := cmp.Or(r.PathValue("name"), r.URL.Query().Get("snapshot"))
		return reply.Errorf(http.StatusNotFound, "%.64s has no snapshot %.64q: /v1/markets/%.64[1]s/snapshots lists them", market, name)
	case err != nil && reply.StatusOf(err) == http.StatusInternalServerError:
		return reply.Errorf(http.StatusServiceUnavailable, "%w", err)
	}
	return err
}

// nameOf is the request's market, in its own letter case if the gateway knows it.
func (g *Gateway) nameOf(r *http.Request) string {
	if market := g.store.Market(r.PathValue("market")); market != nil {
		return market.Name
	}
	return r.PathValue("market")
}

func (g *Gateway) listSnapshots(ctx context.Context, _ *http.Request, market string) (any, error) {
	infos, err := g.options.Archive.List(ctx, market)
	if err == nil && len(infos) == 0 && g.store.Market(market) == nil {
		err = g.unknownMarket(market)
	}
	return infos, err
}

func (g *Gateway) getSnapshot(ctx context.Context, r *http.Request, market string) (any, error) {
	return g.options.Archive.Describe(ctx, market, r.PathValue("name"))
}

func (g *Gateway) putSnapshot(w http.ResponseWriter, r *http.Request, user string) error {
	return g.archived(func(ctx context.Context, r *http.Request, _ string) (any, error) {
		audit, err := g.command(r, events.ActionSnapshot, user)
		if err != nil {
			return nil, err
		}
		return g.awaitSnapshot(ctx, audit)
	})(w, r)
}

// awaitSnapshot returns once the archiver, in whichever process, has stored what a command asked for.
func (g *Gateway) awaitSnapshot(ctx context.Context, audit *events.Audit) (archive.Info, error) {
	began := time.Now()
	for {
		info, err := g.options.Archive.Describe(ctx, audit.Market, audit.Command.Name)
		replaced := info.Seq > audit.Seq || info.Taken.After(began)
		if err == nil && (info.ID == audit.Command.ID || replaced) && (time.Since(began) > fitWait || !g.fitting(info)) {
			return info, nil
		}
		select {
		case <-time.After(archivePoll):
		case <-ctx.Done():
			return archive.Info{}, reply.Errorf(http.StatusGatewayTimeout,
				"snapshot %q has its place among the ticks, but the archiver has not stored it yet: see the server's log",
				audit.Command.Name)
		}
	}
}

// fitting reports whether an LMM that is closer to a snapshot may still come.
func (g *Gateway) fitting(info archive.Info) bool {
	market := g.store.Market(info.Market)
	if info.LMMExact || market == nil {
		return false
	}
	lmm := latest.As[events.LMM](market.Newest(events.KindLMM))
	return lmm != nil && lmm.Seq <= info.Seq
}

// deleteSnapshot is no command, since it changes no mark and the market may be gone, but it is audited as one.
func (g *Gateway) deleteSnapshot(w http.ResponseWriter, r *http.Request, user string) error {
	return g.archived(func(ctx context.Context, r *http.Request, market string) (any, error) {
		command, err := readCommand(r, events.ActionDeleteSnapshot, user)
		if err != nil {
			return nil, err
		}
		command.Market = market
		if err := g.options.Archive.Delete(ctx, market, command.Name); err != nil {
			return nil, err
		}
		audit := &events.Audit{
			Kind: events.KindAudit, Market: market, Time: command.Time, Command: *command,
			Summary: fmt.Sprintf("deleted snapshot %s", command.Name),
		}
		if err := g.options.Archive.Record(context.WithoutCancel(ctx), audit); err != nil {
			return nil, fmt.Errorf("the snapshot is deleted, but the audit trail does not say so: %w", err)
		}
		return audit, nil
	})(w, r)
}

func (g *Gateway) listAudits(ctx context.Context, r *http.Request, market string) (any, error) {
	params := r.URL.Query()
	never := time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
	from, fromErr := timeParam(params, "from", 0, time.Time{})
	to, toErr := timeParam(params, "to", day-time.Nanosecond, never)
	limit, limitErr := countParam(params, "limit", maxAudits)
	if err := cmp.Or(fromErr, toErr, limitErr); err != nil {
		return nil, err
	}
	audits, err := g.options.Archive.Audits(ctx, market, from, to, cmp.Or(limit, defaultAudits))
	if err == nil && len(audits) == 0 && len(params) == 0 && g.store.Market(market) == nil {
		err = g.unknownMarket(market)
	}
	return audits, err
}
