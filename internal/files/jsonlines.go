package files

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/period"
)

const maxLineBytes = 16 << 20

// jsonLines reads a tick from each line, or from each object of JSON that is laid out over many.
type jsonLines struct {
	values  *bufio.Scanner
	options *Options
	// place is that of the last value, and line the number of lines that have been passed.
	place    Place
	line     int
	previous Tick

	count                    int
	tidied, zoneless, future datum.Tally
}

var (
	comment  = regexp.MustCompile("^(#|//|```)")
	laidOut  = regexp.MustCompile("^(\\s*(#|//|```).*\n)*\\s*(\\[|\\{[ \t]*\n)")
	nextLine = []byte("\n")
)

func newJSONLines(place Place, text *bufio.Reader, options *Options) *jsonLines {
	j := &jsonLines{values: bufio.NewScanner(text), options: options, place: place}
	j.values.Buffer(nil, maxLineBytes)
	split := bufio.ScanLines
	if head, _ := text.Peek(text.Buffered()); laidOut.Match(head) {
		split = scanObjects
	}
	j.values.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		advance, token, err := split(data, atEOF)
		j.place.Line = j.line + 1
		j.line += bytes.Count(data[:advance], nextLine)
		return advance, token, err
	})
	return j
}

// scanObjects splits off an object, the punctuation of an array around objects, or any other line.
func scanObjects(data []byte, atEOF bool) (int, []byte, error) {
	if rest := bytes.TrimLeft(data, "[], \t\n"); len(rest) < len(data) {
		return len(data) - len(rest), []byte{}, nil
	}
	if len(data) == 0 || data[0] != '{' {
		return bufio.ScanLines(data, atEOF)
	}
	depth, quoted := 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case c == '{' && !quoted:
			depth++
		case c == '}' && !quoted:
			if depth--; depth == 0 {
				return i + 1, data[:i+1], nil
			}
		}
	}
	if atEOF {
		return bufio.ScanLines(data, atEOF)
	}
	return 0, nil, nil
}

func (j *jsonLines) next() (Tick, error) {
	for j.values.Scan() {
		line := bytes.TrimSpace(j.values.Bytes())
		if len(line) == 0 || line[0] != '{' && comment.Match(line) {
			continue
		}
		t, wanted, err := j.read(bytes.Clone(line))
		if err != nil {
			return Tick{}, j.place.Errorf("%w", err)
		}
		if wanted {
			t.Place = j.place
			if t.Time.IsZero() {
				t.Time = j.previous.Time
			}
			j.previous = t
			j.count++
			return t, nil
		}
	}
	if err := j.values.Err(); err != nil {
		if errors.Is(err, bufio.ErrTooLong) {
			err = fmt.Errorf("the line is longer than the limit of %d MiB", maxLineBytes>>20)
		}
		return Tick{}, j.place.At(j.line+1).Errorf("%w", err)
	}
	j.options.Notef(j.place.At(0), "JSON Lines, %s", datum.Counted(j.count, "tick"))
	j.tidied.Report(j.options, "respelled or completed %s", "tick")
	j.zoneless.Report(j.options, "took %s without a zone to be in UTC", "time")
	j.future.Report(j.options, "skipped %s that came from the future when recorded", "tick")
	return Tick{}, io.EOF
}

func (j *jsonLines) read(line []byte) (t Tick, wanted bool, err error) {
	if t, ok := strictTick(line); ok {
		return t, true, nil
	}
	if m, ok, err := parseMessage(line); ok || err != nil {
		if m.Early {
			j.future.Add(j.place)
		}
		return m.tick(), !m.Early, err
	}
	tidier := tidier{options: j.options}
	tidied := tidier.tidy(line)
	if tidier.doubt != nil {
		return Tick{}, false, tidier.doubt
	}
	if t, ok := strictTick(tidied); ok {
		j.tidied.Add(j.place)
		if tidier.zoneless {
			j.zoneless.Add(j.place)
		}
		return t, true, nil
	}
	// The engine is shown the tidied tick, so that it names what is still wrong.
	return looseTick(tidied, j.previous.Market), true, nil
}

// strictTick returns the tick in body if the engine accepts it as it stands, its time apart.
func strictTick(body []byte) (Tick, bool) {
	event, err := codec.Decode(body)
	if err != nil {
		return Tick{}, false
	}
	t := Tick{Body: body}
	switch e := event.(type) {
	case *events.QuoteTick:
		t.Market, t.Time, t.Subject = e.Market, e.Time, subjectOf(events.KindQuote, e.Market, e.Expiry, e.Tenor)
	case *events.CurveTick:
		t.Market, t.Time, t.Subject, t.curve = e.Market, e.Time, e.Subject(), true
	case *events.CapTick:
		t.Market, t.Time, t.Subject = e.Market, e.Time, subjectOf(events.KindCap, e.Market, e.Maturity)
	case *events.CMSTick:
		t.Market, t.Time, t.Subject = e.Market, e.Time, subjectOf(events.KindCMS, e.Market, e.Tenor, e.Maturity)
	case *events.SpreadTick:
		t.Market, t.Time, t.Subject = e.Market, e.Time, subjectOf(events.KindSpread, e.Market, e.Long, e.Short, e.Expiry)
	case *events.Command: // its time is not the market's, and the engine's audit judges it
		t.Market, t.Subject = e.Market, e.Subject()
		return t, token(t.Market) == t.Market
	default:
		return Tick{}, false
	}
	_, err = tick.Check(t.Subject, event, t.Time)
	return t, err == nil && token(t.Market) == t.Market
}

// looseTick finds a subject for a body that the engine will refuse.
func looseTick(body []byte, lastMarket string) Tick {
	var head struct{ Kind, Market, Expiry, Tenor, Maturity, Long, Short, Time string }
	if json.Unmarshal(body, &head) != nil { // whatever could be read is of use
		head.Market = cmp.Or(head.Market, lastMarket)
	}
	t := Tick{Body: body, Market: token(head.Market), curve: head.Kind == string(events.KindCurve)}
	t.Time, _ = time.Parse(time.RFC3339, head.Time)
	switch kind := events.Kind(head.Kind); kind {
	case events.KindCurve:
		t.Subject = subjectOf(kind, t.Market)
	case events.KindCap:
		t.Subject = subjectOf(kind, t.Market, head.Maturity)
	case events.KindCMS:
		t.Subject = subjectOf(kind, t.Market, head.Tenor, head.Maturity)
	case events.KindSpread:
		t.Subject = subjectOf(kind, t.Market, head.Long, head.Short, head.Expiry)
	case events.KindCommand:
		t.Subject, t.Time = commandPrefix+t.Market, time.Time{}
	default:
		t.Subject = subjectOf(events.KindQuote, t.Market, head.Expiry, head.Tenor)
	}
	return t
}

func subjectOf(kind events.Kind, market string, periods ...string) string {
	subject := "vol." + string(kind) + "." + market
	for _, text := range periods {
		subject += "." + periodToken(text)
	}
	return subject
}

// unknownToken stands in a subject for a name that is missing or cannot be part of one.
const unknownToken = "unknown"

func token(name string) string {
	const maxBytes = 128
	for _, c := range []byte(name) {
		if c <= ' ' || c > '~' || c == '.' || c == '*' || c == '>' {
			return unknownToken
		}
	}
	if name == "" || len(name) > maxBytes {
		return unknownToken
	}
	return name
}

func periodToken(text string) string {
	if p, err := period.ParseExpiry(text); err == nil {
		return p.String()
	}
	return token(text)
}
