package history_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/state/history"
)

// storeAsFirstRelease writes two days of points that have no optional tag, no detail and no curves.
func storeAsFirstRelease(server *testenv.InfluxServer) {
	const fields = `schema=1i,seq=%di,status="ok",reason="",model="hagan",start="warm",atm=0.01,forward=0.04,` +
		`alpha=0.03,beta=0.5,rho=0.1,nu=0.3,shift=0.02,p=0,years=1,annuity=8 %d`
	for day := range 2 {
		nanos := start.AddDate(0, 0, day).UnixNano()
		server.Write(
			fmt.Sprintf("smile,expiry=1Y,market=M,tenor=10Y "+fields, day+1, nanos),
			fmt.Sprintf(`alert,market=M,rule=silent_feed schema=1i,id="%d",nodes="" %d`, day, nanos))
	}
}

func TestHistoryFromTheFirstReleaseIsReadOnEveryVersion(t *testing.T) {
	testenv.EachInflux(t, func(t *testing.T, server *testenv.InfluxServer) {
		storeAsFirstRelease(server)
		db := open(t, configOf(server))
		end := start.Add(year)
		query := history.Query{Market: "M", Expiry: "1Y", Tenor: "10Y", Fields: []string{"atm"}, From: start, To: end}
		if series, err := db.Series(t.Context(), query); err != nil || len(series[0].Points) != 2 {
			t.Errorf("got %v, %v", series, err)
		}
		alerts, err := db.Alerts(t.Context(), history.AlertQuery{Market: "M", Expiry: "1Y", Tenor: "10Y", From: start, To: end})
		if err != nil || len(alerts) != 2 {
			t.Errorf("got %v, %v", alerts, err)
		}

		for _, refused := range []history.StateQuery{{Market: "M", At: end}, {Market: "M", At: start, CurvesOptional: true}} {
			if _, err := db.StateAt(t.Context(), refused); !errors.Is(err, history.ErrBeyondReach) {
				t.Errorf("%+v: got %v", refused, err)
			}
		}
		state, err := db.StateAt(t.Context(), history.StateQuery{Market: "M", At: end, CurvesOptional: true})
		want := events.SABR{Alpha: 0.03, Beta: 0.5, Rho: 0.1, Nu: 0.3, Shift: 0.02}
		if err != nil || state.Forwards != nil || len(state.Smiles) != 1 || state.Smiles[0].Params != want {
			t.Errorf("got %+v, %v", state, err)
		}

		// Grafana's panels filter like this, and work as soon as the recorder has written anything.
		influxOf(t, configOf(server), []events.Event{smile("1Y", 0, 0.01)})
		for _, from := range []string{`"smile" WHERE "superseded" = ''`, `"alert" WHERE "expiry" = ''`} {
			if rows := server.Query(`SELECT * FROM ` + from + ` AND "market" = 'M'`); len(rows) != 2 {
				t.Errorf("%s: got %v", from, rows)
			}
		}
	})
}

func expectCause(t *testing.T, config history.InfluxConfig, cause string) {
	t.Helper()
	db := open(t, config)
	_, seriesErr := db.Series(t.Context(), history.Query{Market: "M", Fields: []string{"rms"}, From: start, To: start})
	_, stateErr := db.StateAt(t.Context(), history.StateQuery{Market: "M", At: time.Now()})
	for _, err := range []error{seriesErr, stateErr} {
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
}

func TestAMissingBucketIsNamed(t *testing.T) {
	testenv.EachInflux(t, func(t *testing.T, server *testenv.InfluxServer) {
		config := configOf(server)
		config.Bucket = "absent"
		expectCause(t, config, `no bucket "absent": create it`)
	})
}

func TestAWriteOnlyTokenIsNamed(t *testing.T) {
	server := testenv.Influx2(t)
	var made struct{ ID, Token string }
	create := func(path, body string) {
		if err := json.Unmarshal(server.Post(path, "application/json", body), &made); err != nil {
			t.Fatal(err)
		}
	}
	create("/api/v2/orgs", `{"name":"other"}`)
	org := made.ID
	create("/api/v2/buckets", fmt.Sprintf(`{"orgID":%q,"name":"volstream"}`, org))
	create("/api/v2/authorizations", fmt.Sprintf(
		`{"orgID":%q,"permissions":[{"action":"write","resource":{"type":"buckets","orgID":%[1]q,"id":%q}}]}`, org, made.ID))
	expectCause(t, history.InfluxConfig{URL: server.URL, Org: "other", Token: made.Token}, "but not read it")
}
