package codec

import (
	"reflect"
	"strconv"

	"github.com/volstream/volstream/events"
)

func (e *encoder) smile(s *events.Smile) {
	e.reserve(860 + len(s.Reason) + 100*len(s.Quotes))
	e.string(`{"kind":`, string(s.Kind))
	e.string(`,"market":`, s.Market)
	e.string(`,"expiry":`, s.Expiry)
	e.string(`,"tenor":`, s.Tenor)
	e.time(`,"time":`, s.Time)
	e.buf = strconv.AppendUint(append(e.buf, `,"seq":`...), s.Seq, 10)
	e.string(`,"status":`, string(s.Status))
	e.optionalString(`,"reason":`, s.Reason)
	e.string(`,"model":`, s.Model)
	e.float(`,"forward":`, s.Forward)
	e.float(`,"years":`, s.Years)
	e.float(`,"annuity":`, s.Annuity)
	e.float(`,"atm":`, s.ATM)
	e.params(&s.Params)
	e.stdErr(&s.StdErr)
	e.optionalStrings(`,"at_bound":`, s.AtBound)
	e.optionalStrings(`,"donors":`, s.Donors)
	if s.Prior != nil {
		e.float(`,"prior":{"beta":`, s.Prior.Beta)
		e.float(`,"rho":`, s.Prior.Rho)
		e.float(`,"nu":`, s.Prior.Nu)
		e.optionalFloat(`,"gamma":`, s.Prior.Gamma)
		e.raw("}")
	}
	e.time(`,"quote_time":`, s.QuoteTime)
	e.fit(&s.Fit)
	e.fittedQuotes(s.Quotes)
	e.mark(&s.Mark)
	e.flag(`,"removed":true`, s.Removed)
	e.flag(`,"partial":true`, s.Partial)
	e.raw("}")
}

func (e *encoder) mark(m *events.Mark) {
	if m.Basis == "" && reflect.ValueOf(m).Elem().IsZero() {
		return
	}
	e.string(`,"mark":{"basis":`, string(m.Basis))
	e.float(`,"error":`, m.Error)
	e.optionalStrings(`,"sources":`, m.Sources)
	e.float(`,"age":`, m.Age)
	e.optionalFloat(`,"wing_age":`, m.WingAge)
	e.optionalFloat(`,"curve_age":`, m.CurveAge)
	e.flag(`,"stale":true`, m.Stale)
	e.flag(`,"suspect":true`, m.Suspect)
	e.flag(`,"unconfirmed":true`, m.Unconfirmed)
	e.optionalFloat(`,"market_atm":`, m.MarketATM)
	e.raw("}")
}

func (e *encoder) params(p *events.SABR) {
	e.float(`,"params":{"alpha":`, p.Alpha)
	e.float(`,"beta":`, p.Beta)
	e.float(`,"rho":`, p.Rho)
	e.float(`,"nu":`, p.Nu)
	e.float(`,"shift":`, p.Shift)
	e.optionalFloat(`,"p":`, p.P)
	e.optionalFloat(`,"gamma":`, p.Gamma)
	e.optionalFloat(`,"nu_ratio":`, p.NuRatio)
	e.raw("}")
}

func (e *encoder) stdErr(s *events.SABRErrors) {
	if *s == (events.SABRErrors{}) {
		return
	}
	e.raw(`,"stderr":`)
	start := len(e.buf)
	e.optionalFloat(`,"alpha":`, s.Alpha)
	e.optionalFloat(`,"beta":`, s.Beta)
	e.optionalFloat(`,"rho":`, s.Rho)
	e.optionalFloat(`,"nu":`, s.Nu)
	e.optionalFloat(`,"gamma":`, s.Gamma)
	e.open(start)
	e.raw("}")
}

func (e *encoder) fit(f *events.SmileFit) {
	e.float(`,"fit":{"rms":`, f.RMS)
	e.float(`,"max_error":`, f.MaxError)
	e.buf = strconv.AppendInt(append(e.buf, `,"iterations":`...), int64(f.Iterations), 10)
	e.string(`,"start":`, string(f.Start))
	e.float(`,"micros":`, f.Micros)
	e.raw("}")
}

func (e *encoder) fittedQuotes(quotes []events.FittedQuote) {
	if quotes == nil {
		e.raw(`,"quotes":null`)
		return
	}
	e.raw(`,"quotes":[`)
	for i := range quotes {
		if i > 0 {
			e.raw(",")
		}
		q := &quotes[i]
		e.float(`{"offset":`, q.Offset)
		e.float(`,"market":`, q.Market)
		e.optionalFloat(`,"model":`, q.Model)
		e.optionalFloat(`,"spread":`, q.Spread)
		e.string(`,"state":`, string(q.State))
		e.optionalFloat(`,"moved":`, q.Moved)
		e.raw("}")
	}
	e.raw("]")
}

// The longest whole numbers that are sure to fit.
const (
	uint64Digits = 19
	int32Digits  = 9
)

