package notifier

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
)

// webhookBudget bounds one round of deliveries, so that a long queue at a slow receiver does not
// hold up Alertmanager's.
const webhookBudget = 2 * time.Second

// webhook posts each alert event by itself, in order.
type webhook struct {
	link
	Waiting []*events.Alert `json:"waiting"`
}

// webhookBody is the event with the field that chat services display.
type webhookBody struct {
	*events.Alert
	Text string `json:"text"`
}

// chatEscaper keeps a summary, which may quote a refused tick, from becoming a link or a mention.
var chatEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@\u200b")

func (w *webhook) add(alert *events.Alert, _ time.Time) { w.Waiting = append(w.Waiting, alert) }

func (w *webhook) deliver(ctx context.Context, now time.Time) {
	for began := time.Now(); len(w.Waiting) > 0 && time.Since(began) < webhookBudget; w.Waiting = w.Waiting[1:] {
		alert := w.Waiting[0]
		text := chatEscaper.Replace(fmt.Sprintf("[%s] %s: %s", alert.State, alert.Market, alert.Summary))
		key := fmt.Sprintf("%s/%s/%d", url.PathEscape(alert.ID), url.PathEscape(string(alert.State)), alert.Revision)
		if !w.offer(ctx, now, webhookBody{alert, text}, 1, key) {
			break
		}
	}
	if excess := len(w.Waiting) - maxWaiting; excess > 0 {
		w.drop(excess, errTooManyWaiting)
		w.Waiting = w.Waiting[excess:]
	}
}
