package export

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/period"
)

// Cube is one market in one consistent state.
type Cube struct {
	Market string
	// Snapshot is the name under which the state was kept, if it was.
	Snapshot string
	// Forwards and LMM may be nil. Smiles may be in any order, and those that are Removed are left out.
	Forwards *events.Forwards
	Smiles   []*events.Smile
	LMM      *events.LMM
}

// Format is a way to write a Cube. calibrate reads each back to the same surface.
type Format struct {
	Name, ContentType string
	// Extension has its dot.
	Extension string

	write func(io.Writer, *marks) error
}

var formats = []Format{
	{"json", "application/json", ".json", writeCubeJSON},
	{"csv", "text/csv; charset=utf-8", ".csv", writeCubeCSV},
	{"xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", ".xlsx", writeWorkbook},
	{"ore", "text/plain; charset=utf-8", ".txt", writeORE},
}

// FormatNames lists the formats, for messages.
const FormatNames = "json, csv, xlsx or ore"

// FormatNamed finds a format by its name.
func FormatNamed(name string) (Format, error) {
	if i := slices.IndexFunc(formats, func(f Format) bool { return strings.EqualFold(f.Name, name) }); i >= 0 {
		return formats[i], nil
	}
	return Format{}, fmt.Errorf("there is no format %.40q: use %s", name, FormatNames)
}

// FormatOfFile finds a format by a file's extension, which may also be the format's name.
func FormatOfFile(path string) (Format, bool) {
	extension := strings.ToLower(filepath.Ext(path))
	i := slices.IndexFunc(formats, func(f Format) bool { return extension == f.Extension || extension == "."+f.Name })
	return formats[max(i, 0)], i >= 0
}

// Write writes the cube in one piece, or else nothing. It changes none of the cube's events.
func (f Format) Write(out io.Writer, cube Cube) error {
	var whole bytes.Buffer
	if err := f.write(&whole, marksOf(cube)); err != nil {
		return fmt.Errorf("export %s as %s: %w", cube.Market, f.Name, err)
	}
	_, err := whole.WriteTo(out)
	return err
}

// marks is a cube with what every format writes of it.
type marks struct {
	Cube
	// time and seq are those of the newest event, and date is the valuation date.
	time time.Time
	seq  uint64
	date period.Date
	// vols has each smile's vols at the offsets, and zero where it has none.
	vols   [][]float64
	curves []namedCurve
}

type namedCurve struct {
	role    events.CurveRole
	index   string
	pillars []events.Pillar
}

func (c namedCurve) name() string { return strings.TrimSpace(string(c.role) + " " + c.index) }

// offsets are the strikes of every exported smile, from the forward. There are enough to fix any model's parameters.
var offsets = []float64{-0.03, -0.02, -0.015, -0.01, -0.005, -0.0025, 0, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03}

func marksOf(cube Cube) *marks {
	m := &marks{Cube: cube}
	m.Smiles = slices.DeleteFunc(append([]*events.Smile{}, cube.Smiles...), func(s *events.Smile) bool { return s.Removed })
	slices.SortStableFunc(m.Smiles, func(a, b *events.Smile) int { return nodeOf(a).Compare(nodeOf(b)) })
	for _, smile := range m.Smiles {
		m.include(smile.Time, smile.Seq)
		m.vols = append(m.vols, volsOf(smile))
	}
	m.date = period.NewDate(m.time.In(tick.Zone(m.Market)).Date())
	f := cube.Forwards
	if f == nil {
		return m
	}
	m.include(f.Time, f.Seq)
	if date, err := period.ParseDate(f.Date); err == nil {
		m.date = date
	}
	for _, c := range f.Indices {
		m.curves = append(m.curves, namedCurve{events.RoleProjection, c.Index, c.Pillars})
	}
	m.curves = append(m.curves, namedCurve{events.RoleProjection, "", f.Projection}, namedCurve{events.RoleDiscount, "", f.Discount})
	for i := range m.curves {
		m.curves[i].pillars = slices.DeleteFunc(slices.Clone(m.curves[i].pillars), func(p events.Pillar) bool { return p.Date <= f.Date })
	}
	m.curves = slices.DeleteFunc(m.curves, func(c namedCurve) bool { return len(c.pillars) == 0 })
	return m
}

