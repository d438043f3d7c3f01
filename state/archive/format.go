package archive

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"time"

	"github.com/volstream/volstream/events"
)

// Snapshot is a market as it stood at one place among its ticks.
type Snapshot struct {
	Info
	Content
	// Origin is the event that called for the snapshot.
	Origin Origin
}

// Info describes a snapshot.
type Info struct {
	Market string `json:"market"`
	Name   string `json:"name"`
	// Time is the market's clock, and Seq the newest tick or command in the smiles and the curves.
	Time time.Time `json:"time"`
	Seq  uint64    `json:"seq"`
	// Taken is the wall clock.
	Taken time.Time `json:"taken"`
	// Automatic marks a close. Other snapshots have the ID, User and Reason of their command.
	Automatic bool   `json:"automatic,omitempty"`
	ID        string `json:"id,omitempty"`
	User      string `json:"user,omitempty"`
	Reason    string `json:"reason,omitempty"`
	Nodes     int    `json:"nodes"`
	// LMMTime is that of the snapshot's LMM, and zero if it has none. LMMExact says that the LMM was
	// fitted to these very smiles, and not to earlier ones.
	LMMTime  time.Time `json:"lmm_time,omitzero"`
	LMMExact bool      `json:"lmm_exact"`
	// Incomplete says that the event stream had dropped events before they were read, so that some
	// nodes may be out of date.
	Incomplete bool `json:"incomplete,omitempty"`
}

// Content is a snapshot's events. Any but Smiles may be nil.
type Content struct {
	Forwards *events.Forwards `json:"forwards,omitempty"`
	// Smiles are by expiry and then tenor.
	Smiles []*events.Smile `json:"smiles"`
	LMM    *events.LMM     `json:"lmm,omitempty"`
	Screen *events.Screen  `json:"screen,omitempty"`
}

// Origin is a place in the event stream. It orders the writes to one name, so that a service that
// reads its input again after a crash undoes nothing.
type Origin struct {
	Seq    uint64    `json:"seq"`
	Stored time.Time `json:"stored"`
}

// clockSlack allows for two processes that stamp the same event by different clocks.
const clockSlack = 2 * time.Second

// after goes by the sequence number, unless the time shows that the stream was started afresh.
func (o Origin) after(other Origin) bool {
	return o.Seq > other.Seq || o.Stored.After(other.Stored.Add(clockSlack))
}

// header is what a snapshot's key holds. That of a deleted snapshot stays, with no parts.
type header struct {
	Version int    `json:"version"`
	Info    Info   `json:"info"`
	Origin  Origin `json:"origin"`
	Digest  string `json:"digest,omitempty"`
	Parts   int    `json:"parts,omitempty"`
}

func (h *header) deleted() bool { return h.Parts == 0 }

// yieldsTo reports whether a snapshot takes this one's name.
func (h *header) yieldsTo(s *Snapshot) bool {
	switch {
	case s.Automatic && !h.Info.Automatic && !h.deleted():
		return false // The desk's own close stands.
	case s.Origin.Seq == h.Origin.Seq && s.Seq == h.Info.Seq && !h.deleted():
		return !h.Info.LMMExact && (s.LMMExact || s.LMMTime.After(h.Info.LMMTime))
	}
	return s.Origin.after(h.Origin)
}

func readHeader(value []byte) (*header, error) {
	h := new(header)
	if err := json.Unmarshal(value, h); err != nil {
		return nil, err
	}
	return h, checkVersion(h.Version)
}

func pack(content *Content) ([]byte, error) {
	var blob bytes.Buffer
	zipper := gzip.NewWriter(&blob)
	err := errors.Join(json.NewEncoder(zipper).Encode(content), zipper.Close())
	return blob.Bytes(), err
}

func unpack(blob []byte) (*Content, error) {
	reader, err := gzip.NewReader(bytes.NewReader(blob))
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(reader) // To the end, where the checksum is.
	if err != nil {
		return nil, err
	}
	content := new(Content)
	return content, json.Unmarshal(text, content)
}
