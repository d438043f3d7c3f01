package export

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/valuation"
)

// Pricing is all that a book is valued on: a cube, with whatever its market has of caps and CMS products.
type Pricing struct {
	Cube
	Caplets    *events.Caplets
	Convexity  *events.Convexity
	SpreadVols *events.SpreadVols
	// Caps and CMS are the market's settings, which the events above override.
	Caps caplet.Conventions
	CMS  cms.Settings
}

// ReadBook reads the body of a request as the table that Value takes.
func ReadBook(ctx context.Context, body []byte, dateOrder string, maxTrades int) (*files.Trades, error) {
	options := files.TradeOptions{DateOrder: lenient.DateOrder(dateOrder), MaxTrades: maxTrades, Tick: ctx.Err}
	return files.ReadTrades("the body", bytes.NewReader(body), options)
}

// market leaves out the caps and CMS products of another day, whose times would be wrong.
func (p *Pricing) market() (valuation.Market, error) {
	if p.Forwards == nil {
		return valuation.Market{}, fmt.Errorf("%s has no curve to discount with", p.Market)
	}
	batch := []events.Event{p.Forwards}
	for _, smile := range p.Smiles {
		batch = append(batch, smile)
	}
	if p.LMM != nil {
		batch = append(batch, p.LMM)
	}
	if p.Caplets != nil && p.Caplets.Date == p.Forwards.Date {
		batch = append(batch, p.Caplets)
	}
	if p.Convexity != nil && p.Convexity.Date == p.Forwards.Date {
		batch = append(batch, p.Convexity)
	}
	if p.SpreadVols != nil && p.SpreadVols.Date == p.Forwards.Date {
		batch = append(batch, p.SpreadVols)
	}
	market, err := codec.ValuationMarket(batch...)
	market.CapConventions = cmp.Or(market.CapConventions, p.Caps)
	market.CMS = cmp.Or(market.CMS, p.CMS)
	return market, err
}

// Value values a table of trades, and describes the result as the command and the HTTP API give it.
func (p *Pricing) Value(ctx context.Context, table *files.Trades, options valuation.Config) (*events.BookValue, error) {
	market, err := p.market()
	if err != nil {
		return nil, err
	}
	// A row that is no trade goes in as an empty one, which is refused at once.
	trades := make([]valuation.Trade, len(table.Rows))
	for i := range table.Rows {
		if p.refuse(&table.Rows[i]) == nil {
			trades[i] = table.Rows[i].Trade
		}
	}
	book, err := valuation.Value(ctx, market, trades, options)
	if err != nil {
		return nil, err
	}
	out := &events.BookValue{
		Market: p.Market, Date: p.Forwards.Date, Time: p.Forwards.Time, Seq: p.Forwards.Seq,
		Notes: slices.Concat(table.Notes, p.Forwards.Caveats), Trades: make([]events.TradeValue, len(trades)),
	}
	d := describer{Pricing: p, greeks: !options.NoGreeks, smiles: map[period.Node]*events.Smile{}, deltas: map[*valuation.Quote]events.Delta{}}
	for _, smile := range p.Smiles {
		d.smiles[nodeOf(smile)] = smile
		out.Seq = max(out.Seq, smile.Seq)
		if smile.Time.After(out.Time) {
			out.Time = smile.Time
		}
	}
	isBermudan := func(t valuation.Trade) bool { return t.Product == valuation.Bermudan }
	out.Book = d.amounts(&book.Total, slices.ContainsFunc(trades, isBermudan))
	out.Book.ID = "book"
	for i := range trades {
		row, result, line := &table.Rows[i], &book.Trades[i], &out.Trades[i]
		if err := cmp.Or(p.refuse(row), result.Err); err != nil {
			line.Error = row.Place.Errorf("%w", err).Error()
			out.Failed++
		} else {
			*line = d.trade(&trades[i], result)
			worsen(&out.Book, line.Status, "trade "+row.ID, line.Reason)
		}
		line.ID = row.ID
		line.Product = string(row.Trade.Product)
	}
	if out.Failed > 0 {
		worsen(&out.Book, events.StatusDegraded, "", "")
		out.Book.Reason = fmt.Sprintf("it leaves out %d of %d trades", out.Failed, len(trades))
	}
	return out, nil
}

