package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
)

// Limits on a JSON document, which is held in memory.
const (
	maxJSONBytes  = 32 << 20
	maxJSONValues = 1 << 20
	maxJSONDepth  = 32
)

// value is a JSON value that keeps the order of an object's members, and its line.
type value struct {
	// name is the value's key in its object.
	name, text string
	line       int
	kind       json.Delim // '{', '[', or 0 for a scalar
	items      []*value
}

// FromJSON finds the tables in a JSON document that is not made of ticks: arrays of records, objects of
// rows, and parallel arrays. Each is named, as a workbook's sheet is, by the keys that lead to it.
func FromJSON(file string, text io.Reader) ([]*Table, error) {
	place := datum.Place{File: file}
	data, err := io.ReadAll(io.LimitReader(text, maxJSONBytes+1))
	if err != nil {
		return nil, place.Errorf("%w", err)
	}
	if len(data) > maxJSONBytes {
		return nil, place.Errorf("the JSON holds no ticks, and is larger than the limit of %d MiB for other JSON: save it as CSV", maxJSONBytes>>20)
	}
	p := newParser(data)
	root := &value{kind: '['} // JSON Lines of records are one array
	for {
		v, err := p.value(0)
		if errors.Is(err, io.EOF) && len(root.items) > 0 && !p.open {
			break
		}
		if err != nil {
			return nil, place.At(p.line).Errorf("the JSON holds no ticks, and cannot be read: %w", err)
		}
		root.items = append(root.items, v)
	}
	if len(root.items) == 1 {
		root = root.items[0]
	}
	return root.tables(place, nil), nil
}

type parser struct {
	data                []byte
	decoder             *json.Decoder
	offset, line, count int
	// open is set within an object or an array.
	open bool
}

// JSON allows none of these: comment lines, what Python writes for a gap, and a comma before a closing bracket.
var (
	commentLine   = regexp.MustCompile("(?m)^[ \t]*(#|//|```).*$")
	notANumber    = regexp.MustCompile(`([:,\[]\s*)(NaN|-?Infinity)\b`)
	trailingComma = regexp.MustCompile(`,(\s*[}\]])`)
)

func newParser(data []byte) *parser {
	data = commentLine.ReplaceAll(data, nil)
	data = notANumber.ReplaceAll(data, []byte("${1}null"))
	p := &parser{data: trailingComma.ReplaceAll(data, []byte("$1")), line: 1}
	p.decoder = json.NewDecoder(bytes.NewReader(p.data))
	p.decoder.UseNumber()
	return p
}

func (p *parser) token() (json.Token, error) {
	token, err := p.decoder.Token()
	end := int(p.decoder.InputOffset())
	p.line += bytes.Count(p.data[p.offset:end], []byte("\n"))
	p.offset = end
	return token, err
}

func (p *parser) value(depth int) (*value, error) {
	p.open = depth > 0
	token, err := p.token()
	if err != nil {
		return nil, err
	}
	if p.count++; p.count > maxJSONValues || depth > maxJSONDepth {
		return nil, fmt.Errorf("it is over the limit of %d values, %d deep", maxJSONValues, maxJSONDepth)
	}
	v := &value{line: p.line}
	if v.kind, _ = token.(json.Delim); v.kind == 0 {
		if token != nil {
			v.text = fmt.Sprint(token)
		}
		return v, nil
	}
	p.open = true
	for p.decoder.More() {
		var key json.Token
		if v.kind == '{' {
			if key, err = p.token(); err != nil {
				return nil, err
			}
		}
		item, err := p.value(depth + 1)
		if err != nil {
			return nil, err
		}
		item.name, _ = key.(string)
		v.items = append(v.items, item)
	}
	_, err = p.token()
	return v, err
}

func (v *value) all(is func(*value) bool) bool {
	return len(v.items) > 0 && !slices.ContainsFunc(v.items, func(item *value) bool { return !is(item) })
}

func (v *value) isScalar() bool { return v.kind == 0 }
func (v *value) isRecord() bool { return v.kind == '{' && v.all((*value).isScalar) }
func (v *value) isList() bool   { return v.kind == '[' && v.all((*value).isScalar) }
func (v *value) isMatrix() bool { return v.kind == '[' && v.all((*value).isList) }

