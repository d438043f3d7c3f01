// Package reply turns handlers that return errors into HTTP routes whose every failure is JSON.
package reply

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
)

// Handler answers a request, or returns an error before it has written anything.
type Handler func(http.ResponseWriter, *http.Request) error

// ServeHTTP sends the handler's error to the client.
func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	err := h(w, r)
	if err == nil || r.Context().Err() != nil {
		return
	}
	status, body := describe(err)
	if status == http.StatusInternalServerError {
		slog.Error("an HTTP request failed", "path", r.URL.Path, "error", err)
	}
	_ = Status(w, status, body) // strings always encode
}

// describe sends a refusal with the same code as over NATS.
func describe(err error) (status int, body any) {
	if errors.As(err, new(*events.QueryError)) {
		refusal, status := query.Refusal(err)
		return status, refusal
	}
	failure := &statusError{status: http.StatusInternalServerError}
	errors.As(err, &failure)
	return failure.status, map[string]string{"error": err.Error()}
}

// StatusOf is the status under which an error is sent.
func StatusOf(err error) int {
	status, _ := describe(err)
	return status
}

// Methods is a route's handler for each method. GET also serves HEAD.
type Methods map[string]Handler

// ServeHTTP refuses the other methods.
func (m Methods) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	handler := m[r.Method]
	if r.Method == http.MethodHead {
		handler = m[http.MethodGet]
	}
	if handler == nil {
		handler = m.refuse
	}
	handler.ServeHTTP(w, r)
}

func (m Methods) refuse(w http.ResponseWriter, r *http.Request) error {
	allowed := slices.Sorted(maps.Keys(m))
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return Errorf(http.StatusMethodNotAllowed, "%.20s is not allowed on this route: use %s", r.Method, strings.Join(allowed, " or "))
}

// Get is a route that can only be read.
func Get(handler Handler) Methods { return Methods{http.MethodGet: handler} }

type statusError struct {
	error
	status int
}

// Errorf is an error that is sent under the given status. Other errors are sent as 500.
func Errorf(status int, format string, args ...any) error {
	return &statusError{fmt.Errorf(format, args...), status}
}

// JSON sends a value.
func JSON(w http.ResponseWriter, value any) error { return Status(w, http.StatusOK, value) }

// Status sends a value under a status.
func Status(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encode the answer: %w", err)
	}
	send(w, status, body)
	return nil
}

// Raw sends a body that is JSON already.
func Raw(w http.ResponseWriter, body []byte) error {
	send(w, http.StatusOK, body)
	return nil
}

func send(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	// A failed write means that the client has gone, and there is nobody left to tell.
	_, _ = w.Write(body)
	_, _ = w.Write([]byte{'\n'})
}
