package natsapi

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/micro"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

func TestPlainRequestsGetAnswersOrRefusals(t *testing.T) {
	conn := testenv.Connect(t, testenv.NATS(t, func(o *server.Options) { o.MaxPayload = 8192 }).ClientURL())
	markets, smile := query.NewMarkets(nil), &events.Smile{
		Kind: events.KindSmile, Market: "M", Expiry: "5Y", Tenor: "10Y", Model: "hagan", Forward: 0.04, Years: 5,
		Params: events.SABR{Alpha: 0.034, Beta: 0.5, Rho: 0.1, Nu: 0.3, Shift: 0.03},
	}
	markets.Apply(&services.Input{Subject: smile.Subject(), Event: smile})
	service, err := Start(conn, markets)
	if err != nil {
		t.Fatal(err)
	}
	const one = `{"expiry":"5Y","tenor":"10Y","offset":0.005}`
	for _, c := range []struct{ subject, body, status, want string }{
		{"vol.query.vol.M", one, "", `"normal_vol":0.009608`},
		{"vol.query.batch.M", `{"queries":[` + one + `,{}]}`, "", `"code":"bad_query"}]}`},
		{"vol.query.snapshot.M", "", "", `{"smiles":[{"kind":"smile"`},
		{"$SRV.INFO.volstream", "", "", `"subject":"vol.query.batch.*"`},
		{"vol.query.vol.M", `{"expiry":"5Y"`, "400", "not valid JSON"},
		{"vol.query.snapshot.M", `{"after":"5Y"}`, "400", "page before"},
		{"vol.query.vol.N", one, "404", "the markets are M"},
		{"vol.query.vol.M", `{"expiry":"5Y","tenor":"10Y","strike":-0.04}`, "422", `"code":"outside_model"`},
		{"vol.query.batch.M", `{"queries":[` + strings.Repeat(one+",", 20) + one + `]}`, "413", "send fewer queries"},
	} {
		reply, err := conn.Request(c.subject, []byte(c.body), time.Minute)
		if err != nil {
			t.Fatalf("%s: %v", c.subject, err)
		}
		if status := reply.Header.Get(micro.ErrorCodeHeader); status != c.status || !json.Valid(reply.Data) || !strings.Contains(string(reply.Data), c.want) {
			t.Errorf("%s %.50s: got %q %s, want %q %s", c.subject, c.body, status, reply.Data, c.status, c.want)
		}
	}
	if err := service.Stop(); err != nil {
		t.Error(err)
	}
}
