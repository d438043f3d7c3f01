package bus

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// JetStream's error codes that the client library does not name.
const (
	codeAccountExceeded jetstream.ErrorCode = 10002
	codeNoPeers         jetstream.ErrorCode = 10005
	codeStorageExceeded jetstream.ErrorCode = 10047
)

// ErrStreamReset means that a stream was deleted, or lost its newest messages, while it was being
// read. Every position in it is then void.
var ErrStreamReset = errors.New("was deleted or has lost its newest messages")

var errNoLeader = errors.New("it has no leader")

// Transient reports whether an error from Open may pass by itself, as while a cluster elects a leader.
func Transient(err error) bool {
	var api *jetstream.APIError
	if errors.As(err, &api) {
		return api.ErrorCode == codeNoPeers && !lacksPeerStorage(err) ||
			api.ErrorCode == jetstream.JSErrCodeStreamNameInUse || api.ErrorCode == jetstream.JSErrCodeStreamNotFound ||
			api.Code == http.StatusServiceUnavailable && !LacksJetStream(err) ||
			strings.Contains(api.Description, "offline")
	}
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrTimeout) ||
		errors.Is(err, errNoLeader) || errors.Is(err, nats.ErrDisconnected) ||
		errors.Is(err, nats.ErrNoResponders) || errors.Is(err, nats.ErrReconnectBufExceeded) ||
		errors.Is(err, jetstream.ErrBucketNotFound)
}

// LacksJetStream reports whether the server says that it has no JetStream for this account.
func LacksJetStream(err error) bool {
	return hasCode(err, jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount)
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var api *jetstream.APIError
	return errors.As(err, &api) && slices.Contains(codes, api.ErrorCode)
}

func lacksStorage(err error) bool {
	return hasCode(err, codeStorageExceeded, codeAccountExceeded) || lacksPeerStorage(err)
}

// lacksPeerStorage recognises a cluster's way of saying that it has no room.
func lacksPeerStorage(err error) bool {
	return hasCode(err, codeNoPeers) && strings.Contains(err.Error(), "insufficient storage")
}
