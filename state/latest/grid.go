package latest

import (
	"bytes"
	"maps"
	"slices"
	"strings"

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
	// base is the last entry of the day before entry's, or else the first one seen.
	base *Entry
}

func (c *cell) put(entry *Entry) {
	switch {
	case c.entry == nil:
		c.base = entry
	case !bytes.Equal(c.entry.date(), entry.date()):
		c.base = c.entry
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
