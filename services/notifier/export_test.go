package notifier

import "github.com/volstream/volstream/services"

// AwaitRequests returns once a core has no request under way.
func AwaitRequests(core services.Core) {
	for _, r := range core.(*marketCore).receivers {
		<-r.round
	}
}
