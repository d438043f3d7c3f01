package files

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

// BenchmarkLongTable reads a history that is saved newest first, and is too long to sort in memory.
func BenchmarkLongTable(b *testing.B) {
	const rows = 200_000
	var text strings.Builder
	text.WriteString("Date,Expiry,Tenor,Offset,Vol\n")
	for i := range rows {
		date := time.Date(2024, 8, 5-i/2000, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		fmt.Fprintf(&text, "%s,%dY,%dY,%d,%.2f\n", date, 1+i/100%20, 1+i/10%10, 50*(i%10-5), 90+float64(i%977)/100)
	}
	for b.Loop() {
		reader, err := Open([]string{"-"}, Options{Market: "USD-SOFR", Stdin: strings.NewReader(text.String())})
		for err == nil {
			_, err = reader.Next()
		}
		if !errors.Is(err, io.EOF) || reader.Close() != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(rows*float64(b.N)/b.Elapsed().Seconds(), "rows/s")
}
