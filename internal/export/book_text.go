package export

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// WriteTradeLines writes one line of JSON for each trade.
func WriteTradeLines(out io.Writer, trades ...events.TradeValue) error {
	buffered := bufio.NewWriter(out)
	encoder := json.NewEncoder(buffered)
	for i := range trades {
		if err := encoder.Encode(&trades[i]); err != nil {
			return err
		}
	}
	return buffered.Flush()
}

// WriteTradesCSV writes a row for each trade, with its Greeks summed.
func WriteTradesCSV(out io.Writer, trades ...events.TradeValue) error {
	optional := func(value *float64) string {
		if value == nil {
			return ""
		}
		return exact(*value)
	}
	rows := [][]string{strings.Split("id,product,value,stderr,lower,upper,strike,forward,delta,vega,status,reason,extrapolated,error", ",")}
	for i := range trades {
		t := &trades[i]
		delta, vega := sumsOf(t)
		rows = append(rows, []string{
			Text(t.ID), t.Product, optional(t.Value), optional(t.StdErr), optional(t.Lower), optional(t.Upper),
			optional(t.Strike), optional(t.Forward), optional(delta), optional(vega),
			string(t.Status), Text(t.Reason), strconv.FormatBool(t.Extrapolated), Text(t.Error),
		})
	}
	return csv.NewWriter(out).WriteAll(rows)
}

// sumsOf gives nil where there are no Greeks.
func sumsOf(t *events.TradeValue) (delta, vega *float64) {
	if t.Delta == nil {
		return nil, nil
	}
	delta, vega = new(0.0), new(0.0)
	for _, d := range t.Delta {
		*delta += d.Value
	}
	for _, v := range t.Vega {
		*vega += v.Value
	}
	return delta, vega
}

// WriteBook writes a book for reading: its trades, their sum, and the sum's Greeks by bucket.
func WriteBook(out io.Writer, book *events.BookValue) error {
	text := bufio.NewWriter(out)
	fmt.Fprintf(text, "%s on %s. Delta and vega are per bp.\n\n", book.Market, book.Date)
	amount := amountsOf(book)
	percent := func(rate *float64) string {
		if rate == nil {
			return ""
		}
		return fmt.Sprintf("%.3f%%", 100**rate)
	}
	table := tabwriter.NewWriter(text, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "id\tproduct\tstrike\tforward\tvalue\tstderr\tupper\tdelta\tvega\t  status")
	for _, t := range append(book.Trades[:len(book.Trades):len(book.Trades)], book.Book) {
		delta, vega := sumsOf(&t)
		status := withReason(t.Status, t.Reason)
		switch {
		case t.Error != "":
			status = "not valued: " + t.Error
		case t.Extrapolated:
			status += "; extrapolated"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t  %s\n", Printable(t.ID), t.Product, percent(t.Strike),
			percent(t.Forward), amount(t.Value), amount(t.StdErr), amount(t.Upper), amount(delta), amount(vega), Printable(status))
	}
	writeBuckets(table, &book.Book, amount)
	_ = table.Flush() // The Flush below reports any failure.
	return text.Flush()
}

// amountsOf chooses whole units of money, unless the book is so small that they would hide its Greeks.
func amountsOf(book *events.BookValue) func(*float64) string {
	const leastWhole = 10_000
	decimals := 6
	for _, t := range book.Trades {
		if t.Value != nil && max(*t.Value, -*t.Value) >= leastWhole {
			decimals = 0
		}
	}
	return func(value *float64) string {
		if value == nil {
			return ""
		}
		text := strconv.FormatFloat(*value, 'f', decimals, 64)
		if strings.Trim(text, "-0.") == "" {
			return "0"
		}
		for i := len(text) - 3; decimals == 0 && i > 0 && text[i-1] != '-'; i -= 3 {
			text = text[:i] + "," + text[i:]
		}
		return text
	}
}

// writeBuckets lays the vegas out by expiry and tenor, and leaves out what rounds to nothing.
func writeBuckets(table io.Writer, book *events.TradeValue, amount func(*float64) string) {
	if book.Delta == nil {
		return
	}
	fmt.Fprintln(table, "\nThe book's delta\ncurve\tquote\tdelta\t")
	for _, d := range book.Delta {
		if text := amount(&d.Value); text != "0" {
			quote := strings.TrimSpace(string(d.Instrument) + " " + d.Tenor)
			if d.Start != "" {
				quote += " from " + d.Start
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t\n", strings.TrimSpace(string(d.Role)+" "+d.Index), quote, text)
		}
	}
	var expiries, tenors []string
	cells := map[[2]string]string{}
	for _, v := range book.Vega {
		if v.Cap {
			v.Expiry = "cap"
		}
		if text := amount(&v.Value); text != "0" {
			cells[[2]string{v.Expiry, v.Tenor}] = text
			expiries = append(expiries, v.Expiry)
			tenors = append(tenors, v.Tenor)
		}
	}
	slices.SortFunc(tenors, func(a, b string) int { return codec.Period(a).Compare(codec.Period(b)) })
	tenors = slices.Compact(tenors)
	fmt.Fprintf(table, "\nThe book's vega\nexpiry\t%s\t\n", strings.Join(tenors, "\t"))
	for _, expiry := range slices.Compact(expiries) {
		fmt.Fprint(table, expiry, "\t")
		for _, tenor := range tenors {
			fmt.Fprint(table, cells[[2]string{expiry, tenor}], "\t")
		}
		fmt.Fprintln(table)
	}
}

// Printable keeps a user's text from moving the cursor.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