func (d *decoder) smile() *events.Smile {
	s := new(events.Smile)
	for more := d.begin('{', '}'); more; more = d.more('}') {
		switch string(d.key()) {
		case "kind":
			s.Kind = events.Kind(d.name())
		case "market":
			s.Market = d.name()
		case "expiry":
			s.Expiry = d.name()
		case "tenor":
			s.Tenor = d.name()
		case "time":
			s.Time = d.time()
		case "seq":
			s.Seq = d.natural(uint64Digits)
		case "status":
			s.Status = events.Status(d.name())
		case "reason":
			s.Reason = string(d.rawString())
		case "model":
			s.Model = d.name()
		case "forward":
			s.Forward = d.float()
		case "years":
			s.Years = d.float()
		case "annuity":
			s.Annuity = d.float()
		case "atm":
			s.ATM = d.float()
		case "params":
			p := &s.Params
			d.parameters(&p.Alpha, &p.Beta, &p.Rho, &p.Nu, &p.Gamma, p)
		case "stderr":
			p := &s.StdErr
			d.parameters(&p.Alpha, &p.Beta, &p.Rho, &p.Nu, &p.Gamma, nil)
		case "at_bound":
			s.AtBound = d.names()
		case "donors":
			s.Donors = d.names()
		case "prior":
			if s.Prior == nil {
				s.Prior = new(events.SmilePrior)
			}
			d.parameters(nil, &s.Prior.Beta, &s.Prior.Rho, &s.Prior.Nu, &s.Prior.Gamma, nil)
		case "quote_time":
			s.QuoteTime = d.time()
		case "fit":
			d.fit(&s.Fit)
		case "quotes":
			if s.Quotes != nil {
				d.fail()
			}
			s.Quotes = d.fittedQuotes()
		case "mark":
			d.mark(&s.Mark)
		case "removed":
			s.Removed = d.bool()
		case "partial":
			s.Partial = d.bool()
		default:
			d.fail()
		}
	}
	return s
}

// parameters reads an object of SABR parameters. Those that it cannot hold are nil, and rest takes the
// ones that are never fitted.
func (d *decoder) parameters(alpha, beta, rho, nu, gamma *float64, rest *events.SABR) {
	var shift, p, nuRatio *float64
	if rest != nil {
		shift, p, nuRatio = &rest.Shift, &rest.P, &rest.NuRatio
	}
	for more := d.begin('{', '}'); more; more = d.more('}') {
		var field *float64
		switch string(d.key()) {
		case "alpha":
			field = alpha
		case "beta":
			field = beta
		case "rho":
			field = rho
		case "nu":
			field = nu
		case "shift":
			field = shift
		case "p":
			field = p
		case "gamma":
			field = gamma
		case "nu_ratio":
			field = nuRatio
		}
		if field == nil {
			d.fail()
			return
		}
		*field = d.float()
	}
}

func (d *decoder) mark(m *events.Mark) {
	for more := d.begin('{', '}'); more; more = d.more('}') {
		switch string(d.key()) {
		case "basis":
			m.Basis = events.Basis(d.name())
		case "error":
			m.Error = d.float()
		case "sources":
			m.Sources = d.names()
		case "age":
			m.Age = d.float()
		case "wing_age":
			m.WingAge = d.float()
		case "curve_age":
			m.CurveAge = d.float()
		case "stale":
			m.Stale = d.bool()
		case "suspect":
			m.Suspect = d.bool()
		case "unconfirmed":
			m.Unconfirmed = d.bool()
		case "market_atm":
			m.MarketATM = d.float()
		default:
			d.fail()
		}
	}
}

func (d *decoder) fit(f *events.SmileFit) {
	for more := d.begin('{', '}'); more; more = d.more('}') {
		switch string(d.key()) {
		case "rms":
			f.RMS = d.float()
		case "max_error":
			f.MaxError = d.float()
		case "iterations":
			f.Iterations = int(d.natural(int32Digits))
		case "start":
			f.Start = events.Start(d.name())
		case "micros":
			f.Micros = d.float()
		default:
			d.fail()
		}
	}
}

func (d *decoder) fittedQuotes() []events.FittedQuote {
	quotes := make([]events.FittedQuote, 0, d.countObjects())
	for more := d.begin('[', ']'); more; more = d.more(']') {
		quotes = append(quotes, d.fittedQuote())
	}
	return quotes
}

func (d *decoder) fittedQuote() (q events.FittedQuote) {
	for more := d.begin('{', '}'); more; more = d.more('}') {
		switch string(d.key()) {
		case "offset":
			q.Offset = d.float()
		case "market":
			q.Market = d.float()
		case "model":
			q.Model = d.float()
		case "spread":
			q.Spread = d.float()
		case "state":
			q.State = events.QuoteState(d.name())
		case "moved":
			q.Moved = d.float()
		default:
			d.fail()
		}
	}
	return q
}
