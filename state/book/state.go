package book

// State is all that a book holds. It is stored by field name, down to the entries, so renaming a field
// needs a new snapshot version.
type State struct {
	Clock  int64
	Curves curves
	Nodes  []*Node
}

// State shares the book's memory, and is valid until the next write.
func (b *Book) State() State { return State{Clock: b.clock, Curves: b.curves, Nodes: b.Nodes()} }

// Restore takes over a state under the book's own conventions and settings, and marks every node changed.
func (b *Book) Restore(state State) {
	b.clock, b.curves = state.Clock, state.Curves
	for _, node := range state.Nodes {
		for i := range node.Entries {
			node.Entries[i].Expires = b.expiry(node.Entries[i].Time)
		}
		node.Forward.Expires = b.expiry(node.Forward.Time)
		node.settleATM(b.clock, b.clock, false)
		node.findNextExpiry(b.clock)
		b.nextExpiry = min(b.nextExpiry, node.nextExpiry)
		b.nodes[node.Key] = node
		b.count(node)
	}
	if b.clock != 0 {
		b.curves.set, b.curves.trouble = b.curves.bootstrap(b.conventions, b.Today())
		b.revalue()
	}
}
