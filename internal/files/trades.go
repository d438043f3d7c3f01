package files

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/internal/files/textfile"
	"github.com/volstream/volstream/model/valuation"
)

// TradeOptions say how to read a table of trades. Any may be left out.
type TradeOptions struct {
	DateOrder lenient.DateOrder
	// StrikeUnit is that of the strikes which state none, in their cell or their heading.
	StrikeUnit lenient.Unit
	MaxTrades  int
	// Tick is called now and then, and may end the reading.
	Tick func() error
}

// Trades is a book as it was read.
type Trades struct {
	Rows []TradeRow
	// Notes say what was left out or taken for granted.
	Notes []string
}

// TradeRow is one trade, or says why a row is none.
type TradeRow struct {
	// ID is the row's line number if the table gives none.
	ID    string
	Place Place
	// Market is the market or the currency that the row names, if any.
	Market string
	Trade  valuation.Trade
	Err    error
}

const (
	maxTradeBytes    = 64 << 20
	defaultMaxTrades = 500_000
	// maxTitleRows may stand above the headings.
	maxTitleRows = 50
)

var errNoTrades = errors.New("no table of trades was found: it needs a row of headings such as id,product,side,expiry,tenor,strike,notional")

// ReadTrades reads CSV, TSV, xlsx or a JSON array of records, gzipped or not. A bad row spoils only itself.
func ReadTrades(name string, content io.Reader, options TradeOptions) (trades *Trades, err error) {
	options.MaxTrades = cmp.Or(options.MaxTrades, defaultMaxTrades)
	if options.Tick == nil {
		options.Tick = func() error { return nil }
	}
	in := &input{place: Place{File: name}, raw: content, onRead: options.Tick}
	unpacked, err := in.content()
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(unpacked, maxTradeBytes+1))
	switch {
	case err != nil:
		return nil, in.place.Errorf("%w", err)
	case len(data) > maxTradeBytes:
		return nil, in.place.Errorf("the trades take more than the limit of %d MiB", maxTradeBytes>>20)
	case bytes.HasPrefix(data, []byte(oldXLSMagic)):
		return nil, in.place.Errorf("this is an old .xls workbook, or one with a password: save it as xlsx or CSV")
	}
	trades = new(Trades)
	text := func() (io.Reader, error) { return textfile.NewReader(bytes.NewReader(data)), nil }
	tables := []*table.Table{table.Text(name, text)}
	switch start := bytes.TrimLeft(data, "\ufeff \t\r\n"); {
	case bytes.HasPrefix(data, []byte(zipMagic)):
		workbook, openErr := table.OpenWorkbook(name, bytes.NewReader(data), options.Tick)
		if openErr != nil {
			return nil, openErr
		}
		defer func() { err = errors.Join(err, workbook.Close()) }()
		tables = workbook.Tables
		for _, hidden := range workbook.Hidden {
			trades.note(Place{File: name, Sheet: hidden}, "skipped, as it is hidden")
		}
	case bytes.HasPrefix(start, []byte("[")) || bytes.HasPrefix(start, []byte("{")):
		if tables, err = table.FromJSON(name, bytes.NewReader(start)); err != nil {
			return nil, err
		}
	}
	for _, tab := range tables {
		if err := trades.add(tab, options); err != nil {
			return nil, err
		}
	}
	if len(trades.Rows) == 0 {
		return nil, in.place.Errorf("%w", errNoTrades)
	}
	trades.noteRepeats()
	return trades, nil
}

func (t *Trades) note(place Place, format string, args ...any) {
	t.Notes = append(t.Notes, place.Errorf(format, args...).Error())
}

