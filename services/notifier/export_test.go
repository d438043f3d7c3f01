package notifier

import "github.com/volstream/volstream/services"

// AwaitRequests returns once a core has no request under way.
func AwaitRequests(core services.Core) {
	for _, r := range core.(*marketCore).receivers {
		<-r.round
	}
}

// These let the tests give the notifier a log of their own.
type Notifier = notifier

var New = newNotifier

func (n *notifier) Core(market string) services.Core { return n.core(market) }
