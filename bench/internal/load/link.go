package load

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
)

// link speaks just enough of the NATS protocol. The client library passes each message between
// goroutines, which on two cores takes a quarter of the machine from the server being measured.
type link struct {
	net.Conn
	in *bufio.Reader
}

// maxMessage is the server's default limit on a body, and room for the line before it.
const maxMessage = 1<<20 + 1<<12

// dial returns once the server knows of the subscriptions.
func dial(url string, subjects ...string) (*link, error) {
	conn, err := net.Dial("tcp", strings.TrimPrefix(url, "nats://"))
	if err != nil {
		return nil, err
	}
	l := &link{conn, bufio.NewReaderSize(conn, maxMessage)}
	hello := []byte("CONNECT {\"verbose\":false}\r\n")
	for i, subject := range subjects {
		hello = fmt.Appendf(hello, "SUB %s %d\r\n", subject, i)
	}
	_, err = l.Write(append(hello, "PING\r\n"...))
	for line := ""; err == nil && line != "PONG\r\n"; {
		line, err = l.in.ReadString('\n')
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func appendPublish(dst []byte, subject string, body []byte) []byte {
	return fmt.Appendf(dst, "PUB %s %d\r\n%s\r\n", subject, len(body), body)
}

// listen passes on each message until the connection ends. Its arguments last only for the call.
func (l *link) listen(see func(subject, body []byte)) error {
	var subject []byte
	for {
		line, err := l.in.ReadSlice('\n')
		if err != nil {
			return err
		}
		switch verb, rest, _ := bytes.Cut(bytes.TrimSpace(line), []byte(" ")); string(verb) {
		case "PING":
			_, err = l.Write([]byte("PONG\r\n"))
		case "MSG":
			subject = append(subject[:0], rest[:bytes.IndexByte(rest, ' ')]...)
			size, _ := strconv.Atoi(string(rest[bytes.LastIndexByte(rest, ' ')+1:]))
			var body []byte
			if body, err = l.in.Peek(size); err == nil {
				see(subject, body)
				_, err = l.in.Discard(size + len("\r\n"))
			}
		case "-ERR":
			err = fmt.Errorf("the server says %s", rest)
		}
		if err != nil {
			return err
		}
	}
}
