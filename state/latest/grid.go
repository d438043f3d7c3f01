package latest

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// grid holds an entry for each node, in the nodes' order.
type grid struct {
	byKey  map[string]*cell // by "<expiry>.<tenor>", to spare a known node the parsing
	sorted []*cell
}

type cell struct {
	node  period.Node
	entry *Entry
	// base is of the last smile of the day before entry's, or else of the first one seen.
	base Base
}

// Base is what a node's change on the day is measured from. It is zero if that smile could not be read.
type Base struct {
	ATM  float64
	Time time.Time
}

func baseOf(entry *Entry) Base {
	if smile := As[events.Smile](entry); smile != nil {
		return Base{smile.ATM, smile.Time}
	}
	return Base{}
}

func (c *cell) put(entry *Entry) {
	isSmile := strings.HasPrefix(entry.input.Subject, "vol.smile.")
	switch {
	case !isSmile:
	case c.entry == nil:
		c.base = baseOf(entry)
	case c.entry.date() != entry.date():
		c.base = baseOf(c.entry)
	}
	c.entry = entry
}

func (g *grid) put(key string, entry *Entry) {
	if known := g.byKey[key]; known != nil {
		known.put(entry)
		return
	}
	expiry, tenor, _ := strings.Cut(key, ".")
	node, err := period.ParseNode(expiry, tenor)
	if err != nil {
		return
	}
	if g.byKey == nil {
		g.byKey = map[string]*cell{}
	}
	at, found := g.search(node)
	if !found {
		g.sorted = slices.Insert(g.sorted, at, &cell{node: node})
	}
	g.sorted[at].put(entry)
	g.byKey[key] = g.sorted[at]
}

func (g *grid) remove(key string) {
	if known := g.byKey[key]; known != nil {
		maps.DeleteFunc(g.byKey, func(_ string, c *cell) bool { return c == known })
		g.sorted = slices.DeleteFunc(g.sorted, func(c *cell) bool { return c == known })
	}
}

func (g *grid) search(node period.Node) (int, bool) {
	return slices.BinarySearchFunc(g.sorted, node, func(c *cell, n period.Node) int { return c.node.Compare(n) })
}

func (g *grid) get(node period.Node) *Entry {
	if at, found := g.search(node); found {
		return g.sorted[at].entry
	}
	return nil
}

func (g *grid) list() []*Entry {
	entries := make([]*Entry, len(g.sorted))
	for i, c := range g.sorted {
		entries[i] = c.entry
	}
	return entries
}