func (v *value) isNamedByPeriod() bool {
	_, periodErr := lenient.ParsePeriod(v.name)
	_, nodeErr := lenient.ParseNode(v.name)
	return periodErr == nil || nodeErr == nil
}

func (v *value) texts(first ...string) []string {
	for _, item := range v.items {
		first = append(first, item.text)
	}
	return first
}

// tables returns the tables in v. An object's scalars, such as its date, are titles of all within it.
func (v *value) tables(place datum.Place, titles []Row) (found []*Table) {
	rows := v.rows()
	if rows == nil {
		titles = slices.Clip(titles)
		for _, item := range v.items {
			if item.isScalar() && item.name != "" {
				titles = append(titles, Row{Line: item.line, Cells: []string{item.name + ": " + item.text}})
			}
		}
		for _, item := range v.items {
			inner := place
			inner.Sheet = strings.Trim(place.Sheet+SheetSeparator+lenient.Clean(item.name), SheetSeparator)
			if !item.isScalar() {
				found = append(found, item.tables(inner, titles)...)
			}
		}
		if rows = v.rowsOfArrays(); rows == nil {
			return found
		}
	}
	return append(found, &Table{Place: place, Scan: func(visit func(Row) error) error {
		for _, row := range slices.Concat(titles, rows) {
			if err := visitCells(place.At(row.Line), slices.Clone(row.Cells), visit); err != nil {
				return err
			}
		}
		return nil
	}})
}

// SheetSeparator joins the keys that name a table in JSON. No sheet of a workbook has it in its name.
const SheetSeparator = "/"

// rows lays out an array of records, an object with a record for each period, or one with a number for each.
func (v *value) rows() []Row {
	byPeriod := v.kind == '{' && v.all((*value).isNamedByPeriod)
	rows := []Row{{Line: v.line}}
	switch {
	case byPeriod && v.isRecord():
		rows[0].Cells = []string{"", "Value"}
		for _, item := range v.items {
			rows = append(rows, Row{Line: item.line, Cells: []string{item.name, item.text}})
		}
	case (byPeriod || v.kind == '[') && v.all((*value).isRecord):
		columns := map[string]int{}
		if byPeriod {
			rows[0].Cells = []string{""}
		}
		for _, record := range v.items {
			cells := []string{record.name}
			for _, field := range record.items {
				if _, known := columns[field.name]; !known && len(columns) <= maxRowCells {
					columns[field.name] = len(rows[0].Cells)
					rows[0].Cells = append(rows[0].Cells, field.name)
				}
				at := columns[field.name]
				cells = append(cells, make([]string, max(0, at+1-len(cells)))...)
				cells[at] = field.text
			}
			rows = append(rows, Row{Line: record.line, Cells: cells})
			if len(rows)*len(columns) > 4*maxJSONValues { // records with few keys in common are no table
				return nil
			}
		}
	default:
		return nil
	}
	return rows
}

// rowsOfArrays lays out an object's matrix between the two lists that label it, or else its lists as columns.
func (v *value) rowsOfArrays() []Row {
	lists := slices.DeleteFunc(slices.Clone(v.items), func(item *value) bool { return !item.isList() })
	if v.kind != '{' || len(lists) < 2 {
		return nil
	}
	var rows []Row
	for _, matrix := range v.items {
		if matrix.isMatrix() {
			rows = append(rows, matrix.between(lists[0], lists[1])...)
		}
	}
	if rows != nil || slices.ContainsFunc(lists, func(list *value) bool { return len(list.items) != len(lists[0].items) }) {
		return rows
	}
	rows = make([]Row, 1+len(lists[0].items))
	for _, list := range lists {
		for i, text := range list.texts(list.name) {
			rows[i] = Row{Line: list.line, Cells: append(rows[i].Cells, text)}
		}
	}
	return rows
}

// between labels a matrix. The first list names its rows, unless the sizes or pandas' names say otherwise.
func (v *value) between(down, across *value) []Row {
	if len(down.items) != len(v.items) || down.name == "columns" {
		down, across = across, down
	}
	if len(down.items) != len(v.items) {
		return nil
	}
	corner := down.name
	if corner == "index" {
		corner = ""
	}
	rows := []Row{{Line: v.line, Cells: []string{v.name}}, {Line: across.line, Cells: across.texts(corner)}}
	for i, item := range v.items {
		rows = append(rows, Row{Line: item.line, Cells: item.texts(down.items[i].text)})
	}
	return rows
}
