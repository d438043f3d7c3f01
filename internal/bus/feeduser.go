package bus

import (
	"github.com/nats-io/nats-server/v2/server"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// FeedUser is the embedded server's user who can publish ticks, but no commands.
const FeedUser = "feed"

func addFeedUser(options *server.Options, password string) {
	var ticks []string
	for _, kind := range services.TickKinds() {
		if kind != events.KindCommand {
			ticks = append(ticks, "vol."+string(kind)+".>")
		}
	}
	options.Users = []*server.User{{Username: FeedUser, Password: password, Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: ticks},
		Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>"}},
	}}}
	if options.Username != "" { // A list of users takes the place of the single one.
		options.Users = append(options.Users, &server.User{Username: options.Username, Password: options.Password})
		options.Username, options.Password = "", ""
	}
}
