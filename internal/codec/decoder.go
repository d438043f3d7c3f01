package codec

import (
	"bytes"
	"strconv"
	"sync/atomic"
	"time"
	"unicode/utf8"
)

// decoder reads the plain JSON that programs write. At anything else (an escape, a null, a repeated
// key, an error) it fails, after which every method returns at once.
type decoder struct {
	body   []byte
	at     int
	failed bool
	// skipped is set once a field has been passed over.
	skipped bool
	// floats is spare room for the values of pointer fields.
	floats []float64
}

func (d *decoder) fail() { d.failed, d.at = true, len(d.body) }

// peek returns the next byte that is not white space, or 0 at the end.
func (d *decoder) peek() byte {
	for ; d.at < len(d.body); d.at++ {
		if c := d.body[d.at]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

func (d *decoder) accept(c byte) bool {
	if d.peek() != c {
		return false
	}
	d.at++
	return true
}

func (d *decoder) expect(c byte) {
	if !d.accept(c) {
		d.fail()
	}
}

func (d *decoder) finished() bool { return d.peek() == 0 && d.at == len(d.body) && !d.failed }

// begin opens an object or array, and reports whether it has members.
func (d *decoder) begin(opening, closing byte) bool {
	d.expect(opening)
	return !d.accept(closing) && !d.failed
}

// more reports whether another member follows, and otherwise closes the object or array.
func (d *decoder) more(closing byte) bool {
	if d.accept(',') {
		return true
	}
	d.expect(closing)
	return false
}

func (d *decoder) key() []byte {
	key := d.rawString()
	d.expect(':')
	return key
}

// countObjects bounds the number of objects still to come, to size a slice.
func (d *decoder) countObjects() int {
	const limit = 1024
	return min(bytes.Count(d.body[d.at:], []byte("{")), limit)
}

func (d *decoder) rawString() []byte {
	d.expect('"')
	rest := d.body[d.at:]
	var seen byte
	for i, c := range rest {
		if c == '"' && (seen < utf8.RuneSelf || utf8.Valid(rest[:i])) {
			d.at += i + 1
			return rest[:i]
		}
		if c == '"' || c == '\\' || c < ' ' {
			break
		}
		seen |= c
	}
	d.fail()
	return nil
}

// names holds recent short strings, so that markets, periods and states cost no allocation.
var names [1024]atomic.Pointer[string]

// name reads a string that is likely to come again.
func (d *decoder) name() string {
	const longest = 32
	text := d.rawString()
	if len(text) > longest {
		return string(text)
	}
	var hash uint32
	for _, c := range text {
		hash = (hash ^ uint32(c)) * 0x9E3779B1
	}
	slot := &names[hash>>22]
	if known := slot.Load(); known != nil && *known == string(text) {
		return *known
	}
	name := string(text)
	slot.Store(&name)
	return name
}

func (d *decoder) names() []string {
	list := make([]string, 0, 4)
	for more := d.begin('[', ']'); more; more = d.more(']') {
		list = append(list, d.name())
	}
	return list
}

func (d *decoder) time() (value time.Time) {
	if text := d.rawString(); d.failed || value.UnmarshalText(text) != nil {
		d.fail()
	}
	return value
}

func (d *decoder) bool() bool {
	d.peek()
	for _, word := range [...]string{"true", "false"} {
		if bytes.HasPrefix(d.body[d.at:], []byte(word)) {
			d.at += len(word)
			return word == "true"
		}
	}
	d.fail()
	return false
}

// digits reads at least one digit onto the end of value, which wraps round if there are too many.
func (d *decoder) digits(value uint64) (_ uint64, count int) {
	for _, c := range d.body[d.at:] {
		if c-'0' > 9 {
			break
		}
		value = 10*value + uint64(c-'0')
		count++
	}
	d.at += count
	if count == 0 {
		d.fail()
	}
	return value, count
}

// integer reads the digits before any decimal point.
func (d *decoder) integer() (value uint64, count int) {
	value, count = d.digits(0)
	if count > 1 && d.body[d.at-count] == '0' {
		d.fail()
	}
	return value, count
}

// natural reads a whole number of at most maxDigits.
func (d *decoder) natural(maxDigits int) uint64 {
	d.peek()
	value, count := d.integer()
	if count > maxDigits {
		d.fail()
	}
	return value
}

// next takes the very next byte if it is a or b.
func (d *decoder) next(a, b byte) bool {
	if d.at == len(d.body) || d.body[d.at] != a && d.body[d.at] != b {
		return false
	}
	d.at++
	return true
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

func (d *decoder) float() float64 {
	d.peek()
	start := d.at
	negative := d.next('-', '-')
	mantissa, whole := d.integer()
	decimals := 0
	if d.next('.', '.') {
		mantissa, decimals = d.digits(mantissa)
	}
	if d.next('e', 'E') {
		d.next('+', '-')
		d.digits(0)
	} else if whole+decimals < len(powersOfTen) && mantissa < 1<<53 {
		// Both operands are exact, so the quotient is correctly rounded.
		value := float64(mantissa) / powersOfTen[decimals]
		if negative {
			return -value
		}
		return value
	}
	value, err := strconv.ParseFloat(string(d.body[start:d.at]), 64)
	if err != nil {
		d.fail()
	}
	return value
}

func (d *decoder) floatPointer() *float64 {
	if len(d.floats) == 0 {
		const perQuote = 3
		d.floats = make([]float64, perQuote*(1+d.countObjects()))
	}
	value := &d.floats[0]
	*value, d.floats = d.float(), d.floats[1:]
	return value
}

// skipUnknown passes over a feed's own string or number. encoding/json matches keys in any case, so
// only a key in lower case is sure to be unknown.
func (d *decoder) skipUnknown(key []byte) {
	d.skipped = true
	switch {
	case bytes.ContainsFunc(key, func(c rune) bool { return c >= utf8.RuneSelf || 'A' <= c && c <= 'Z' }):
		d.fail()
	case d.peek() == '"':
		d.rawString()
	default:
		d.float()
	}
}
