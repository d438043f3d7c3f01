package browser

import (
	"bufio"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/volstream/volstream/internal/testenv"
)

// binaries holds the binary, which all the tests share.
var binaries string

func TestMain(m *testing.M) {
	var err error
	if binaries, err = os.MkdirTemp("", "browser"); err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(binaries) }()
	m.Run()
}

var build = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("go", "build", "-o", filepath.Join(binaries, "volstream.exe"), "../../cmd/volstream").CombinedOutput()
})

// server is a running "volstream demo" or "volstream serve".
type server struct {
	url, nats string
	kill      func()
}

func startDemo(t *testing.T, httpAddress string) server {
	t.Helper()
	return start(t, "demo", "--days", "10", "--rate", "20", "--http", httpAddress)
}

func start(t *testing.T, args ...string) server {
	t.Helper()
	if output, err := build(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	args = append(args, "--log-level", "info", "--nats-listen", "127.0.0.1:0", "--data", t.TempDir())
	process := exec.Command(filepath.Join(binaries, "volstream.exe"), args...)
	output, err := process.StdoutPipe()
	process.Stderr = process.Stdout
	if err == nil {
		err = process.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	d := server{kill: sync.OnceFunc(func() {
		_ = process.Process.Kill()
		_ = process.Wait()
	})}
	t.Cleanup(d.kill)
	defer time.AfterFunc(patience, d.kill).Stop()
	lines := bufio.NewScanner(output)
	for !strings.Contains(lines.Text(), "msg=ready") {
		if !scan(lines) {
			t.Fatal("the server did not get ready")
		}
		if found := serving.FindStringSubmatch(lines.Text()); found != nil {
			d.nats, d.url = found[1], found[2]+"/"
		}
	}
	go func() {
		for scan(lines) {
			continue
		}
	}()
	return d
}

var serving = regexp.MustCompile(`msg=serving nats=(\S+) http=(\S+)`)

// scan reads the next line of a server's output, and shows it if it is an error.
func scan(lines *bufio.Scanner) bool {
	more := lines.Scan()
	if strings.Contains(strings.ToLower(lines.Text()), "level=error") {
		log.Print(lines.Text())
	}
	return more
}

func (d server) publish(t *testing.T, subject, body string) {
	t.Helper()
	if _, err := testenv.Connect(t, d.nats).Request(subject, []byte(body), patience); err != nil {
		t.Fatal(err)
	}
}
