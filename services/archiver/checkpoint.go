package archiver

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/services"
)

const checkpointVersion = 1

// checkpoint is stored with gob, which copies the bodies as they are, so its field names are fixed.
type checkpoint struct {
	Version        int
	State          state
	Newest, Staged []message
}

type message struct {
	Subject string
	Seq     uint64
	Stored  time.Time
	Body    []byte
}

func (m message) input() *services.Input {
	return &services.Input{Subject: m.Subject, Seq: m.Seq, Stored: m.Stored, Body: m.Body}
}

func messagesOf(inputs []*services.Input) (messages []message, err error) {
	for _, in := range inputs {
		m := message{in.Subject, in.Seq, in.Stored, in.Body}
		if m.Body == nil {
			if m.Body, err = codec.Append(nil, in.Event); err != nil {
				return nil, err
			}
		}
		messages = append(messages, m)
	}
	return messages, nil
}

// Snapshot implements services.Core.
func (c *core) Snapshot() (_ []byte, err error) {
	saved := checkpoint{Version: checkpointVersion, State: c.state}
	if saved.Newest, err = messagesOf(slices.Collect(maps.Values(c.newest))); err != nil {
		return nil, err
	}
	if saved.Staged, err = messagesOf(c.stage.Held()); err != nil {
		return nil, err
	}
	var blob bytes.Buffer
	err = gob.NewEncoder(&blob).Encode(saved)
	return blob.Bytes(), err
}

// Restore implements services.Core.
func (c *core) Restore(snapshot []byte) error {
	var saved checkpoint
	if err := gob.NewDecoder(bytes.NewReader(snapshot)).Decode(&saved); err != nil {
		return fmt.Errorf("read the archiver's state: %w", err)
	}
	if saved.Version != checkpointVersion {
		return fmt.Errorf("the archiver's state has format %d, and this release reads %d", saved.Version, checkpointVersion)
	}
	c.state = saved.State
	for _, m := range saved.Newest {
		c.newest[m.Subject] = m.input()
	}
	for _, m := range saved.Staged {
		c.Apply(m.input())
	}
	return nil
}
