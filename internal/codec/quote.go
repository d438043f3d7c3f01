package codec

import (
	"strconv"

	"github.com/volstream/volstream/events"
)

func (e *encoder) quoteTick(t *events.QuoteTick) {
	e.reserve(160 + 56*len(t.Quotes))
	e.string(`{"kind":`, string(t.Kind))
	e.string(`,"market":`, t.Market)
	e.string(`,"expiry":`, t.Expiry)
	e.string(`,"tenor":`, t.Tenor)
	e.time(`,"time":`, t.Time)
	e.optionalString(`,"type":`, string(t.Type))
	e.optionalString(`,"id":`, t.ID)
	e.optionalString(`,"source":`, t.Source)
	e.floatPointer(`,"forward":`, t.Forward)
	e.optionalFloat(`,"shift":`, t.Shift)
	e.optionalString(`,"side":`, string(t.Side))
	if t.Replace {
		e.raw(`,"replace":true`)
	}
	e.raw(`,"quotes":`)
	e.quotes(t.Quotes)
	if t.Trade {
		e.raw(`,"trade":true`)
	}
	e.optionalString(`,"premium_paid":`, string(t.PremiumPaid))
	e.optionalString(`,"settlement":`, string(t.Settlement))
	if t.Update != (events.Update{}) {
		e.string(`,"update":{"id":`, t.Update.ID)
		e.buf = strconv.AppendInt(append(e.buf, `,"size":`...), int64(t.Update.Size), 10)
		e.raw("}")
	}
	e.raw("}")
}

func (e *encoder) quotes(quotes []events.Quote) {
	if quotes == nil {
		e.raw("null")
		return
	}
	e.raw("[")
	for i := range quotes {
		if i > 0 {
			e.raw(",")
		}
		e.quote(&quotes[i])
	}
	e.raw("]")
}

func (e *encoder) quote(q *events.Quote) {
	start := len(e.buf)
	e.floatPointer(`,"offset":`, q.Offset)
	e.floatPointer(`,"strike":`, q.Strike)
	e.floatPointer(`,"mid":`, q.Mid)
	e.floatPointer(`,"bid":`, q.Bid)
	e.floatPointer(`,"ask":`, q.Ask)
	e.optionalString(`,"side":`, string(q.Side))
	if q.Remove {
		e.raw(`,"remove":true`)
	}
	e.floatPointer(`,"width":`, q.Width)
	e.open(start)
	e.raw("}")
}

// smallTick lets the commonest tick, of one strike, take one allocation.
type smallTick struct {
	tick   events.QuoteTick
	quotes [1]events.Quote
	floats [4]float64
}

func (d *decoder) quoteTick() *events.QuoteTick {
	room := new(smallTick)
	t := &room.tick
	d.floats = room.floats[:]
	for more := d.begin('{', '}'); more; more = d.more('}') {
		switch key := d.key(); string(key) {
		case "kind":
			t.Kind = events.Kind(d.name())
		case "market":
			t.Market = d.name()
		case "expiry":
			t.Expiry = d.name()
		case "tenor":
			t.Tenor = d.name()
		case "time":
			t.Time = d.time()
		case "type":
			t.Type = events.QuoteType(d.name())
		case "id":
			t.ID = string(d.rawString())
		case "source":
			t.Source = d.name()
		case "forward":
			t.Forward = d.floatPointer()
		case "shift":
			t.Shift = d.float()
		case "side":
			t.Side = events.Side(d.name())
		case "replace":
			t.Replace = d.bool()
		case "trade":
			t.Trade = d.bool()
		case "premium_paid":
			t.PremiumPaid = events.PremiumPaid(d.name())
		case "settlement":
			t.Settlement = events.Settlement(d.name())
		case "update":
			d.update(&t.Update)
		case "quotes":
			if t.Quotes != nil {
				d.fail()
			}
			t.Quotes = d.quotes(room.quotes[:0])
		default:
			d.skipUnknown(key)
		}
	}
	return t
}

func (d *decoder) quotes(quotes []events.Quote) []events.Quote {
	if count := d.countObjects(); count > cap(quotes) {
		quotes = make([]events.Quote, 0, count)
	}
	for more := d.begin('[', ']'); more; more = d.more(']') {
		quotes = append(quotes, events.Quote{})
		d.quote(&quotes[len(quotes)-1])
	}
	return quotes
}

func (d *decoder) quote(q *events.Quote) {
	for more := d.begin('{', '}'); more; more = d.more('}') {
		switch key := d.key(); string(key) {
		case "offset":
			q.Offset = d.floatPointer()
		case "strike":
			q.Strike = d.floatPointer()
		case "mid":
			q.Mid = d.floatPointer()
		case "bid":
			q.Bid = d.floatPointer()
		case "ask":
			q.Ask = d.floatPointer()
		case "side":
			q.Side = events.Side(d.name())
		case "width":
			q.Width = d.floatPointer()
		case "remove":
			q.Remove = d.bool()
		default:
			d.skipUnknown(key)
		}
	}
}

func (d *decoder) update(u *events.Update) {
	for more := d.begin('{', '}'); more; more = d.more('}') {
		switch string(d.key()) {
		case "id":
			u.ID = d.name()
		case "size":
			u.Size = int(d.natural(int32Digits))
		default:
			d.fail()
		}
	}
}
