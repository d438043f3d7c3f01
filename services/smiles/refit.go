package smiles

import (
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

// role is what a node's own quotes allow.
type role int

const (
	holds   role = iota // no fit to lend: its last good parameters, if it has any
	borrows             // too few strikes for a shape
	leans               // enough strikes, but too narrow, noisy or poor to trust alone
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

	// place is where it stood at its last refit.
	place period.Node
	// role is what the last refit found, and was what the one before did.
	role, was role
	// poor says that the node leans because its own fit was bad, and not because it was undetermined.
	poor, wasPoor bool
	// alone is the last fit with no help from neighbours, from which the next one starts.
	alone *sabr.Params
	// spent is the work of that fit, which a leaning node adds to the work of its second.
	spent effort

	shares    []cube.Share
	donors    []string
	borrowers []*node
	// lent is the shape that its donors had at its last fit, and outdated says that this has changed since.
	lent     smile.Shape
	outdated bool

	// fit is the smile of the node's quotes as they were read, before it is moved to its mark. Without one,
	// missing says why.
	fit     events.Smile
	hasFit  bool
	missing string

	// latest is the last event, made from shown at level. behind says that its fit has changed since, or is outdated.
	latest      *events.Smile
	shown       brief
	level       book.Level
	publishedAt time.Time
	behind      bool
	// drift is the book's when a sweep last looked at the node.
	drift float64
	// round is the core's when it was last published, or when it came.
	round int
	// unread says that it has changed in the book since its fit, and ticked that it is in the list of nodes to publish at once.
	unread, ticked bool
	queue          urgency
}

func (n *node) dependent() bool { return n.role == borrows || n.role == leans }

func (c *core) nodeOf(quoted *book.Node) *node {
	n := c.nodes[quoted.Key]
	if n == nil {
		key := quoted.Key
		n = &node{key: key, label: key.String(), expiry: key.Expiry.String(), tenor: key.Tenor.String(), round: c.round}
		c.nodes[key] = n
	}
	n.quoted = quoted
	return n
}

// takeChanges fits the nodes that have changed in the book. One whose forward alone has changed is left unread,
// since curves may come far oftener than it can be published.
func (c *core) takeChanges() {
	changes := c.book.TakeChanges()
	c.newCurves = c.newCurves || changes.Curves
	c.followers.changed = c.followers.changed || changes.Levels
	c.followers.screenDue = c.followers.screenDue || changes.Screen
	c.changed = c.changed[:0]
	for _, quoted := range changes.Nodes {
		n := c.nodeOf(quoted)
		n.unread = true
		c.changed = append(c.changed, n)
		c.noteTicked(n)
	}
	if changes.Curves {
		for _, n := range c.nodes {
			n.unread, n.behind = true, true
		}
	}
	c.refit(c.changed)
}

// refitAll is for the decisions that read a fit, which must not depend on what has been published.
func (c *core) refitAll() {
	c.takeChanges()
	c.refit(c.unreadNodes())
}

func (c *core) noteTicked(n *node) {
	if !n.ticked {
		n.ticked = true
		c.ticked = append(c.ticked, n)
	}
}

// unreadNodes is valid until the next changes are taken.
func (c *core) unreadNodes() []*node {
	c.changed = c.changed[:0]
	for _, n := range c.nodes {
		if n.unread {
			c.changed = append(c.changed, n)
		}
	}
	return c.changed
}

// refit fits those of some nodes, and of their donors, that are unread. Their other borrowers are only marked as outdated.
func (c *core) refit(nodes []*node) {
	c.refitting = c.refitting[:0]
	read := func(n *node) {
		if n != nil && n.unread {
			n.unread, n.was, n.wasPoor = false, n.role, n.poor
			c.refitting = append(c.refitting, n)
		}
	}
	for _, n := range nodes {
		read(n)
		for _, share := range n.shares {
			read(c.lenders[share.Node])
		}
	}
	c.forEach(c.refitting, (*core).fitAlone)

	var cause book.Stamp
	rolesChanged := false
	for _, n := range c.refitting {
		if n.role != n.was || n.poor != n.wasPoor {
			rolesChanged, cause = true, cause.Join(n.stamp)
		}
		if place := n.quoted.Place(); place != n.place { // as a dated node's does each day
			rolesChanged, n.place = rolesChanged || n.key.Expiry.IsDate(), place
		}
	}
	if rolesChanged {
		c.chooseDonors(cause)
		c.followers.thorough = time.Time{}
	}
	for _, n := range c.refitting {
		for _, borrower := range n.borrowers {
			c.outdate(borrower)
		}
		if len(n.borrowers) > 0 && differ(n.shown.shape, briefOf(&n.fit).shape) {
			c.followers.thorough = time.Time{}
		}
	}
	c.forEach(c.refitting, (*core).fitIfOutdated)
}

func (c *core) outdate(n *node) {
	n.outdated, n.behind, c.followers.changed = true, true, true
}

func (c *core) refitOutdated(n *node) { c.guard((*core).fitIfOutdated, c.workers[0], n) }

// chooseDonors gives every dependent node its donors, and outdates those whose donors changed.
func (c *core) chooseDonors(cause book.Stamp) {
	var sound, doubtful []*node
	for _, n := range c.nodes {
		n.borrowers = n.borrowers[:0]
		switch {
		case n.role == lends:
			sound = append(sound, n)
		case n.role == stands || n.poor:
			doubtful = append(doubtful, n)
		}
	}
	if len(sound) > 0 {
		c.lenders = byPlace(sound)
	} else {
		c.lenders = byPlace(doubtful)
	}
	donors := cube.NewDonors(slices.Collect(maps.Keys(c.lenders)))
	for _, n := range c.nodes {
		var shares []cube.Share
		if n.dependent() && (len(sound) > 0 || !n.poor) {
			shares = donors.Shares(n.quoted.Place())
		}
		isSame := func(s cube.Share, label string) bool { return c.lenders[s.Node].label == label }
		if !slices.Equal(shares, n.shares) || !slices.EqualFunc(shares, n.donors, isSame) {
			lost := slices.ContainsFunc(n.shares, func(s cube.Share) bool { return c.lenders[s.Node] == nil })
			if lost && n.dependent() {
				n.stamp = n.stamp.Join(cause)
			}
			n.shares, n.donors = shares, nil
			for _, share := range shares {
				n.donors = append(n.donors, c.lenders[share.Node].label)
			}
			c.outdate(n)
		}
		for _, share := range shares {
			donor := c.lenders[share.Node]
			donor.borrowers = append(donor.borrowers, n)
		}
	}
}

// byPlace lays nodes out as they stand today. A dated node gives way to a rolling one in the same place.
func byPlace(nodes []*node) map[period.Node]*node {
	placed := make(map[period.Node]*node, len(nodes))
	for _, n := range nodes {
		place := n.quoted.Place()
		if other := placed[place]; other == nil || byKey(n, other) < 0 {
			placed[place] = n
		}
	}
	return placed
}

// lentShape blends the shapes of a node's donors.
func (c *core) lentShape(n *node) smile.Shape {
	return cube.Borrow(n.quoted.Place(), n.shares, func(key period.Node) smile.Shape {
		p := c.lenders[key].alone
		return smile.Shape{Beta: p.Beta, Rho: p.Rho, Nu: p.Nu, Gamma: p.Gamma}
	})
}

// borrow takes a node's shape from its donors, with their stamps, and their wings' age if it has no shape of its own.
func (c *core) borrow(n *node) smile.Shape {
	for i, share := range n.shares {
		donor := c.lenders[share.Node]
		n.stamp = n.stamp.Join(donor.view.Stamp)
		if n.role == borrows && (i == 0 || donor.view.WingTime < n.view.WingTime) {
			n.view.WingTime = donor.view.WingTime
		}
	}
	n.lent = c.lentShape(n)
	return n.lent
}
