package codec

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"time"
)

// encoder appends values as encoding/json writes them. Each method first writes prefix: the
// punctuation and key before the value.
type encoder struct {
	buf []byte
	// failed is set by a value that encoding/json refuses.
	failed bool
}

func (e *encoder) raw(text string) { e.buf = append(e.buf, text...) }

// reserve makes room at once, when the caller's buffer is new.
func (e *encoder) reserve(bytes int) {
	if len(e.buf) == cap(e.buf) {
		e.buf = slices.Grow(e.buf, bytes)
	}
}

// open makes an object of the members written since start, each of which began with a comma.
func (e *encoder) open(start int) {
	if start == len(e.buf) {
		e.raw("{")
	} else {
		e.buf[start] = '{'
	}
}

// unescaped marks the bytes that stand for themselves in a string.
var unescaped = func() (table [256]bool) {
	for c := ' '; c <= '~'; c++ {
		table[c] = c != '"' && c != '\\' && c != '<' && c != '>' && c != '&'
	}
	return table
}()

func (e *encoder) string(prefix, value string) {
	e.raw(prefix)
	for i := range len(value) {
		if !unescaped[value[i]] {
			quoted, _ := json.Marshal(value) // a string always encodes
			e.buf = append(e.buf, quoted...)
			return
		}
	}
	e.buf = append(append(append(e.buf, '"'), value...), '"')
}

func (e *encoder) optionalString(prefix, value string) {
	if value != "" {
		e.string(prefix, value)
	}
}

// flag writes a member that is only ever true.
func (e *encoder) flag(member string, set bool) {
	if set {
		e.raw(member)
	}
}

func (e *encoder) optionalStrings(prefix string, values []string) {
	if len(values) == 0 {
		return
	}
	e.raw(prefix)
	e.string("[", values[0])
	for _, value := range values[1:] {
		e.string(",", value)
	}
	e.raw("]")
}

func (e *encoder) time(prefix string, value time.Time) {
	e.raw(prefix)
	text, err := value.AppendText(append(e.buf, '"'))
	if err != nil {
		e.failed = true
		return
	}
	e.buf = text
	e.raw(`"`)
}

func (e *encoder) optionalFloat(prefix string, value float64) {
	if value != 0 {
		e.float(prefix, value)
	}
}

func (e *encoder) floatPointer(prefix string, value *float64) {
	if value != nil {
		e.float(prefix, *value)
	}
}

func (e *encoder) float(prefix string, value float64) {
	e.raw(prefix)
	switch size := math.Abs(value); {
	case size >= 1e-6 && size < 1e21 || size == 0:
		e.buf = appendDecimal(e.buf, value)
	case size <= math.MaxFloat64:
		e.buf = strconv.AppendFloat(e.buf, value, 'e', -1, 64)
		if n := len(e.buf); string(e.buf[n-4:n-1]) == "e-0" {
			e.buf = append(e.buf[:n-2], e.buf[n-1])
		}
	default:
		e.failed = true
	}
}