func (t *Trades) add(tab *table.Table, options TradeOptions) error {
	var (
		sheet  *tradeSheet
		rows   []table.Row
		titles int
	)
	err := tab.Scan(func(row table.Row) (err error) {
		switch {
		case sheet == nil && titles == maxTitleRows:
			return table.ErrStop
		case sheet == nil:
			titles++
			if sheet, err = newTradeSheet(row, options); err != nil {
				return tab.Place.At(row.Line).Errorf("%w", err)
			}
		case slices.Equal(row.Cells, sheet.headings):
		case sheet.isRemark(row):
			t.note(tab.Place.At(row.Line), "skipped, as it is a total or a remark")
		case len(t.Rows)+len(rows) == options.MaxTrades:
			return tab.Place.Errorf("there are more than the limit of %d trades", options.MaxTrades)
		default:
			row.Cells = slices.Clone(row.Cells)
			rows = append(rows, row)
		}
		return options.Tick()
	})
	if err != nil && !errors.Is(err, table.ErrStop) {
		return err
	}
	if sheet == nil {
		t.note(tab.Place, "skipped, as it has no headings of trades")
		return nil
	}
	for _, note := range sheet.survey(rows) {
		t.note(tab.Place, "%s", note)
	}
	for _, row := range rows {
		read := TradeRow{
			ID: cmp.Or(sheet.cell(row, idColumn), strconv.Itoa(row.Line)), Place: tab.Place.At(row.Line),
			Market: sheet.cell(row, marketColumn),
		}
		read.Trade, read.Err = sheet.trade(row)
		t.Rows = append(t.Rows, read)
	}
	return nil
}

func (t *Trades) noteRepeats() {
	seen := make(map[string]bool, len(t.Rows))
	for _, row := range t.Rows {
		if seen[row.ID] {
			t.note(row.Place, "the id %.40q is not the first of its name: every row counts in the book", row.ID)
			return
		}
		seen[row.ID] = true
	}
}

type tradeColumn string

const (
	idColumn          tradeColumn = "id"
	productColumn     tradeColumn = "product"
	sideColumn        tradeColumn = "side"
	expiryColumn      tradeColumn = "expiry"
	startColumn       tradeColumn = "start"
	tenorColumn       tradeColumn = "tenor"
	maturityColumn    tradeColumn = "maturity"
	strikeColumn      tradeColumn = "strike"
	notionalColumn    tradeColumn = "notional"
	positionColumn    tradeColumn = "position"
	indexColumn       tradeColumn = "index"
	longColumn        tradeColumn = "long"
	shortColumn       tradeColumn = "short"
	correlationColumn tradeColumn = "correlation"
	settlementColumn  tradeColumn = "settlement"
	styleColumn       tradeColumn = "style"
	marketColumn      tradeColumn = "market"
)

// tradeHeadings are in lower case, with no spaces, punctuation or unit.
var tradeHeadings = byName(map[tradeColumn]string{
	idColumn:          "id tradeid trade deal dealid ref reference name tradeno tradenumber traderef",
	productColumn:     "product producttype instrument instrumenttype type tradetype kind",
	sideColumn:        "side payrec payreceive payerreceiver callput putcall optiontype pr",
	expiryColumn:      "expiry expirydate expiration expirationdate optionexpiry optiontenor exercisedate firstexercise exp",
	startColumn:       "start startdate effective effectivedate forwardstart",
	tenorColumn:       "tenor swaptenor term swapterm length underlyingtenor tail",
	maturityColumn:    "maturity maturitydate end enddate",
	strikeColumn:      "strike strikerate fixedrate k",
	notionalColumn:    "notional nominal amount size principal notionalamount",
	positionColumn:    "position buysell longshort boughtsold bs direction",
	indexColumn:       "index indextenor cms cmstenor cmsindex",
	longColumn:        "long longtenor longindex",
	shortColumn:       "short shorttenor shortindex",
	correlationColumn: "correlation corr",
	settlementColumn:  "settlement settlementtype settle",
	styleColumn:       "style exercisestyle exercisetype",
	marketColumn:      "market currency ccy",
})

func byName[T comparable](names map[T]string) map[string]T {
	out := map[string]T{}
	for value, list := range names {
		for name := range strings.FieldsSeq(list) {
			out[name] = value
		}
	}
	return out
}

func squeezed(text string) string { return strings.Join(lenient.Words(text), "") }

var (
	strikeUnits = byName(map[lenient.Unit]string{lenient.Percent: "% pct percent", lenient.BP: "bp bps", lenient.Decimal: "decimal"})
	multiples   = byName(map[float64]string{1e3: "k thousand thousands", 1e6: "m mm mn mio million millions", 1e9: "b bn billion"})
)

