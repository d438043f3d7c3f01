package files

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/volstream/volstream/internal/files/textfile"
)

// input is an open file or standard input.
type input struct {
	place Place
	raw   io.Reader
	// file is nil for standard input. size is zero unless it can be read again from its start.
	file       *os.File
	temporary  bool
	size, read int64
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
	return bufio.NewReader(unzipped), nil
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
	size, err := io.Copy(kept, text)
	err = errors.Join(err, in.close())
	in.raw, in.file, in.temporary, in.size = kept, kept, true, size
	if err != nil {
		return in.place.Errorf("%w", err)
	}
	return nil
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

var startsJSON = regexp.MustCompile(`(?m)^[ \t]*(\{\s*["'}]|\[\s*\{)`)

// holdsJSON looks for a line that starts an object. It waits for no more input than it needs, as a
// pipe may bring ticks slowly.
func (in *input) holdsJSON(text *bufio.Reader) (bool, error) {
	for {
		_, err := text.Peek(text.Buffered() + 1)
		head, _ := text.Peek(text.Buffered())
		switch {
		case startsJSON.Match(head):
			return true, nil
		case err == nil:
			continue
		case !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull):
			return false, in.place.Errorf("%w", err)
		case len(bytes.TrimSpace(head)) == 0 && errors.Is(err, io.EOF):
			return false, in.place.Errorf("the file is empty")
		}
		extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(in.place.File), ".gz"))
		return strings.Contains(extension, "json") && bytes.ContainsAny(head, "{["), nil
	}
}
