package smiles

import (
	"fmt"
	"maps"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// noteWaiting records why a node has no smile, and reports whether that is news.
func (c *Core) noteWaiting(n *node) bool {
	if n.missing == "" && len(c.waiting) == 0 || c.waiting[n.key] == n.missing {
		return false
	}
	if n.missing == "" {
		delete(c.waiting, n.key)
	} else {
		c.waiting[n.key] = n.missing
	}
	return true
}

// updateNotice tells of the nodes that have quotes but no smile. It names only the first, so that a cube
// arriving before its curve gives one or two notices and not hundreds.
func (c *Core) updateNotice() {
	message := ""
	if len(c.waiting) > 0 {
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

func (c *Core) noticeEvent() *events.Notice {
	return &events.Notice{Kind: events.KindNotice, Market: c.market, Time: c.book.Clock(), Topic: "smiles", Message: c.notice}
}