func (m *marks) include(at time.Time, seq uint64) {
	if at.After(m.time) {
		m.time = at.UTC()
	}
	m.seq = max(m.seq, seq)
}

// cubeJSON begins with its format, by which readers know it.
type cubeJSON struct {
	Format   string           `json:"format"`
	Version  int              `json:"version"`
	Market   string           `json:"market"`
	Snapshot string           `json:"snapshot,omitempty"`
	Time     time.Time        `json:"time"`
	Seq      uint64           `json:"seq"`
	Forwards *events.Forwards `json:"forwards,omitempty"`
	Smiles   []*events.Smile  `json:"smiles"`
	LMM      *events.LMM      `json:"lmm,omitempty"`
	// Ticks give the same surface to an engine, or its vols to a system that has no SABR formula.
	Ticks []events.Event `json:"ticks"`
}

func writeCubeJSON(out io.Writer, m *marks) error {
	return json.NewEncoder(out).Encode(cubeJSON{
		Format: "volstream-cube", Version: 1, Market: m.Market, Snapshot: m.Snapshot, Time: m.time, Seq: m.seq,
		Forwards: update.EndedForwards(m.Forwards), Smiles: update.EndedSmiles(m.Smiles), LMM: m.LMM, Ticks: m.ticks(),
	})
}

func (m *marks) ticks() []events.Event {
	ticks := []events.Event{}
	for _, c := range m.curves {
		t := &events.CurveTick{
			Kind: events.KindCurve, Market: m.Market, Time: m.time, Role: c.role, Index: c.index, Type: events.CurveDiscountFactor, Replace: true,
		}
		for _, p := range c.pillars {
			t.Points = append(t.Points, events.CurvePoint{Date: p.Date, Value: p.DiscountFactor})
		}
		ticks = append(ticks, t)
	}
	for i, smile := range m.Smiles {
		t := &events.QuoteTick{
			Kind: events.KindQuote, Market: m.Market, Expiry: smile.Expiry, Tenor: smile.Tenor, Time: m.time,
			Type: events.QuoteNormal, Forward: &smile.Forward, Replace: true,
		}
		for j := range offsets {
			if m.vols[i][j] != 0 {
				t.Quotes = append(t.Quotes, events.Quote{Offset: &offsets[j], Mid: &m.vols[i][j]})
			}
		}
		if len(t.Quotes) > 0 {
			ticks = append(ticks, t)
		}
	}
	return ticks
}

// Cubes follows a run's events, and knows how each market stands. The zero value is ready to use.
type Cubes struct{ markets map[string]*standing }

type standing struct {
	Cube
	smiles map[string]*events.Smile
}

// Add takes in a batch of events.
func (c *Cubes) Add(batch []events.Event) {
	for _, event := range batch {
		switch e := event.(type) {
		case *events.Smile:
			if e.Removed {
				delete(c.of(e.Market).smiles, e.Subject())
			} else {
				c.of(e.Market).smiles[e.Subject()] = e
			}
		case *events.Forwards:
			c.of(e.Market).Forwards = e
		case *events.LMM:
			c.of(e.Market).LMM = e
		}
	}
}

func (c *Cubes) of(market string) *standing {
	if c.markets == nil {
		c.markets = map[string]*standing{}
	}
	if c.markets[market] == nil {
		c.markets[market] = &standing{Cube: Cube{Market: market}, smiles: map[string]*events.Smile{}}
	}
	return c.markets[market]
}

// Cube returns how a market stands.
func (c *Cubes) Cube(market string) Cube {
	s := c.of(market)
	cube := s.Cube
	cube.Smiles = slices.Collect(maps.Values(s.smiles))
	return cube
}

// All returns the markets that have smiles, by name.
func (c *Cubes) All() (all []Cube) {
	for _, market := range slices.Sorted(maps.Keys(c.markets)) {
		if cube := c.Cube(market); len(cube.Smiles) > 0 {
			all = append(all, cube)
		}
	}
	return all
}
