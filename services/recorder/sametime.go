package recorder

import (
	"fmt"
	"strconv"
	"time"

	"github.com/volstream/volstream/internal/codec/points"
)

// maxOrdinals bounds the values of the tag that keeps points at one time apart, and with it the
// number of series. Points beyond it move on by a nanosecond.
const maxOrdinals = 16

// newest is the last point of a series. InfluxDB keeps one point for a series and a time, so the
// next event must know whether it shares this one's time.
type newest struct {
	Nanos int64 `json:"nanos"`
	// Earlier counts the events before it at the same time.
	Earlier int `json:"earlier,omitempty"`
	// Seq and Fields are those of a fit, kept for when a later one takes its place.
	Seq    uint64 `json:"seq,omitempty"`
	Fields string `json:"fields,omitempty"`

	series string
	unsent bool
}

func (n *newest) moveTo(at time.Time) {
	n.Nanos = at.UnixNano()
	n.Earlier = 0
}

// addFit gives the plain series to the last fit at each time, and tags the others as superseded.
// text holds the series up to split, and then the fields.
func (c *marketCore) addFit(text line, split int, at time.Time, seq uint64) error {
	last, sameTime, err := c.lookUp(text, split, at)
	switch {
	case err != nil:
		return err
	case last.Fields != "" && at.UnixNano() < last.Nanos:
		c.enqueue(last.series, string(text[split:]), at.UnixNano())
		return nil
	case sameTime && seq != 0 && seq == last.Seq:
		// The same inputs, published again after a restart.
	case sameTime:
		c.enqueueApart(last, "superseded", last.Fields)
	default:
		c.release(last)
		last.moveTo(at)
	}
	last.Fields = string(text[split:])
	last.Seq = seq
	if !last.unsent {
		last.unsent = true
		c.unsent = append(c.unsent, last)
	}
	return nil
}

// addRecord is for events that replace nothing. It tags all but the first at each time as a repeat.
func (c *marketCore) addRecord(text line, split int, at time.Time) error {
	last, sameTime, err := c.lookUp(text, split, at)
	switch {
	case err != nil:
		return err
	case sameTime:
		c.enqueueApart(last, "repeat", string(text[split:]))
	default:
		last.moveTo(at)
		c.enqueue(last.series, string(text[split:]), last.Nanos)
	}
	return nil
}

func (c *marketCore) lookUp(text line, split int, at time.Time) (last *newest, sameTime bool, err error) {
	c.scratch = text
	if err := checkTime(at); err != nil {
		return nil, false, err
	}
	last, known := c.newest[string(text[:split])]
	if !known {
		last = &newest{series: string(text[:split])}
		c.newest[last.series] = last
	}
	return last, known && last.Nanos == at.UnixNano(), nil
}

func checkTime(at time.Time) error {
	if !points.Storable(at) {
		return fmt.Errorf("InfluxDB cannot hold the time %s", at.Format(time.RFC3339))
	}
	return nil
}

// release queues a fit that was held in case another came at its time.
func (c *marketCore) release(fit *newest) {
	if fit.unsent {
		fit.unsent = false
		c.enqueue(fit.series, fit.Fields, fit.Nanos)
	}
}

func (c *marketCore) enqueueApart(last *newest, tag, fields string) {
	series := last.series + "," + tag + "=" + strconv.Itoa(last.Earlier%maxOrdinals+1)
	c.enqueue(series, fields, last.Nanos+int64(last.Earlier/maxOrdinals))
	last.Earlier++
}
