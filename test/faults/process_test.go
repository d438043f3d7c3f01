//go:build unix

package faults

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/volstream/volstream/internal/testenv"
)

// binaries is the folder with volstream and natsd.
var binaries string

func TestMain(m *testing.M) {
	var err error
	if binaries, err = os.MkdirTemp("", "volstream-faults"); err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(binaries) }()
	if output, err := exec.Command("go", "build", "-o", binaries, "../../cmd/volstream", "./testdata/natsd").CombinedOutput(); err != nil {
		log.Panicf("%v\n%s", err, output)
	}
	slog.SetDefault(slog.New(slog.DiscardHandler)) // The tick sender would report each outage.
	m.Run()
}

var lastPort atomic.Int32

// freeAddress returns a loopback address that a process can bind again after a restart. Its port
// is below those that the system hands to outgoing connections.
func freeAddress(t *testing.T) string {
	t.Helper()
	lastPort.CompareAndSwap(0, 12000+rand.Int32N(18000))
	for range 200 {
		address := "127.0.0.1:" + strconv.Itoa(int(lastPort.Add(1)))
		if listener, err := net.Listen("tcp", address); err == nil {
			_ = listener.Close()
			return address
		}
	}
	t.Fatal("no free port")
	return ""
}

// process is a child that can be stopped and started again. Its log covers all of its runs.
type process struct {
	t    *testing.T
	name string
	args []string
	http string

	cmd    *exec.Cmd
	exited chan struct{}
	mu     sync.Mutex
	output bytes.Buffer
}

func launch(t *testing.T, name string, args ...string) *process {
	t.Helper()
	p := &process{t: t, name: name, args: args}
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			text := p.log()
			t.Logf("%s %s:\n%s", name, strings.Join(p.args, " "), text[max(0, len(text)-6000):])
		}
	})
	p.start()
	return p
}

// serve starts "volstream serve" and does not wait for it.
func serve(t *testing.T, args ...string) *process {
	t.Helper()
	address := freeAddress(t)
	p := launch(t, "volstream", append([]string{"serve", "--http", address}, args...)...)
	p.http = "http://" + address
	return p
}

func (p *process) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(text)
}

func (p *process) log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

func (p *process) start() {
	p.t.Helper()
	program := p.name
	if !filepath.IsAbs(program) {
		program = filepath.Join(binaries, program)
	}
	cmd := exec.Command(program, p.args...)
	exited := make(chan struct{})
	cmd.Stdout, cmd.Stderr = p, p
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "VOLSTREAM_") })
	if err := cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // ProcessState has the outcome.
		close(exited)
	}()
}

func (p *process) signal(signal syscall.Signal) {
	_ = p.cmd.Process.Signal(signal) // It may have ended.
}

func (p *process) kill() {
	if p.cmd != nil {
		p.signal(syscall.SIGKILL)
		<-p.exited
	}
}

func (p *process) exitCode() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(time.Minute):
		p.t.Fatal("the process did not end")
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) terminate() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	if code := p.exitCode(); code != 0 {
		p.t.Fatalf("exit status %d after SIGTERM", code)
	}
}

func (p *process) awaitLog(text string) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		if !strings.Contains(p.log(), text) {
			return fmt.Errorf("the log does not say %q", text)
		}
		return nil
	})
}

func (p *process) get(path string) ([]byte, error) {
	client := http.Client{Timeout: 10 * time.Second}
	response, err := client.Get(p.http + path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %s", path, response.Status, body)
	}
	return body, err
}

func (p *process) awaitReady() *process {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		_, err := p.get("/readyz")
		return err
	})
	return p
}

// metric sums the series of a metric that have all the labels, such as `service="lmm"`.
func (p *process) metric(name string, labels ...string) float64 {
	body, _ := p.get("/metrics") // A process that does not answer counts nothing.
	sum := 0.0
	for line := range strings.Lines(string(body)) {
		series, text, _ := strings.Cut(strings.TrimSpace(line), " ")
		lacks := func(label string) bool { return !strings.Contains(series, label) }
		if family, _, _ := strings.Cut(series, "{"); family == name && !slices.ContainsFunc(labels, lacks) {
			value, _ := strconv.ParseFloat(text, 64)
			sum += value
		}
	}
	return sum
}

func (p *process) awaitCount(name string, labels ...string) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		if value := p.metric(name, labels...); value < 1 {
			return fmt.Errorf("%s%v is %g, want at least 1", name, labels, value)
		}
		return nil
	})
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// natsServer is a NATS server in a process of its own.
type natsServer struct {
	*process
	url, store string
}

// startNATS runs the release of NATS that volstream embeds.
func startNATS(t *testing.T, extra string) *natsServer {
	t.Helper()
	return startNATSOf(t, "natsd", extra)
}

func startNATSOf(t *testing.T, program, extra string) *natsServer {
	t.Helper()
	address, store := freeAddress(t), t.TempDir()
	config := writeFile(t, "nats.conf", fmt.Sprintf("listen: %q\njetstream { store_dir: %q }\n%s", address, store, extra))
	s := &natsServer{process: launch(t, program, "-c", config), url: "nats://" + address, store: store}
	s.awaitLog("Server is ready")
	return s
}

// startClusterOf returns three servers by name, and the list of their URLs.
func startClusterOf(t *testing.T, program string) (map[string]*natsServer, string) {
	t.Helper()
	routes := []string{freeAddress(t), freeAddress(t), freeAddress(t)}
	nodes, urls := map[string]*natsServer{}, []string(nil)
	for i, route := range routes {
		name := "n" + strconv.Itoa(i)
		nodes[name] = startNATSOf(t, program, fmt.Sprintf("server_name: %s\ncluster { name: test, listen: %q, routes: [\"nats://%s\"] }",
			name, route, strings.Join(routes, `", "nats://`)))
		urls = append(urls, nodes[name].url)
	}
	return nodes, strings.Join(urls, ",")
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}
