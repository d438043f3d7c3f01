package files

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/internal/files/textfile"
)

// input is an open file or standard input.
type input struct {
	place Place
	raw   io.Reader
	// file is nil for standard input. size is zero unless it can be read again from its start.
	file               *os.File
	temporary, streams bool
	size, read         int64
	// onRead, if set, is called before each read, and may stop it.
	onRead func() error
}

func openInput(path string, stdin io.Reader) (*input, error) {
	if path == "-" {
		return &input{place: Place{File: "standard input"}, raw: stdin}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in := &input{place: Place{File: path}, raw: file, file: file}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		in.size = info.Size()
	}
	return in, nil
}

func (in *input) Read(p []byte) (int, error) {
	if in.onRead != nil {
		if err := in.onRead(); err != nil {
			return 0, err
		}
	}
	n, err := in.raw.Read(p)
	in.read += int64(n)
	return n, err
}

// content returns the rest of the input, unzipped if it is gzipped.
func (in *input) content() (*bufio.Reader, error) {
	buffered := bufio.NewReader(in)
	head, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, in.place.Errorf("%w", err)
	}
	if string(head) != "\x1f\x8b" {
		return buffered, nil
	}
	unzipped, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, in.place.Errorf("%w", err)
	}
	return bufio.NewReader(&unpacking{Reader: unzipped, packed: in}), nil
}

// Market data packs to a fiftieth at best. What unpacks to far more would only fill the disk or stall the run.
const (
	maxExpansion = 250
	// So much is unpacked at any ratio. Ticks stream, and take neither disk nor memory.
	freeTableBytes, freeTickBytes = 4 << 20, 256 << 20
)

// unpacking is the content of a gzipped input.
type unpacking struct {
	io.Reader
	packed *input
	given  int64
}

func (u *unpacking) Read(p []byte) (int, error) {
	free := int64(freeTableBytes)
	if u.packed.streams {
		free = freeTickBytes
	}
	if u.given > free+maxExpansion*u.packed.read {
		return 0, fmt.Errorf("the file unpacks to more than the limit of %d times its size: unpack it first, if it is sound", maxExpansion)
	}
	n, err := u.Reader.Read(p)
	u.given += int64(n)
	return n, err
}

// text returns the whole input again, as UTF-8.
func (in *input) text() (io.Reader, error) {
	if _, err := in.file.Seek(0, io.SeekStart); err != nil {
		return nil, in.place.Errorf("%w", err)
	}
	in.read = 0
	content, err := in.content()
	if err != nil {
		return nil, err
	}
	return textfile.NewReader(content), nil
}

// keep copies text that comes down a pipe to a temporary file, as sheets are read twice.
func (in *input) keep(text io.Reader) error {
	if in.size > 0 {
		return nil
	}
	kept, err := os.CreateTemp("", "volstream-input-")
	if err != nil {
		return in.place.Errorf("%w", err)
	}
	size, err := copyLines(kept, text)
	err = errors.Join(err, in.close())
	in.raw, in.file, in.temporary, in.size = kept, kept, true, size
	if err != nil {
		return in.place.Errorf("%w", err)
	}
	return nil
}

// copyLines copies text, and stops at a line that is too long to be read.
func copyLines(to io.Writer, text io.Reader) (size int64, err error) {
	lines := bufio.NewReaderSize(text, table.MaxLineBytes)
	out := bufio.NewWriter(to)
	for count := 1; ; count++ {
		line, err := lines.ReadSlice('\n')
		_, _ = out.Write(line) // Flush reports any failure
		size += int64(len(line))
		switch {
		case errors.Is(err, io.EOF):
			return size, out.Flush()
		case errors.Is(err, bufio.ErrBufferFull):
			return size, fmt.Errorf("line %d: %w", count, table.ErrLongLine)
		case err != nil:
			return size, err
		}
	}
}

func (in *input) close() error {
	if in.file == nil {
		return nil
	}
	err := in.file.Close()
	if in.temporary {
		err = errors.Join(err, os.Remove(in.file.Name()))
	}
	return err
}

const (
	zipMagic    = "PK\x03\x04"
	oldXLSMagic = "\xd0\xcf\x11\xe0"
	sniffBytes  = 32 << 10
)

// format is what a text file holds.
type format int

const (
	delimited format = iota
	jsonTicks
	jsonCube // an export
	jsonTables
)

var (
	startsJSON = regexp.MustCompile(`(?m)^[ \t]*(\{\s*["'}]|\[\s*\{)`)
	startsCube = regexp.MustCompile(`^\s*\{\s*"format"\s*:\s*"volstream-cube"`)
	tickField  = regexp.MustCompile(`(?i)["'] *(kind["' ]*:\s*["'] *(quote|curve|message|command|cap|cms|spread)\b|(quotes|points)["' ]*:)`)
)

// formatOf looks for a line that starts an object, and then for a tick's fields. It waits for no more
// input than it needs, as a pipe may bring ticks slowly.
func (in *input) formatOf(text *bufio.Reader) (format, error) {
	for {
		_, err := text.Peek(text.Buffered() + 1)
		head, _ := text.Peek(text.Buffered())
		isJSON := startsJSON.Match(head) || strings.Contains(extensionOf(in.place.File), "json") && bytes.ContainsAny(head, "{[")
		switch {
		case startsCube.Match(head):
			return jsonCube, nil
		case isJSON && tickField.Match(head):
			return jsonTicks, nil
		case err == nil:
			continue
		case !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull):
			return 0, in.place.Errorf("%w", err)
		case len(bytes.TrimSpace(head)) == 0 && errors.Is(err, io.EOF):
			return 0, in.place.Errorf("the file is empty")
		case isJSON:
			return jsonTables, nil
		}
		return delimited, nil
	}
}
