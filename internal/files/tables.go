package files

import (
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/ore"
	"github.com/volstream/volstream/internal/files/sheet"
	"github.com/volstream/volstream/internal/files/table"
)

// tables is the source of ticks that all sheets and ORE files make together.
type tables struct {
	options   *Options
	sheets    []*sheet.Sheet
	ore       *ore.Files
	workbooks []*table.Workbook

	sorter   datum.Sorter
	gatherer datum.Gatherer
	taken    int // data, from the sorter
	ready    []Tick
}

func newTables(options *Options) *tables {
	return &tables{options: options, ore: ore.New(options), gatherer: datum.Gatherer{Options: options}}
}

// watch returns a function that reports how far the pass over an input has come.
func (t *tables) watch(in *input) func() error {
	return func() error {
		if t.options.Scanning == nil {
			return nil
		}
		return t.options.Scanning(in.place.File, float64(in.read)/float64(max(in.size, in.read, 1)))
	}
}

func (t *tables) addText(in *input, text io.Reader) error {
	if err := in.keep(text); err != nil {
		return err
	}
	in.onRead = t.watch(in)
	return t.survey(table.Text(in.place.File, in.text))
}

func (t *tables) addWorkbook(in *input, content io.Reader) error {
	workbook, err := table.OpenWorkbook(in.place.File, content, t.watch(in))
	if err != nil {
		return err
	}
	t.workbooks = append(t.workbooks, workbook)
	for _, name := range workbook.Hidden {
		t.options.Notef(Place{File: in.place.File, Sheet: name}, "skipped, as it is hidden")
	}
	if len(workbook.Tables) == 0 {
		return in.place.Errorf("the workbook has no sheet to read")
	}
	return someOf(workbook.Tables, t.options, t.survey)
}

func (t *tables) addJSON(in *input, text io.Reader) error {
	found, err := table.FromJSON(in.place.File, text)
	if err != nil {
		return err
	}
	if len(found) == 0 {
		return in.place.Errorf("%w: the JSON has no ticks (objects with quotes or points), no array of records and no object with a row for each expiry",
			sheet.ErrNoTable)
	}
	return someOf(found, t.options, t.survey)
}

// someOf adds the parts of a workbook, a document or a folder. Those with no table are skipped, unless all are.
func someOf[T any](parts []T, options *Options, add func(T) error) error {
	var skipped []error
	for _, part := range parts {
		if err := add(part); errors.Is(err, sheet.ErrNoTable) {
			skipped = append(skipped, err)
		} else if err != nil {
			return err
		}
	}
	if len(skipped) == len(parts) {
		return skipped[0]
	}
	for _, err := range skipped {
		if options.Note != nil {
			options.Note(strings.Replace(err.Error(), sheet.ErrNoTable.Error(), "skipped, as no table was recognised", 1))
		}
	}
	return nil
}

func (t *tables) survey(tab *table.Table) error {
	name := filepath.Base(tab.Place.File)
	for _, skip := range t.options.Skip {
		if skip != "" && slices.ContainsFunc([]string{tab.Place.File, name, strings.TrimSuffix(name, filepath.Ext(name)), tab.Place.Sheet},
			func(text string) bool { return strings.EqualFold(text, skip) }) {
			t.options.Notef(tab.Place, "left out, as --skip names it")
			return nil
		}
	}
	isORE, err := ore.Recognise(tab)
	if err != nil {
		return err
	}
	if isORE {
		return t.ore.Survey(tab)
	}
	found, err := sheet.Survey(tab, t.options)
	if err == nil {
		t.sheets = append(t.sheets, found...)
	}
	return err
}

// read settles how to read the surveyed tables, and sorts their numbers.
func (t *tables) read(withJSON bool) error {
	if err := sheet.Settle(t.sheets); err != nil {
		return err
	}
	if err := t.ore.Plan(withJSON || len(t.sheets) > 0); err != nil {
		return err
	}
	if err := t.ore.Read(t.sorter.Add); err != nil {
		return err
	}
	for _, s := range t.sheets {
		if err := s.Read(t.sorter.Add); err != nil {
			return err
		}
	}
	return t.rehearse()
}

// rehearse merges the numbers once without making ticks, so that a conflict stops the run before its first.
func (t *tables) rehearse() error {
	if err := t.sorter.Finish(); err != nil {
		return err
	}
	trial := datum.Gatherer{Options: t.options}
	for {
		group, err := t.sorter.NextGroup()
		if errors.Is(err, io.EOF) {
			return t.sorter.Finish()
		}
		if err == nil {
			err = trial.Check(group)
		}
		if err != nil {
			return err
		}
	}
}

func (t *tables) next() (Tick, error) {
	for len(t.ready) == 0 {
		group, err := t.sorter.NextGroup()
		if errors.Is(err, io.EOF) {
			t.gatherer.Report()
		}
		if err != nil {
			return Tick{}, err
		}
		t.taken += len(group)
		if err := t.gather(group); err != nil {
			return Tick{}, err
		}
	}
	tick := t.ready[0]
	t.ready = slices.Delete(t.ready, 0, 1)
	return tick, nil
}

func (t *tables) gather(group []datum.Datum) error {
	gathered, err := t.gatherer.Gather(group)
	if err != nil {
		return err
	}
	first := &group[0]
	for _, g := range gathered {
		body, err := codec.Append(nil, g.Event)
		if err != nil {
			return g.Place.Errorf("%w", err)
		}
		t.ready = append(t.ready, Tick{Place: g.Place, Subject: g.Event.Subject(), Market: first.Market, Body: body, Time: first.Time, curve: first.Role != ""})
	}
	return nil
}

func (t *tables) progress() float64 { return float64(t.taken) / float64(max(t.sorter.Len(), 1)) }

func (t *tables) close() error {
	failures := []error{t.sorter.Close()}
	for _, workbook := range t.workbooks {
		failures = append(failures, workbook.Close())
	}
	t.workbooks = nil
	return errors.Join(failures...)
}
