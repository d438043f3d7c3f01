package files

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"
)

// endless repeats a byte, and counts how much of it is taken.
type endless struct {
	char  byte
	taken int
}

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = e.char
	}
	e.taken += len(p)
	return len(p), nil
}

func TestAnEndlessLineIsRefusedEarly(t *testing.T) {
	for start, most := range map[string]int{"Expiry,5Y\n1Y,": 3 << 20, `{"kind":"quote","id":"`: 20 << 20, `{"vols":"`: 40 << 20} {
		rest := &endless{char: '1'}
		o := readPaths(flags(func(o *Options) { o.Stdin = io.MultiReader(strings.NewReader(start), rest) }), "-")
		if o.wantError(t, "standard input", "limit"); rest.taken > most {
			t.Errorf("%d bytes were read after %q", rest.taken, start)
		}
	}
}

func zipWith(t *testing.T, name string, size int64) string {
	t.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	part, err := archive.Create(name)
	if err == nil {
		_, err = io.CopyN(part, &endless{char: '1'}, size)
	}
	if err != nil || archive.Close() != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func TestFilesOverALimitAreRefused(t *testing.T) {
	const header = "Expiry,5Y\n1Y,100\n"
	for want, text := range map[string]string{
		"a.csv:3: the line is longer":  header + strings.Repeat("1", 2<<20),
		"longer than the limit of 1 M": header + "2Y,\"" + strings.Repeat("1\n", 1<<20),
		"a.csv:3: cell 2 has":          header + "2Y," + strings.Repeat("1", 40<<10),
		"a.csv:3: the row has 5001":    header + strings.Repeat("1,", 5000) + "1",
		"250 times its size":           zipped(header + strings.Repeat(strings.Repeat(" ", 1<<19)+"\n", 20)),
		"a row unpacks to more":        zipWith(t, "xl/worksheets/sheet1.xml", 9<<20),
		"text, styles and pictures":    zipWith(t, "xl/sharedStrings.xml", 65<<20),
		"styles.xml":                   zipWith(t, "xl/styles.xml", 9<<20),
		"32 deep":                      strings.Repeat(`{"a":`, 100),
	} {
		t.Run(want, func(t *testing.T) { readTexts(t, flagged, text).wantError(t, "a.csv", want) })
	}
}
