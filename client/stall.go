package client

import (
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/events"
)

// stallLapse is how long a notice of a stall stands, in case the one that ends it is lost.
const stallLapse = 5 * time.Second

// subscribeStalls listens for the notices that say that the market's marks have stopped.
func (s *Surface) subscribeStalls() error {
	subject := (&events.Notice{Market: s.name, Topic: events.TopicStalled}).Subject()
	subscription, err := s.conn.Subscribe(subject, func(msg *nats.Msg) {
		event, _ := events.Decode(msg.Data)
		notice, ok := event.(*events.Notice)
		if !ok {
			return
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.stallEnds = time.Now()
		if notice.Stall != nil {
			s.stallEnds = s.stallEnds.Add(stallLapse)
			s.market.SetStall(notice.Stall)
			s.announce()
		}
	})
	if err == nil {
		s.subscriptions = append(s.subscriptions, subscription)
	}
	return err
}

// endStall reports whether a stall has just ended. A snapshot taken during it has every smile as held.
func (s *Surface) endStall() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.market.Stall() == nil || time.Now().Before(s.stallEnds) {
		return false
	}
	s.market.SetStall(nil)
	s.announce()
	return true
}
