package codec

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/volstream/volstream/events"
)

type failer interface{ Fatalf(string, ...any) }

func checkAppend(t failer, event events.Event) []byte {
	want, wantErr := json.Marshal(event)
	got, err := Append([]byte("kept"), event)
	if string(got) != "kept"+string(want) || (err == nil) != (wantErr == nil) {
		t.Fatalf("Append gave\n%s, %v; encoding/json gave\n%s, %v", got, err, want, wantErr)
	}
	return want
}

func checkDecode(t failer, body []byte) {
	want, wantErr := events.Decode(body)
	got, err := Decode(body)
	if fmt.Sprint(err) != fmt.Sprint(wantErr) {
		t.Fatalf("%q: error %v, want %v", body, err, wantErr)
	}
	if _, isCurve := want.(*events.CurveTick); err != nil || isCurve { // curves may hold NaNs, which never compare equal
		return
	}
	gotJSON, _ := json.Marshal(got) // tells a negative zero from zero
	wantJSON, _ := json.Marshal(want)
	if !reflect.DeepEqual(got, want) || string(gotJSON) != string(wantJSON) {
		t.Fatalf("%q decoded as\n%+v, want\n%+v", body, got, want)
	}
}

// values makes the leaves of an event, and says how many elements a slice or pointer has.
type values struct {
	float  func() float64
	string func() string
	count  func() int
	time   func() time.Time
}

func (v values) fill(field reflect.Value) {
	switch field.Kind() {
	case reflect.String:
		field.SetString(v.string())
	case reflect.Float64:
		field.SetFloat(v.float())
	case reflect.Bool:
		field.SetBool(v.count() > 0)
	case reflect.Int:
		field.SetInt(int64(v.count()))
	case reflect.Uint64:
		field.SetUint(math.Float64bits(v.float()))
	case reflect.Pointer:
		if v.count() > 0 {
			field.Set(reflect.New(field.Type().Elem()))
			v.fill(field.Elem())
		}
	case reflect.Slice:
		if n := v.count(); n >= 0 {
			field.Set(reflect.MakeSlice(field.Type(), n, n))
			for i := range n {
				v.fill(field.Index(i))
			}
		}
	case reflect.Struct:
		if at, ok := field.Addr().Interface().(*time.Time); ok {
			*at = v.time()
			return
		}
		for i := range field.NumField() {
			v.fill(field.Field(i))
		}
	default:
		panic("teach the codec and this test about " + field.Type().String())
	}
}

func (v values) events() []events.Event {
	tick, smile := new(events.QuoteTick), new(events.Smile)
	v.fill(reflect.ValueOf(tick).Elem())
	v.fill(reflect.ValueOf(smile).Elem())
	tick.Kind, smile.Kind = events.KindQuote, events.KindSmile
	return []events.Event{tick, smile}
}

// fullEvents have every field set, each to a value of its own.
func fullEvents() []events.Event {
	n := 0
	next := func() int { n++; return n }
	return values{
		float:  func() float64 { return float64(next()) / 70 },
		string: func() string { return fmt.Sprint("s", next()) },
		count:  func() int { return 2 },
		time:   func() time.Time { return time.Unix(1.7e9, int64(next())).UTC() },
	}.events()
}

func TestCodecKnowsEveryField(t *testing.T) {
	for _, event := range fullEvents() {
		body := checkAppend(t, event)
		if got, ok := (&decoder{body: body}).event(); !ok || !reflect.DeepEqual(got, event) {
			t.Errorf("the codec did not read all of %s", body)
		}
	}
}

var anyFloat = rapid.OneOf(
	rapid.Float64(),
	rapid.Float64Range(-1, 1),
	rapid.Custom(func(t *rapid.T) float64 {
		return float64(rapid.Int64Range(-1e11, 1e11).Draw(t, "digits")) / math.Pow10(rapid.IntRange(0, 14).Draw(t, "decimals"))
	}),
	rapid.SampledFrom([]float64{0, math.Copysign(0, -1), 1e-6, 1e-7, 1e21, 0.999999999, 0.9999999999, 1}),
)

func drawEvents(t *rapid.T) []events.Event {
	text := rapid.StringMatching(`[a-zA-Z0-9 -]{0,6}`)
	if rapid.Bool().Draw(t, "odd text") {
		text = rapid.String()
	}
	return values{
		float:  func() float64 { return anyFloat.Draw(t, "float") },
		string: func() string { return text.Draw(t, "string") },
		count:  func() int { return rapid.IntRange(-1, 3).Draw(t, "count") },
		time: func() time.Time {
			zone := time.FixedZone("", 1800*rapid.IntRange(-3, 3).Draw(t, "zone"))
			return time.Unix(0, rapid.Int64().Draw(t, "time")).In(zone)
		},
	}.events()
}

func TestCodecEqualsEncodingJSON(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, event := range drawEvents(t) {
			body := checkAppend(t, event)
			checkDecode(t, body)
			body[rapid.IntRange(0, len(body)-1).Draw(t, "place")] = rapid.SampledFrom([]byte(` 0-.e,:"{}[]\A`)).Draw(t, "damage")
			checkDecode(t, body)
		}
	})
}

func TestAppendRefusesWhatJSONCannotHold(t *testing.T) {
	for _, event := range []events.Event{
		&events.Smile{ATM: math.NaN()},
		&events.Smile{Quotes: []events.FittedQuote{{Model: math.Inf(1)}}},
		&events.QuoteTick{Time: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)},
	} {
		if body := checkAppend(t, event); body != nil {
			t.Errorf("encoded %s", body)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, event := range fullEvents() {
		body, _ := json.Marshal(event)
		f.Add(body)
	}
	for member := range strings.SplitSeq(`"shift":01 "shift":1. "shift":-0 "shift":1e999 "shift":1E-2 "shift":null "shift":"1"
		"shift":0.1234567890123456789012 "shift":9007199254740993 "Market":"x" "mar\u006bet":"x" "desk":"x" "desk":[1]
		"quotes":[{"mid":1}],"quotes":[{"bid":2}] "quotes":[] "quotes":[,] "kind":"curve" "time":"today" "seq":1.0
		"seq":18446744073709551616 "replace":truex "donors":["a","b"],"donors":["c"] "id":"é"`, " ") {
		f.Add([]byte(`{"kind":"quote",` + member + `}`))
		f.Add([]byte(`{` + member + `, "kind" : "smile"} `))
	}
	f.Add([]byte("{\"kind\":\"quote\",\"id\":\"\xff\"}"))
	f.Add([]byte("{\"kind\":\"quote\"}\x00"))
	f.Fuzz(func(t *testing.T, body []byte) { checkDecode(t, body) })
}

func FuzzFloat(f *testing.F) {
	f.Add(0.0085, int32(85))
	f.Fuzz(func(t *testing.T, value float64, digits int32) {
		checkDecode(t, checkAppend(t, &events.Smile{Kind: events.KindSmile, ATM: value, Forward: float64(digits) / 1e9}))
	})
}
