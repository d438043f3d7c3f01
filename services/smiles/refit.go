package smiles

import (
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/state/book"
)

// role is what a node's own quotes allow.
type role int

const (
	holds   role = iota // no fit: its last good parameters, if it has any
	borrows             // too few strikes for a shape
	leans               // enough strikes, but too narrow or noisy to trust alone
	stands              // a fit of its own that is at a bound, and so lent only if there is no better
	lends
)

// node is the calibration of one swaption.
type node struct {
	key    period.Node
	label  string
	expiry string
	tenor  string
	quoted *book.Node
	view   book.View
	stamp  book.Stamp

	role role
	// alone is the last fit with no help from neighbours, from which the next one starts.
	alone *sabr.Params
	// spent is the work of that fit, which a leaning node adds to the work of its second.
	spent effort

	shares    []cube.Donor
	donors    []string
	borrowers []*node
	// followed is a donor's shape when it last moved beyond each patience.
	followed [len(patience)]sabr.Params
	// due is set while a borrower's refit is put off.
	due time.Time

	latest *events.Smile
	// missing says why the last refit gave no event.
	missing string
	// dirty marks a node in the present refit, and was is its role before it.
	dirty bool
	was   role
}

func (n *node) dependent() bool { return n.role == borrows || n.role == leans }

func (c *Core) nodeOf(quoted *book.Node) *node {
	n := c.nodes[quoted.Key]
	if n == nil {
		key := quoted.Key
		n = &node{key: key, label: key.String(), expiry: key.Expiry.String(), tenor: key.Tenor.String(), quoted: quoted}
		c.nodes[key] = n
	}
	return n
}

// refit fits the changed nodes on their own quotes, then all that depend on a node that changed. It
// returns them in that order, each by expiry and tenor, in a slice that is valid until the next call.
func (c *Core) refit(changed []*book.Node, now time.Time) []*node {
	c.dirty = c.dirty[:0]
	for _, quoted := range changed {
		c.mark(c.nodeOf(quoted))
	}
	c.forEach(c.dirty, (*Core).fitAlone)

	var cause book.Stamp
	rolesChanged := false
	for _, n := range c.dirty[:len(changed)] {
		if n.role != n.was {
			rolesChanged, cause = true, cause.Join(n.stamp)
		}
	}
	if rolesChanged {
		c.chooseDonors(cause)
	}
	c.follow(c.dirty[:len(changed)], now)
	c.forEach(c.dirty, (*Core).fitWithDonors)

	for _, n := range c.dirty {
		n.dirty = false
	}
	byKey := func(m, n *node) int { return m.key.Compare(n.key) }
	slices.SortFunc(c.dirty[:len(changed)], byKey)
	slices.SortFunc(c.dirty[len(changed):], byKey)
	return c.dirty
}

func (c *Core) mark(n *node) {
	if !n.dirty {
		n.dirty, n.was, n.due = true, n.role, time.Time{}
		c.dirty = append(c.dirty, n)
	}
}

// chooseDonors gives every dependent node its donors, and marks those whose donors changed.
func (c *Core) chooseDonors(cause book.Stamp) {
	byRole := map[role][]period.Node{}
	for key, n := range c.nodes {
		n.borrowers = n.borrowers[:0]
		if !n.dependent() {
			byRole[n.role] = append(byRole[n.role], key)
		}
	}
	lenders := byRole[lends]
	if len(lenders) == 0 {
		lenders = byRole[stands]
	}
	donors := cube.NewDonors(lenders)
	for key, n := range c.nodes {
		var shares []cube.Donor
		if n.dependent() {
			shares = donors.Shares(key)
		}
		if !slices.Equal(shares, n.shares) {
			if lost := slices.ContainsFunc(n.shares, c.stoppedLending); lost && n.dependent() {
				n.stamp = n.stamp.Join(cause)
			}
			n.shares, n.donors = shares, nil
			for _, share := range shares {
				n.donors = append(n.donors, c.nodes[share.Node].label)
			}
			c.mark(n)
		}
		for _, share := range shares {
			donor := c.nodes[share.Node]
			donor.borrowers = append(donor.borrowers, n)
		}
	}
}

func (c *Core) stoppedLending(share cube.Donor) bool { return c.nodes[share.Node].role < stands }

// lentShape blends the shapes of a node's donors, and adds their inputs to its stamp.
func (c *Core) lentShape(n *node) smile.Shape {
	for _, share := range n.shares {
		n.stamp = n.stamp.Join(c.nodes[share.Node].stamp)
	}
	return smile.Shape(cube.BlendShapes(n.key, n.shares, func(key period.Node) cube.Shape {
		p := c.nodes[key].alone
		return cube.Shape{Beta: p.Beta, Rho: p.Rho, Nu: p.Nu}
	}))
}