func (p *Pricing) refuse(row *files.TradeRow) error {
	if row.Market != "" && !strings.EqualFold(row.Market, p.Market) && !strings.EqualFold(row.Market, currencyOf(p.Market)) {
		return fmt.Errorf("it is in %.40q, and the market is %s", row.Market, p.Market)
	}
	return row.Err
}

type describer struct {
	*Pricing
	greeks bool
	smiles map[period.Node]*events.Smile
	deltas map[*valuation.Quote]events.Delta
}

func (d *describer) amounts(r *valuation.Result, simulated bool) events.TradeValue {
	out := events.TradeValue{Value: &r.Value, Status: events.StatusOK, Extrapolated: r.Extrapolated}
	if simulated {
		out.StdErr = &r.StdErr
		out.Lower, out.Upper = &r.Lower, &r.Upper
	}
	if !d.greeks {
		return out
	}
	out.Delta = make([]events.Delta, len(r.Delta))
	for i, delta := range r.Delta {
		out.Delta[i] = d.label(delta.Quote)
		out.Delta[i].Value = delta.Value
	}
	out.Vega = make([]events.Vega, len(r.Vega))
	for i, vega := range r.Vega {
		out.Vega[i] = events.Vega{Tenor: vega.Node.Tenor.String(), Value: vega.Value, Cap: vega.Cap}
		if !vega.Cap {
			out.Vega[i].Expiry = vega.Node.Expiry.String()
		}
	}
	return out
}

func (d *describer) label(quote *valuation.Quote) events.Delta {
	label, known := d.deltas[quote]
	if known {
		return label
	}
	point := codec.CurvePoint(quote.Point)
	label = events.Delta{
		Tenor: cmp.Or(point.Tenor, point.Date), Role: events.RoleProjection,
		Instrument: point.Instrument, Start: point.Start, Against: point.Against,
	}
	if quote.Discount {
		label.Role = events.RoleDiscount
	}
	if quote.Index != (period.Period{}) {
		label.Index = quote.Index.String()
	}
	d.deltas[quote] = label
	return label
}

func (d *describer) trade(trade *valuation.Trade, r *valuation.Result) events.TradeValue {
	out := d.amounts(r, trade.Product == valuation.Bermudan)
	out.Strike, out.Forward = &r.Strike, &r.Forward
	out.Source = string(r.Source)
	if trade.Product == valuation.Spread {
		out.Correlation = &r.Correlation
	}
	for _, node := range r.Nodes {
		if smile := d.smiles[node]; smile != nil && smile.Status != events.StatusOK {
			worsen(&out, smile.Status, node.String(), smile.Reason)
		}
	}
	if d.Convexity != nil && trade.Product != valuation.Cap && trade.Product != valuation.Floor {
		for _, tenor := range d.Convexity.Tenors {
			if its := codec.Period(tenor.Tenor); len(tenor.Smiles) > 0 && (its == trade.Index || its == trade.Short) {
				worsen(&out, tenor.Status, "the "+tenor.Tenor+" CMS rate", tenor.Reason)
			}
		}
	}
	switch r.Source {
	case valuation.FromCaps:
		worsen(&out, d.Caplets.Status, "the caplets", d.Caplets.Reason)
	case valuation.FromSpreads:
		worsen(&out, d.SpreadVols.Status, "the spread options", d.SpreadVols.Reason)
	case valuation.FromModel:
		worsen(&out, d.LMM.Status, "the SABR-LMM", d.LMM.Reason)
		if trade.Product == valuation.Spread {
			worsen(&out, events.StatusBorrowed, "the correlation", "it is the SABR-LMM's, as this spread is not quoted")
		}
	case valuation.FromSwaptions:
		if trade.Product == valuation.Cap || trade.Product == valuation.Floor {
			worsen(&out, events.StatusBorrowed, "the caplets", "their vols are the swaptions', as no such cap is quoted")
		}
	}
	return out
}

var bestFirst = []events.Status{events.StatusOK, events.StatusBorrowed, events.StatusDegraded, events.StatusHeld}

func worsen(v *events.TradeValue, status events.Status, what, reason string) {
	if slices.Index(bestFirst, status) > slices.Index(bestFirst, v.Status) {
		v.Status = status
		v.Reason = what + ": " + cmp.Or(reason, string(status))
	}
}
