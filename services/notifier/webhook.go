package notifier

import (
	"fmt"
	"net/url"
	"time"

	"github.com/volstream/volstream/events"
)

// webhook posts each alert event by itself, in order.
type webhook struct {
	Waiting []*events.Alert `json:"waiting"`
	format  format
}

func (w *webhook) add(alert *events.Alert, _ time.Time) { w.Waiting = append(w.Waiting, alert) }

func (w *webhook) next(time.Time) *message {
	if len(w.Waiting) == 0 {
		return nil
	}
	alert := w.Waiting[0]
	key := fmt.Sprintf("%s/%s/%d", url.PathEscape(alert.ID), url.PathEscape(string(alert.State)), alert.Revision)
	return &message{body: w.format(alert), events: 1, idempotencyKey: key, done: func() { w.Waiting = w.Waiting[1:] }}
}

func (w *webhook) trim() int {
	excess := max(0, len(w.Waiting)-maxWaiting)
	w.Waiting = w.Waiting[excess:]
	return excess
}
