package files

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/textfile"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
)

// message is the line that records a message which is not a plain, valid tick. It is replayed byte
// for byte on its own subject, so that what was refused live is refused again, not mended.
type message struct {
	Kind    string `json:"kind"`
	Version int    `json:"version"`
	Subject string `json:"subject"`
	// The body is in Text or, if it is not UTF-8, in Bytes.
	Text  string `json:"text,omitempty"`
	Bytes []byte `json:"bytes,omitempty"`
	// Early marks a tick that was refused for its time, which may since have come.
	Early bool `json:"early,omitempty"`
}

const (
	messageKind    = "message"
	messageVersion = 1
)

// AppendRecord appends the line that reproduces a message, which its stream stored at a time.
func AppendRecord(dst []byte, subject string, body []byte, stored time.Time) []byte {
	var compact bytes.Buffer
	t, valid := strictTick(body)
	early := valid && t.Time.Sub(stored) > tick.MaxAhead
	if valid && !early && t.Subject == subject && len(body) <= tick.MaxBytes && json.Compact(&compact, body) == nil && survivesDecoding(compact.Bytes()) {
		return append(append(dst, compact.Bytes()...), '\n')
	}
	m := message{Kind: messageKind, Version: messageVersion, Subject: subject, Bytes: body}
	m.Early = m.tick().Time.Sub(stored) > tick.MaxAhead
	if survivesDecoding(body) {
		m.Text, m.Bytes = string(body), nil
	}
	line, _ := json.Marshal(m) // strings and bytes always encode
	return append(append(dst, line...), '\n')
}

func survivesDecoding(text []byte) bool {
	if !slices.ContainsFunc(text, func(c byte) bool { return c < ' ' || c >= utf8.RuneSelf }) {
		return true
	}
	decoded, err := textfile.Decode(text)
	return err == nil && bytes.Equal(decoded, text)
}

func parseMessage(line []byte) (m message, ok bool, err error) {
	if json.Unmarshal(line, &m) != nil || m.Kind != messageKind {
		return message{}, false, nil
	}
	if m.Version != messageVersion {
		return m, true, fmt.Errorf("this recorded message has version %d, and this release reads version %d", m.Version, messageVersion)
	}
	tokens := strings.Split(m.Subject, ".")
	isTick := len(tokens) >= 3 && tokens[0] == "vol" && services.IsTick(events.Kind(tokens[1]))
	if !isTick || slices.ContainsFunc(tokens, func(t string) bool { return t == "" || strings.ContainsAny(t, " \t\r\n") }) {
		return m, true, fmt.Errorf("the recorded subject %.80q is not that of a tick", m.Subject)
	}
	return m, true, nil
}

func (m *message) tick() Tick {
	t := looseTick(append([]byte(m.Text), m.Bytes...), "")
	t.Subject, t.curve = m.Subject, strings.HasPrefix(m.Subject, "vol.curve.")
	if tokens := strings.Split(m.Subject, "."); len(tokens) >= 3 {
		t.Market = tokens[2]
	}
	return t
}
