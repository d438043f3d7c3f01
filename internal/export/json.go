package export

import (
	"io"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// NewJSON writes every event on a line of its own, as it would travel over NATS.
func NewJSON(out io.Writer) Writer { return &jsonLines{out: out} }

type jsonLines struct {
	out    io.Writer
	buffer []byte
}

func (j *jsonLines) Write(batch []events.Event) (err error) {
	j.buffer = j.buffer[:0]
	for _, event := range batch {
		if j.buffer, err = codec.Append(j.buffer, event); err != nil {
			return err
		}
		j.buffer = append(j.buffer, '\n')
	}
	_, err = j.out.Write(j.buffer)
	return err
}
