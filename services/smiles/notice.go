package smiles

import (
	"fmt"
	"maps"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// noteWaiting records why a node has no smile.
func (c *core) noteWaiting(n *node) {
	switch {
	case n.missing != "":
		c.waiting[n.key] = n.missing
	case len(c.waiting) > 0:
		delete(c.waiting, n.key)
	}
}

// updateNotice tells of the nodes that have quotes but no smile. It names only the first, so that a cube
// arriving before its curve gives one or two notices and not hundreds.
func (c *core) updateNotice() {
	message := c.gateNotice()
	if len(c.waiting) > 0 && message == "" {
		first := slices.MinFunc(slices.Collect(maps.Keys(c.waiting)), period.Node.Compare)
		message = fmt.Sprintf("%s has quotes but no smile, because %s", first, c.waiting[first])
		if len(c.waiting) > 1 {
			message += " (other nodes are waiting too)"
		}
	}
	if message != c.notice {
		c.notice = message
		c.pending = append(c.pending, c.noticeEvent())
	}
}

func (c *core) noticeEvent() *events.Notice { return c.newNotice("smiles", c.notice) }

func (c *core) newNotice(topic, message string) *events.Notice {
	return &events.Notice{Kind: events.KindNotice, Market: c.market, Time: c.book.Clock(), Topic: topic, Message: message}
}
