package points

import (
	"encoding/base64"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// LMMsPerMinute is how many LMM events of each minute of market time are kept whole under their own
// times. Later ones overwrite each other at the minute's end, which leaves the last. Keeping all
// would take gigabytes a day.
const LMMsPerMinute = 4

// maxUnpacked bounds what a damaged point can make a reader allocate.
const maxUnpacked = 64 << 20

// The options are valid, so neither constructor fails.
var (
	packer = sync.OnceValue(func() *zstd.Encoder {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<18))
		return encoder
	})
	unpacker = sync.OnceValue(func() *zstd.Decoder {
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxUnpacked))
		return decoder
	})
)

// MinuteEnd returns the first whole minute at or after a time.
func MinuteEnd(t time.Time) time.Time { return t.Add(time.Minute - 1).Truncate(time.Minute) }

// PartField names the field that holds one part of a packed event, counting from 0.
func PartField(part int) string { return "part_" + strconv.Itoa(part) }

// Pack returns a whole event as text: its JSON, compressed with Zstandard, in Base64.
func Pack(event events.Event) (string, error) {
	body, err := codec.Append(nil, event)
	if err != nil {
		return "", err
	}
	return base64.StdEncoding.EncodeToString(packer().EncodeAll(body, nil)), nil
}

// Unpack undoes Pack.
func Unpack(text string) (events.Event, error) {
	packed, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, fmt.Errorf("unpack an event: %w", err)
	}
	body, err := unpacker().DecodeAll(packed, nil)
	if err != nil {
		return nil, fmt.Errorf("unpack an event: %w", err)
	}
	return codec.Decode(body)
}
