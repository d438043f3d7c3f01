package files

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/lenient"
)

// tidier respells a tick that was typed or exported loosely, where its meaning is beyond doubt.
type tidier struct {
	options *Options
	market  string
	changed bool
	// zoneless is set by a time that names no zone, and doubt by what only a flag can settle.
	zoneless bool
	doubt    error
}

type object = map[string]any

var trailingComma = regexp.MustCompile(`("(?:[^"\\]|\\.)*")|,\s*([}\]]|$)`)

// tidy returns line itself if there is nothing that it can mend.
func (t *tidier) tidy(line []byte) []byte {
	mended := trailingComma.ReplaceAll(line, []byte("$1$2"))
	t.changed = len(mended) != len(line)
	decoder := json.NewDecoder(bytes.NewReader(mended))
	decoder.UseNumber()
	var tick object
	if !json.Valid(mended) || decoder.Decode(&tick) != nil || tick == nil {
		return line
	}
	t.market = t.options.Market
	for key, value := range tick {
		if name, _ := value.(string); name != "" && strings.EqualFold(lenient.Clean(key), "market") {
			t.market = name
		}
	}
	t.tidyObject(tick)
	t.complete(tick)
	tidied, err := json.Marshal(tick)
	if err != nil || !t.changed {
		return line
	}
	return tidied
}

func (t *tidier) tidyObject(o object) {
	for key, value := range o {
		if plain := strings.ToLower(lenient.Clean(key)); plain != key && o[plain] == nil {
			delete(o, key)
			o[plain] = value
		}
	}
	for key, value := range o {
		switch value := value.(type) {
		case []any:
			for _, element := range value {
				if inner, ok := element.(object); ok {
					t.tidyObject(inner)
				}
			}
		case json.Number:
			if key == "time" || key == "id" || key == "source" {
				o[key], t.changed = t.tidyText(key, value.String()), true
			}
		case string:
			o[key] = t.tidyText(key, value)
			t.changed = t.changed || o[key] != any(value)
		}
	}
}

func (t *tidier) tidyText(key, text string) any {
	clean := lenient.Clean(text)
	switch key {
	case "kind", "type", "role", "side", "premium_paid", "settlement", "instrument":
		return strings.NewReplacer(" ", "_", "-", "_").Replace(strings.Replace(strings.ToLower(clean), "log-normal", "lognormal", 1))
	case "market":
		return clean
	case "expiry", "tenor", "maturity", "long", "short":
		if night := lenient.NightNamed(clean); key == "tenor" && night != "" {
			return night
		}
		if p, err := lenient.ParsePeriod(clean); err == nil {
			return p.String()
		}
	case "time":
		return t.tidyTime(text)
	case "replace", "remove", "trade":
		if word := strings.ToLower(clean); word == "true" || word == "false" {
			return word == "true"
		}
	case "offset", "strike", "mid", "bid", "ask", "forward", "shift", "value", "width", "convexity":
		if key == "offset" && strings.EqualFold(clean, "ATM") {
			return 0
		}
		if n, err := lenient.ParseNumber(clean); err == nil {
			return n.Decimal()
		}
	}
	return text
}

func (t *tidier) tidyTime(text string) string {
	if _, err := time.Parse(time.RFC3339, text); err == nil {
		return text
	}
	moment, err := lenient.ParseMoment(lenient.Clean(text), t.options.DateOrder)
	if errors.Is(err, lenient.ErrDateOrder) || err == nil && moment.Order != "" && t.options.DateOrder == "" {
		// Ticks stream, so a later date cannot settle an earlier one.
		t.doubt = fmt.Errorf("the time %q does not begin with its year: give --date-order dmy or --date-order mdy", text)
	}
	if err != nil {
		return text
	}
	t.zoneless = moment.NoZone
	return t.options.TimeOf(moment, t.market).Format(time.RFC3339Nano)
}

// complete supplies what the tick leaves out.
func (t *tidier) complete(tick object) {
	supply := func(key string, value string) {
		if value != "" && (tick[key] == nil || tick[key] == "") {
			tick[key], t.changed = value, true
		}
	}
	switch quotes, points := tick["quotes"] != nil, tick["points"] != nil; {
	case quotes && !points:
		supply("kind", "quote")
	case points && !quotes:
		supply("kind", "curve")
	}
	if tick["kind"] == string(events.KindCommand) {
		supply("market", t.options.Market)
	}
	if kind, _ := tick["kind"].(string); !slices.Contains([]string{"quote", "curve", "cap", "cms", "spread"}, kind) {
		return
	}
	supply("market", t.options.Market)
	if moment, ok := t.options.Moment(); ok {
		supply("time", t.options.TimeOf(moment, t.market).Format(time.RFC3339Nano))
	}
	// The engine would take the market from the subject, which a file does not have. This it refuses.
	supply("market", "(none: give --market)")
}
