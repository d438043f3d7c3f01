package marketfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
)

// input is an open file or standard input. It counts the bytes read, for progress.
type input struct {
	name       string
	raw        io.Reader
	file       *os.File
	size, read int64
}

func openInput(path string, stdin io.Reader) (*input, error) {
	if path == "-" {
		return &input{name: "standard input", raw: stdin}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in := &input{name: path, raw: file, file: file}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		in.size = info.Size()
	}
	return in, nil
}

func (in *input) Read(p []byte) (int, error) {
	n, err := in.raw.Read(p)
	in.read += int64(n)
	return n, err
}

func (in *input) unzipped() (io.Reader, error) {
	buffered := bufio.NewReader(in)
	if head, _ := buffered.Peek(2); !bytes.Equal(head, []byte("\x1f\x8b")) {
		return buffered, nil
	}
	content, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.name, err)
	}
	return content, nil
}

func (in *input) close() error {
	if in.file == nil {
		return nil
	}
	return in.file.Close()
}
