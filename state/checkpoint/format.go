package checkpoint

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/klauspost/compress/s2"
)

// A stored checkpoint is: magic, CRC-32C of the rest, version (one byte), the length of the
// metadata (four bytes), the metadata as JSON, and the snapshot as an S2 block. Integers are big-endian.
const (
	magic      = "VSCP"
	version    = 1
	sumEnd     = len(magic) + 4
	headerSize = sumEnd + 1 + 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// ErrNewer marks an intact checkpoint that a later release wrote.
var ErrNewer = errors.New("written by a newer volstream")

// Checkpoint is all that a service needs to carry on with one market.
type Checkpoint struct {
	// Seq and Stored are those of the last input in the snapshot. The input stream held nothing
	// more for this service and market up to Passed.
	Seq    uint64    `json:"seq"`
	Stored time.Time `json:"stored,omitzero"`
	Passed uint64    `json:"passed"`
	// Published is a place in the output stream before any event that the snapshot does not account for.
	Published uint64 `json:"published"`
	// Outbox holds events that the snapshot accounts for, but that may not have been published.
	Outbox []json.RawMessage `json:"outbox,omitempty"`
	// Snapshot is the core's state. It is empty for a core that has taken no input, or keeps no state.
	Snapshot []byte `json:"-"`
}

func encode(c *Checkpoint) ([]byte, error) {
	metadata, err := json.Marshal(c)
	if err != nil {
		return nil, err
	}
	blob := append([]byte(magic), 0, 0, 0, 0, version)
	blob = binary.BigEndian.AppendUint32(blob, uint32(len(metadata)))
	blob = append(append(blob, metadata...), s2.Encode(nil, c.Snapshot)...)
	binary.BigEndian.PutUint32(blob[len(magic):], crc32.Checksum(blob[sumEnd:], castagnoli))
	return blob, nil
}

func decode(blob []byte) (*Checkpoint, error) {
	if len(blob) < headerSize || !bytes.HasPrefix(blob, []byte(magic)) {
		return nil, errors.New("it is not a checkpoint")
	}
	if binary.BigEndian.Uint32(blob[len(magic):]) != crc32.Checksum(blob[sumEnd:], castagnoli) {
		return nil, errors.New("its checksum is wrong")
	}
	if blob[sumEnd] > version {
		return nil, fmt.Errorf("%w (format %d, and this one reads %d)", ErrNewer, blob[sumEnd], version)
	}
	size, rest := binary.BigEndian.Uint32(blob[sumEnd+1:]), blob[headerSize:]
	if uint64(size) > uint64(len(rest)) {
		return nil, errors.New("it is cut short")
	}
	c := new(Checkpoint)
	err := json.Unmarshal(rest[:size], c)
	if err == nil {
		c.Snapshot, err = s2.Decode(nil, rest[size:])
	}
	return c, err
}
