package integrations

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/state/history"
)

func (r *running) influxConfig() history.InfluxConfig {
	return history.InfluxConfig{URL: r.influx.URL, Org: r.influx.Org, Token: r.influx.Token}
}

// checkPastState compares what InfluxDB gives back with what a subscriber heard.
func (r *running) checkPastState(t *testing.T) {
	db, err := history.NewInflux(r.influxConfig())
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	testenv.Eventually(t, func() error {
		state, err := db.StateAt(t.Context(), history.StateQuery{Market: market, At: time.Now()})
		if err != nil {
			return err
		}
		if state.LMM == nil {
			return errors.New("there is no LMM")
		}
		got := map[string]events.Event{state.Forwards.Subject(): state.Forwards, state.LMM.Subject(): state.LMM}
		for _, smile := range state.Smiles {
			got[smile.Subject()] = smile
		}
		if diff := cmp.Diff(r.lastEvents(t), got, cmpopts.IgnoreFields(events.Smile{}, "Quotes")); diff != "" {
			return errors.New(diff)
		}
		return nil
	})
}

func (r *running) lastEvents(t *testing.T) map[string]events.Event {
	last := map[string]events.Event{}
	for _, message := range r.messages() {
		for _, kind := range []string{"forwards", "smile", "lmm"} {
			if !strings.HasPrefix(message.Subject, "vol."+kind+"."+market) {
				continue
			}
			event, err := events.Decode(message.Data)
			if err != nil {
				t.Fatal(err)
			}
			last[message.Subject] = event
			if smile, ok := event.(*events.Smile); ok && smile.Removed {
				delete(last, message.Subject)
			}
		}
	}
	return last
}
