package book

import "slices"

// State is all that a book holds. It is stored by field name, down to the entries, so renaming a field
// needs a new snapshot version.
type State struct {
	Clock  int64
	Curves curves
	Nodes  []*Node
	// Marking is nil in the first version, which marked each node to its own quotes.
	Marking *marking
}

// State shares the book's memory, and is valid until the next write.
func (b *Book) State() State {
	for _, node := range b.nodes {
		node.Stamp = node.Stamp.Join(b.curves.Stamp) // as Read does
	}
	return State{Clock: b.clock, Curves: b.curves, Nodes: b.Nodes(), Marking: &b.marking}
}

// Restore takes over a state under the book's own conventions and settings, and marks every node changed.
func (b *Book) Restore(state State) {
	b.clock, b.curves = state.Clock, state.Curves
	if state.Marking != nil {
		b.marking = *state.Marking
	} else {
		b.startMarking(state.Nodes)
	}
	if b.Heard == nil {
		b.Heard = map[string]int64{}
	}
	for name := range b.Heard {
		b.sources[name] = true
	}
	if b.settings.Plain() {
		b.Suspects = nil
	}
	for _, node := range state.Nodes {
		b.nodes[node.Key] = node
		b.restoreNode(node)
	}
	for _, s := range b.Suspects {
		b.link(s)
	}
	if b.clock != 0 {
		b.closes = b.calendar.closing(b.Date)
		b.curves.set, b.curves.trouble = b.curves.bootstrap(b.conventions, b.Date)
		b.revalue()
	}
	b.changes.Screen = true
}

// startMarking gives a book of the first version what later ones keep.
func (b *Book) startMarking(nodes []*Node) {
	clock := b.clock
	b.clock = 0
	b.Date = b.dateAt(clock)
	b.clock = clock
	for _, node := range nodes {
		b.Newest = b.Newest.Join(node.Stamp)
		b.Informed = max(b.Informed, node.QuoteTime)
		for i := range node.Entries {
			b.hear(node.Entries[i].Source, node.Entries[i].Time)
		}
	}
}

func (b *Book) restoreNode(node *Node) {
	b.locate(node, b.Date)
	b.count(node)
	node.live = b.hasQuotes(node)
	if node.Settled == 0 || b.settings.Plain() {
		b.reckon(node)
	} else {
		// Settling again would fold in what the node has followed, which only its next change does.
		b.renewExpiries(node)
	}
	if slices.ContainsFunc(node.Tracks, func(t track) bool { return t.InRound }) {
		b.joinRound(node)
	}
}
