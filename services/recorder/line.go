package recorder

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec/points"
)

// schemaField opens the fields of every point. Its number rises if a tag or a field changes meaning.
const schemaField = "schema=1i"

// maxText is below InfluxDB's limit of 64 KiB on a string.
const maxText = 60_000

var (
	// Line protocol cannot write a line break in a tag, nor always a backslash.
	tagEscaper  = strings.NewReplacer(",", `\,`, "=", `\=`, " ", `\ `, `\`, "\uFFFD", "\n", "\uFFFD", "\r", "\uFFFD")
	textEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
)

// line is line protocol being written. The client's Point would cost a map, a sort and an
// allocation for each field.
type line []byte

func (l line) tag(key, value string) line {
	if value == "" {
		return l
	}
	return append(l.key(key), tagEscaper.Replace(value)...)
}

func (l line) key(key string) line { return append(append(append(l, ','), key...), '=') }

func (l line) text(key, value string) line {
	if len(value) > maxText {
		value = strings.ToValidUTF8(value[:maxText], "")
	}
	return append(append(append(l.key(key), '"'), textEscaper.Replace(value)...), '"')
}

func (l line) whole(key string, value int64) line {
	return append(strconv.AppendInt(l.key(key), value, 10), 'i')
}

// number leaves out what is not finite, for which InfluxDB would refuse the point.
func (l line) number(key string, value float64) line {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return l
	}
	return strconv.AppendFloat(l.key(key), value, 'g', -1, 64)
}

func appendColumns[E any](l line, columns []points.Column[E], event *E) line {
	for i := range columns {
		switch value, ok := columns[i].Value(event); {
		case ok && columns[i].Whole:
			l = l.whole(columns[i].Name, int64(value))
		case ok:
			l = l.number(columns[i].Name, value)
		}
	}
	return l
}

// fit writes even empty text, since a point written again keeps the fields that it does not name.
func (l line) fit(seq uint64, status events.Status, reason, model string, start events.Start) line {
	return append(l, schemaField...).whole("seq", int64(seq)).
		text("status", string(status)).text("reason", reason).text("model", model).text("start", string(start))
}

func (l line) nodeSeries(measurement string, s *events.Smile) line {
	return append(l, measurement...).tag("expiry", s.Expiry).tag("market", s.Market).tag("tenor", s.Tenor)
}

func (l line) smileFields(s *events.Smile) line {
	l = appendColumns(l.fit(s.Seq, s.Status, s.Reason, s.Model, s.Fit.Start), points.SmileColumns, s)
	// The columns are worth keeping even if the rest cannot be encoded, or is too long to be whole.
	detail, err := points.Detail(s)
	if err != nil || len(detail) > maxText {
		detail = nil
	}
	return l.text("basis", string(s.Mark.Basis)).text("detail", string(detail))
}

func (l line) removalFields(s *events.Smile) line {
	return append(l, schemaField...).whole("seq", int64(s.Seq)).text("reason", s.Reason)
}

func (l line) marketSeries(measurement, market string) line {
	return append(l, measurement...).tag("market", market)
}

func (l line) lmmFields(m *events.LMM) line {
	return appendColumns(l.fit(m.Seq, m.Status, m.Reason, m.Model, m.Fit.Start), points.LMMColumns, m)
}

func (l line) alertSeries(a *events.Alert) line {
	return append(l, "alert"...).tag("expiry", a.Expiry).tag("market", a.Market).tag("rule", a.Rule).tag("tenor", a.Tenor)
}

func (l line) alertFields(a *events.Alert) line {
	return append(l, schemaField...).text("id", a.ID).whole("revision", int64(a.Revision)).
		text("state", string(a.State)).text("severity", string(a.Severity)).text("param", a.Param).
		text("nodes", strings.Join(a.Nodes, " ")).text("since", a.Since.UTC().Format(time.RFC3339Nano)).
		number("value", a.Value).number("threshold", a.Threshold).text("summary", a.Summary).text("source", a.Source)
}

func (l line) auditFields(a *events.Audit) line {
	command := &a.Command
	// A command that was decoded can be encoded.
	whole, _ := json.Marshal(command)
	refusal := ""
	if a.Refusal != nil {
		refusal = a.Refusal.Reason
	}
	return append(l, schemaField...).whole("seq", int64(a.Seq)).text("id", command.ID).text("user", command.User).
		text("action", string(command.Action)).text("reason", command.Reason).text("summary", a.Summary).
		text("refusal", refusal).text("command", string(whole))
}

// packedFields hold a whole event, in as many parts as the limit on a string calls for.
func (l line) packedFields(event events.Event, seq uint64) (line, error) {
	packed, err := points.Pack(event)
	l = append(l, schemaField...).whole("seq", int64(seq))
	parts := 0
	for ; packed != ""; parts++ {
		size := min(len(packed), maxText)
		l = l.text(points.PartField(parts), packed[:size])
		packed = packed[size:]
	}
	return l.whole("parts", int64(parts)), err
}
