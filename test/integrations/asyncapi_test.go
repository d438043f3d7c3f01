package integrations

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services/monitor"
)

type reference struct {
	Ref string `yaml:"$ref"`
}

func (r reference) name() string { return r.Ref[strings.LastIndexByte(r.Ref, '/')+1:] }

type asyncAPI struct {
	Channels map[string]struct {
		Address    string
		Parameters map[string]reference
		Messages   map[string]struct{ Payload reference }
	}
	Operations map[string]struct {
		Channel reference
		Reply   struct{ Channel reference }
	}
	Components struct {
		Parameters map[string]struct{ Enum []string }
	}
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

// channelsOf returns the channel of the operation whose address fits a subject, and that of its reply.
func (a *asyncAPI) channelsOf(subject string) (channel, reply string) {
	for _, operation := range a.Operations {
		c := a.Channels[operation.Channel.name()]
		pattern := placeholder.ReplaceAllStringFunc(strings.ReplaceAll(c.Address, ".", `\.`), func(name string) string {
			parameter, ok := a.Components.Parameters[c.Parameters[strings.Trim(name, "{}")].name()]
			switch {
			case !ok:
				return "undeclared"
			case parameter.Enum != nil:
				return "(" + strings.Join(parameter.Enum, "|") + ")"
			}
			return `[^.]+`
		})
		if regexp.MustCompile("^" + pattern + "$").MatchString(subject) {
			return operation.Channel.name(), operation.Reply.Channel.name()
		}
	}
	return "", ""
}

func (r *running) checkAsyncAPI(t *testing.T) {
	var api asyncAPI
	if err := yaml.Unmarshal(read(t, "api/asyncapi.yaml"), &api); err != nil {
		t.Fatal(err)
	}
	if rules := api.Components.Parameters["rule"].Enum; !slices.Equal(rules, append(monitor.Rules(), "stalled")) {
		t.Errorf("the rules are %v, not %v", monitor.Rules(), rules)
	}
	v, met := newValidator(t), map[string]bool{}
	expect := func(channel, subject string, body []byte) {
		failure := errors.New("no message of this channel fits")
		for name, message := range api.Channels[channel].Messages {
			var err error
			if message.Payload.Ref != "" { // A body that is ignored has no schema.
				err = v.check(message.Payload.Ref, body)
			}
			if err == nil {
				met[name] = true
				return
			}
			failure = errors.Join(failure, err)
		}
		t.Errorf("%s, channel %q: %v", subject, channel, failure)
	}
	for _, message := range r.messages() {
		channel, _ := api.channelsOf(message.Subject)
		expect(channel, message.Subject, message.Data)
	}
	for _, request := range [][2]string{
		{events.VolSubject(market), `{"expiry":"18M","tenor":"2Y","offset":0.005,"quote_sensitivities":true}`},
		{events.VolSubject("UNKNOWN"), `{"expiry":"1Y","tenor":"2Y"}`},
		{events.BatchSubject(market), `{"queries":[{"expiry":"1Y","tenor":"2Y"},{"expiry":"soon","tenor":"2Y"}]}`},
		{events.SnapshotSubject(market), `{}`},
		{events.ScreenQuerySubject(market), `{}`},
		{events.CapletSubject(market), `{"expiry":"1Y","strike":0.04}`},
	} {
		answer, err := r.conn.Request(request[0], []byte(request[1]), time.Minute)
		if err != nil {
			t.Fatal(err)
		}
		channel, reply := api.channelsOf(request[0])
		expect(channel, request[0], []byte(request[1]))
		expect(reply, request[0], answer.Data)
	}
	for name := range bodies {
		if !met[name] && name != "book_value" { // That one travels over HTTP alone.
			t.Errorf("no %s was seen", name)
		}
	}
}
