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

// checkpoint is stored with gob, which copies the bodies as they are, so its field names are fixed. Its
// messages follow it in the stream one by one, since gob would copy a list of them several times over.
type checkpoint struct {
	Version        int
	State          state
	Newest, Staged int
}

type message struct {
	Subject string
	Seq     uint64
	Stored  time.Time
	Body    []byte
}

// Snapshot implements services.Core.
func (c *core) Snapshot() ([]byte, error) {
	const usualSize = 1500
	inputs := append(slices.Collect(maps.Values(c.newest)), c.stage.Held()...)
	blob := bytes.NewBuffer(make([]byte, 0, usualSize*len(inputs)))
	encoder := gob.NewEncoder(blob)
	err := encoder.Encode(checkpoint{checkpointVersion, c.state, len(c.newest), len(c.stage.Held())})
	var scratch []byte
	for _, in := range inputs {
		m := message{in.Subject, in.Seq, in.Stored, in.Body}
		if err == nil && m.Body == nil {
			scratch, err = codec.Append(scratch[:0], in.Event)
			m.Body = scratch
		}
		if err == nil {
			err = encoder.Encode(&m)
		}
	}
	return blob.Bytes(), err
}

// Restore implements services.Core.
func (c *core) Restore(snapshot []byte) error {
	var saved checkpoint
	decoder := gob.NewDecoder(bytes.NewReader(snapshot))
	if err := decoder.Decode(&saved); err != nil {
		return fmt.Errorf("read the archiver's state: %w", err)
	}
	if saved.Version != checkpointVersion {
		return fmt.Errorf("the archiver's state has format %d, and this release reads %d", saved.Version, checkpointVersion)
	}
	c.state = saved.State
	for i := range saved.Newest + saved.Staged {
		var m message
		if err := decoder.Decode(&m); err != nil {
			return fmt.Errorf("read the archiver's state: %w", err)
		}
		in := &services.Input{Subject: m.Subject, Seq: m.Seq, Stored: m.Stored, Body: m.Body}
		if i < saved.Newest {
			c.newest[m.Subject] = in
		} else {
			c.Apply(in)
		}
	}
	return nil
}
