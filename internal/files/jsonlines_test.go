package files

import (
	"bytes"
	"compress/gzip"
	"io"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const (
	curveLine = `{"kind":"curve","market":"USD-SOFR","time":"2024-08-05T16:00:00Z","type":"par","points":[{"tenor":"1Y","value":0.04}]}`
	quoteLine = `{"kind":"quote","market":"USD-SOFR","expiry":"1Y","tenor":"5Y","time":"2024-08-05T16:00:00Z","type":"normal","quotes":[{"offset":0,"mid":0.01}]}`
)

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func TestLooseJSONGivesTheSameTicks(t *testing.T) {
	const both = curveLine + "\n" + quoteLine + "\n"
	respelled := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(both) }
	each(t, map[string]string{
		"plain":          both,
		"gzipped":        zipped(both),
		"merged":         quoteLine + "\n====\n" + curveLine,
		"beside a sheet": quoteLine + "\n====\n" + zipped("Tenor,Rate\n1Y,4%"),
		"comments":       "\uFEFF// ticks\r\n```json\r\n" + respelled("\n", ",\r\n \r\n") + "```",
		"array":          "[" + curveLine + "," + quoteLine + "]",
		"laid out":       respelled("{", "{\n  ", ",", ",\n  "),
		"case":           respelled(`"kind":"quote"`, `"Kind":" Quote"`, "par", "PAR", `"5Y"`, `"5 yrs"`),
		"units":          respelled("0.04", `"4%"`, "0.01", `"100 bp"`, `:0,`, `:"ATM",`),
		"times":          respelled("T16:00:00Z", " 17:00:00+0100"),
		"flags supply":   respelled(`"market":"USD-SOFR",`, "", `"time":"2024-08-05T16:00:00Z",`, "", `"kind":"curve",`, ""),
	}, func(t *testing.T, o outcome) {
		if got := strings.TrimPrefix(o.brief(), "projection "); o.err != nil || got != "par 1Y=0.04\n1Yx5Y normal 0=0.01" {
			t.Errorf("got %s, %v", got, o.err)
		}
	})
}

func TestBadLinesArePassedOnWithTheirPlace(t *testing.T) {
	dotted, nameless := strings.Replace(quoteLine, "USD-SOFR", "USD.SOFR", 1), strings.Replace(quoteLine, `"USD-SOFR"`, "null", 1)
	o := readTexts(t, Options{}, strings.Join([]string{curveLine, "", quoteLine[:40], dotted, nameless, quoteLine}, "\n"))
	want := []string{"vol.curve.USD-SOFR", "vol.quote.USD-SOFR.unknown.unknown", "vol.quote.unknown.1Y.5Y", "vol.quote.unknown.1Y.5Y", "vol.quote.USD-SOFR.1Y.5Y"}
	if o.err != nil || len(o.ticks) != len(want) {
		t.Fatalf("got %d ticks, %v", len(o.ticks), o.err)
	}
	for i, tick := range o.ticks {
		if tick.Subject != want[i] || !tick.Time.Equal(o.ticks[0].Time) || i > 0 && tick.Place.Line != i+2 {
			t.Errorf("tick %d is on %s at %s, from %s", i, tick.Subject, tick.Time, tick.Place)
		}
	}
	if !strings.Contains(string(o.ticks[3].Body), "give --market") {
		t.Errorf("a tick with no market would be accepted: %s", o.ticks[3].Body)
	}
	readTexts(t, Options{}, strings.Replace(quoteLine, "2024-08-05T16:00:00Z", "05/08/2024", 1)).wantError(t, "a.csv:1", "--date-order")
}

func TestACutGzipFileGivesItsTicksAndThenAnError(t *testing.T) {
	whole := zipped(strings.Repeat(quoteLine+"\n", 3))
	o := readTexts(t, Options{}, whole[:len(whole)-8])
	if o.wantError(t, "a.csv:4", "unexpected EOF"); len(o.ticks) != 3 {
		t.Errorf("got %d ticks", len(o.ticks))
	}
}

func TestStandardInputIsNotWaitedFor(t *testing.T) {
	out, in := io.Pipe()
	defer func() { _ = in.Close() }()
	go func() { _, _ = io.WriteString(in, quoteLine+"\n") }()
	reader, err := Open([]string{"-"}, Options{Stdin: out})
	if err != nil {
		t.Fatal(err)
	}
	if tick, err := reader.Next(); err != nil || string(tick.Body) != quoteLine {
		t.Errorf("got %s, %v", tick.Body, err)
	}
	if err := reader.Close(); err != nil {
		t.Error(err)
	}
}

func TestRecordingReproducesAnyMessage(t *testing.T) {
	stored := time.Date(2024, 8, 5, 16, 0, 1, 0, time.UTC)
	body := rapid.OneOf(
		rapid.SampledFrom([]string{curveLine, quoteLine, "", "[1]", "# x", strings.ToUpper(quoteLine), strings.Replace(quoteLine, "0.01", `"1%"`, 1),
			strings.Replace(quoteLine, `"market":"USD-SOFR",`, "", 1), strings.Replace(quoteLine, `"type"`, "\"id\":\"\uFEFF\",\"type\"", 1)}),
		rapid.String(), rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) }))
	subject := rapid.SampledFrom([]string{"vol.quote.USD-SOFR.1Y.5Y", "vol.quote.USD-SOFR.12m.5y", "vol.curve.USD-SOFR", "vol.quote.x"})
	rapid.Check(t, func(t *rapid.T) {
		var file []byte
		var want, got []string
		for range rapid.IntRange(1, 5).Draw(t, "count") {
			s, b := subject.Draw(t, "subject"), body.Draw(t, "body")
			file, want = AppendRecord(file, s, []byte(b), stored), append(want, s, b)
		}
		o := readPaths(Options{Stdin: bytes.NewReader(file), Market: "OTHER"}, "-")
		for _, tick := range o.ticks {
			got = append(got, tick.Subject, string(tick.Body))
		}
		if o.err != nil || strings.Join(got, "\n") != strings.Join(want, "\n") {
			t.Fatalf("recorded %s\nread %q, %v", file, got, o.err)
		}
	})
}

func TestRecordingFormat(t *testing.T) {
	stored := time.Date(2024, 8, 5, 16, 0, 1, 0, time.UTC)
	if got := AppendRecord(nil, "vol.curve.USD-SOFR", []byte(strings.ReplaceAll(curveLine, ",", ",\n")), stored); string(got) != curveLine+"\n" {
		t.Errorf("a plain tick is recorded as %s", got)
	}
	early := AppendRecord(nil, "vol.curve.USD-SOFR", []byte(curveLine), stored.Add(-time.Hour))
	readTexts(t, Options{}, string(early)).want(t, "", "came from the future")

	const version1 = `{"kind":"message","version":1,"subject":"vol.curve.A","text":"oops"}`
	if o := readTexts(t, Options{}, version1); len(o.ticks) != 1 || o.ticks[0].Subject != "vol.curve.A" || string(o.ticks[0].Body) != "oops" {
		t.Errorf("got %+v", o)
	}
	readTexts(t, Options{}, strings.Replace(version1, ":1", ":2", 1)).wantError(t, "a.csv:1", "version 2")
	readTexts(t, Options{}, strings.Replace(version1, "vol.curve", "vol.smile", 1)).wantError(t, "a.csv:1", "not that of a tick")
}
