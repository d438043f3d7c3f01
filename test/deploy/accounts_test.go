package deploy

import (
	"errors"
	"testing"
	"time"

	"github.com/compose-spec/compose-go/v2/types"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	commandSubject = "vol.command.M"
	quoteSubject   = "vol.quote.M.1Y.1Y"
	querySubject   = "vol.query.vol.M"
)

func TestOnlyControlSendsCommands(t *testing.T) {
	c := composeContainer(t, loadCompose(t, types.Mapping{"NATS_CONTROL_PASSWORD": "local-control"})["nats"])
	address := c.startNATS(t, nil, "").ClientURL()
	as := func(user string) *nats.Conn {
		conn := connect(t, address, nats.UserInfo(user, "local-"+user))
		conn.SetErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
		return conn
	}
	listen := func(conn *nats.Conn, subject string) *nats.Subscription {
		subscription, err := conn.SubscribeSync(subject)
		check(t, errors.Join(err, conn.Flush()))
		return subscription
	}
	services := as("volstream")
	js, err := jetstream.New(services)
	check(t, err)
	ticks, err := js.CreateStream(t.Context(), jetstream.StreamConfig{
		Name: "VOL_TICKS", Subjects: []string{"vol.quote.>", "vol.command.>", "vol.cap.>", "vol.cms.>", "vol.spread.>"},
	})
	check(t, err)
	_, err = services.Subscribe(querySubject, func(m *nats.Msg) { _ = m.Respond([]byte("an answer")) })
	check(t, errors.Join(err, services.Flush()))
	ask := func(conn *nats.Conn, subject string) {
		t.Helper()
		_, err := conn.Request(subject, []byte("{}"), time.Minute)
		check(t, err)
	}
	expectCommands := func(want uint64) {
		t.Helper()
		info, err := ticks.Info(t.Context(), jetstream.WithSubjectFilter(commandSubject))
		check(t, err)
		if got := info.State.Subjects[commandSubject]; got != want {
			t.Errorf("the stream holds %d commands, want %d", got, want)
		}
	}

	internal := []string{"$JS.API.STREAM.UPDATE.VOL_TICKS", "$JS.API.CONSUMER.CREATE.VOL_TICKS", "volstream.event.audit.M", "vol.audit.M"}
	for user, subjects := range map[string][]string{
		"feed": append(internal, commandSubject), "desk": append(internal, commandSubject), "control": append(internal, quoteSubject),
	} {
		for _, subject := range subjects {
			conn := as(user)
			check(t, errors.Join(conn.Publish(subject, []byte("{}")), conn.Flush()))
			if !errors.Is(conn.LastError(), nats.ErrPermissionViolation) {
				t.Errorf("%s may publish on %s", user, subject)
			}
		}
	}
	// Neither a reply nor a trace of an allowed message may land among the commands.
	for user, allowed := range map[string]string{"feed": quoteSubject, "desk": querySubject} {
		conn := as(user)
		check(t, conn.PublishRequest(allowed, commandSubject, []byte("{}")))
		check(t, conn.PublishMsg(&nats.Msg{Subject: allowed, Header: nats.Header{"Nats-Trace-Dest": {commandSubject}}}))
		ask(conn, allowed)
	}
	expectCommands(0)
	for _, subject := range []string{"vol.cap.M.5Y", "vol.cms.M.10Y.5Y", "vol.spread.M.10Y.2Y.5Y"} {
		heard := listen(as("desk"), subject)
		ask(as("feed"), subject)
		_, err := heard.NextMsg(time.Minute)
		check(t, err)
	}

	control := as("control")
	heard := []*nats.Subscription{listen(as("desk"), commandSubject), listen(control, "vol.quote.>"), listen(control, "vol.audit.>")}
	ask(control, commandSubject)
	ask(control, querySubject)
	ask(as("feed"), quoteSubject)
	check(t, services.Publish("vol.audit.M", nil))
	for _, subscription := range heard {
		if _, err := subscription.NextMsg(time.Minute); err != nil {
			t.Errorf("nothing was heard on %s: %v", subscription.Subject, err)
		}
	}
	// The gateway's own command must not come back through the control account.
	ask(services, commandSubject)
	expectCommands(2)
}

func expectControlLockedOut(t *testing.T, c *container) {
	t.Helper()
	address := c.startNATS(t, nil, "").ClientURL()
	for _, password := range []string{"", "local-control", c.env["NATS_CONTROL_PASSWORD"]} {
		conn, err := nats.Connect(address, nats.UserInfo("control", password), nats.Timeout(time.Minute))
		if !errors.Is(err, nats.ErrAuthorization) {
			conn.Close()
			t.Errorf("with the password %q: got %v", password, err)
		}
	}
	connect(t, address, nats.UserInfo("desk", c.env["NATS_DESK_PASSWORD"]))
}

func TestNATSStartsWithoutAControlPassword(t *testing.T) {
	t.Run("a server of one's own", func(t *testing.T) {
		for _, user := range []string{"VOLSTREAM", "FEED", "DESK"} {
			t.Setenv("NATS_"+user+"_PASSWORD", "secret")
		}
		_, err := server.ProcessConfigFile(repository + "/deploy/nats/accounts.conf")
		check(t, err)
	})
	t.Run("Compose", func(t *testing.T) {
		expectControlLockedOut(t, composeContainer(t, loadCompose(t, types.Mapping{})["nats"]))
	})
	t.Run("Kubernetes", func(t *testing.T) {
		m := build(t, "base")
		delete(m.secret.Data, "nats-control-password")
		expectControlLockedOut(t, m.pod(t, "nats-0", m.workloads[m.nats.Name]))
	})
}