// tradeSheet is the layout of one table.
type tradeSheet struct {
	TradeOptions
	headings []string
	columns  map[tradeColumn]int
	ignored  []string
	// multiple is that of the notionals' heading.
	multiple float64
	// percents is set if a strike with no unit can only be in percent.
	percents bool
}

// newTradeSheet returns nil for a row that is not the headings.
func newTradeSheet(row table.Row, options TradeOptions) (*tradeSheet, error) {
	s := &tradeSheet{TradeOptions: options, headings: slices.Clone(row.Cells), columns: map[tradeColumn]int{}, multiple: 1}
	var repeat error
	for i, heading := range row.Cells {
		column := s.recognise(heading)
		earlier, taken := s.columns[column]
		switch {
		case heading == "":
		case column == "" || taken && (column == idColumn || column == marketColumn):
			s.ignored = append(s.ignored, fmt.Sprintf("%.40q", heading))
		case taken:
			repeat = fmt.Errorf("the columns %.40q and %.40q both give the %s: rename one", row.Cells[earlier], heading, column)
		default:
			s.columns[column] = i
		}
	}
	if !s.has(productColumn) && !s.has(sideColumn) || !s.has(strikeColumn) && !s.has(notionalColumn) {
		return nil, nil
	}
	return s, repeat
}

func (s *tradeSheet) recognise(heading string) tradeColumn {
	const currencyLetters = 3
	words := lenient.Words(heading)
	if column := tradeHeadings[strings.Join(words, "")]; column != "" || len(words) < 2 {
		return column
	}
	last := words[len(words)-1]
	switch column := tradeHeadings[strings.TrimSuffix(strings.Join(words[:len(words)-1], ""), "in")]; {
	case column == strikeColumn && strikeUnits[last] != "":
		s.StrikeUnit = strikeUnits[last]
		return column
	case column == notionalColumn && multiples[last] != 0:
		s.multiple = multiples[last]
		return column
	case column == notionalColumn && len(last) == currencyLetters && last != "ccy" && last[0] >= 'a':
		return column
	}
	return ""
}

func (s *tradeSheet) has(column tradeColumn) bool {
	_, found := s.columns[column]
	return found
}

func (s *tradeSheet) cell(row table.Row, column tradeColumn) string {
	if cell := row.Cell(s.columns[column]); s.has(column) && (column == idColumn || !lenient.Missing(cell)) {
		return cell
	}
	return ""
}

func (s *tradeSheet) isRemark(row table.Row) bool {
	first := row.Cells[max(slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" }), 0)]
	isTotal := slices.Contains([]string{"total", "totals", "sum", "subtotal", "grandtotal"}, squeezed(first))
	return (isTotal || strings.HasPrefix(first, "#")) && s.cell(row, strikeColumn) == "" && s.cell(row, tenorColumn) == ""
}

// survey settles what no single row can tell, and returns notes on it.
func (s *tradeSheet) survey(rows []table.Row) (notes []string) {
	if len(s.ignored) > 0 {
		notes = append(notes, "these columns are not used: "+strings.Join(s.ignored, ", "))
	}
	if !s.has(notionalColumn) {
		notes = append(notes, "there is no column of notionals, so each is 1")
	}
	orders := map[lenient.DateOrder]bool{}
	for _, row := range rows {
		if n, err := lenient.ParseNumber(s.cell(row, strikeColumn)); err == nil && n.Unit == "" && s.StrikeUnit == "" {
			s.percents = s.percents || isPercent(n.Value)
		}
		for _, column := range []tradeColumn{expiryColumn, startColumn, maturityColumn} {
			if cell := s.cell(row, column); strings.ContainsAny(cell, "/.-") {
				if moment, err := lenient.ParseMoment(cell, ""); err == nil && moment.Order != "" {
					orders[moment.Order] = true
				}
			}
		}
	}
	if s.percents {
		notes = append(notes, "strikes with no unit are read as percent")
	}
	for order := range orders {
		if s.DateOrder == "" && len(orders) == 1 {
			s.DateOrder = order
		}
	}
	return notes
}
