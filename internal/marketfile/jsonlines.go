package marketfile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/model/period"
	"github.com/volstream/volstream/internal/textfile"
)

const maxLineBytes = 16 << 20

// jsonLines reads a tick from each line.
type jsonLines struct {
	lines    *bufio.Scanner
	options  *Options
	place    Place
	previous Tick
	count    int
}

func newJSONLines(in *input, options *Options) (*jsonLines, error) {
	content, err := in.unzipped()
	if err != nil {
		return nil, err
	}
	text, _ := textfile.NewReader(content)
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxLineBytes)
	return &jsonLines{lines: lines, options: options, place: Place{File: in.name}}, nil
}

func (j *jsonLines) next() (Tick, error) {
	for j.lines.Scan() {
		j.place.Line++
		line := bytes.TrimSpace(j.lines.Bytes())
		if len(line) == 0 {
			continue
		}
		var head struct{ Kind, Market, Expiry, Tenor, Time string }
		_ = json.Unmarshal(line, &head) // the engine names what is wrong with the line
		tick := Tick{Place: j.place, Body: bytes.Clone(line), Time: j.previous.Time, curve: head.Kind == string(events.KindCurve)}
		if at, err := time.Parse(time.RFC3339, head.Time); err == nil {
			tick.Time = at
		}
		if head.Market == "" {
			head.Market = j.previous.Market
		}
		tick.Market = token(head.Market)
		tick.Subject = "vol.curve." + tick.Market
		if !tick.curve {
			tick.Subject = "vol.quote." + tick.Market + "." + periodToken(head.Expiry) + "." + periodToken(head.Tenor)
		}
		j.previous = tick
		j.count++
		return tick, nil
	}
	if err := j.lines.Err(); err != nil {
		return Tick{}, fmt.Errorf("%s:%d: %w", j.place.File, j.place.Line+1, err)
	}
	j.options.notef(Place{File: j.place.File}, "JSON Lines, %d ticks", j.count)
	return Tick{}, io.EOF
}

// unknownToken stands in a subject for a name that is missing or cannot be part of one.
const unknownToken = "unknown"

func token(name string) string {
	const maxBytes = 64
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
	if p, err := period.Parse(text); err == nil {
		return p.String()
	}
	return token(text)
}
