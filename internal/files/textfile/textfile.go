// Package textfile turns text files into UTF-8, however an editor or a spreadsheet saved them.
package textfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// sniffBytes is few enough that a pipe is not kept waiting for more than its first line.
const sniffBytes = 4

// NewReader returns r as UTF-8 with no byte-order mark and with "\n" ending each line. It knows
// UTF-16 and UTF-32, and reads bytes that are not valid UTF-8 as Windows-1252: digits, signs and
// separators are the same in every Windows code page.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(sniffBytes) // a read error comes again with the first Read
	if wide := wideEncoding(head); wide != nil {
		return transform.NewReader(buffered, transform.Chain(wide.NewDecoder(), new(cleaner)))
	}
	return transform.NewReader(buffered, new(cleaner))
}

// Decode is NewReader for a whole file.
func Decode(data []byte) ([]byte, error) {
	decoded, err := io.ReadAll(NewReader(bytes.NewReader(data)))
	if err != nil {
		return nil, fmt.Errorf("decode text: %w", err)
	}
	return decoded, nil
}

// wideEncoding knows an encoding by its byte-order mark, or by the zero bytes of ASCII characters.
func wideEncoding(head []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	zeros := make([]byte, len(head))
	for i, b := range head {
		zeros[i] = 'x'
		if b == 0 {
			zeros[i] = '0'
		}
	}
	switch pattern := string(zeros); {
	case starts("\xff\xfe\x00\x00"), pattern == "x000":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"), pattern == "000x":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), pattern == "x0x0":
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), pattern == "0x0x":
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// cleaner repairs UTF-8 and line ends. It drops byte-order marks anywhere, as joined files have
// them in the middle, and the DOS end-of-file mark.
type cleaner struct{ afterReturn bool }

const (
	byteOrderMark = '\uFEFF'
	dosEndOfFile  = 0x1a
)

func (c *cleaner) Reset() { c.afterReturn = false }

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		if b := src[read]; ' ' <= b && b < utf8.RuneSelf {
			dst[written] = b
			written, read, c.afterReturn = written+1, read+1, false
			continue
		}
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		char, size := utf8.DecodeRune(src[read:])
		if char == utf8.RuneError && size == 1 {
			char = charmap.Windows1252.DecodeByte(src[read])
		}
		read += size
		switch {
		case char == byteOrderMark, char == dosEndOfFile, char == '\n' && c.afterReturn:
		case char == '\r':
			written += utf8.EncodeRune(dst[written:], '\n')
		default:
			written += utf8.EncodeRune(dst[written:], char)
		}
		c.afterReturn = char == '\r'
	}
	return written, read, nil
}
