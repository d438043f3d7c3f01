package deploy

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

const repository = "../.."

var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "volstream-deploy-")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	binary = filepath.Join(dir, "volstream")
	if out, err := exec.Command("go", "build", "-C", repository, "-o", binary, "./cmd/volstream").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("go build: %v\n%s", err, out))
	}
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, attempt func() error) {
	t.Helper()
	deadline := time.Now().Add(2 * time.Minute)
	for err := attempt(); err != nil; err = attempt() {
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(100 * time.Millisecond)
	}
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	return listener.Addr().String()
}

// network gives the loopback address that stands for each HOST:PORT of a deployment.
type network map[string]string

// redirect fails for an address that the deployment does not provide, so nothing leaves loopback.
func (n network) redirect(t *testing.T, address string) *url.URL {
	t.Helper()
	parsed, err := url.Parse(address)
	check(t, err)
	local, ok := n[parsed.Host]
	if !ok {
		t.Fatalf("nothing in the deployment answers at %s", parsed.Host)
	}
	parsed.Host = local
	return parsed
}

// container is what an engine would give a process. A temporary folder stands for its file system.
type container struct {
	name string
	args []string
	env  map[string]string
	root string
}

func newContainer(t *testing.T, name string, args []string) *container {
	return &container{name: name, args: args, env: map[string]string{}, root: t.TempDir()}
}

func (c *container) mountFolder(t *testing.T, path string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Join(c.root, path), 0o755))
}

func (c *container) mountFile(t *testing.T, path string, content []byte) {
	t.Helper()
	c.mountFolder(t, filepath.Dir(path))
	check(t, os.WriteFile(filepath.Join(c.root, path), content, 0o644))
}

// mounted returns the real place of a path, at which something must have been mounted.
func (c *container) mounted(t *testing.T, path string) string {
	t.Helper()
	local := filepath.Join(c.root, path)
	if _, err := os.Stat(local); err != nil {
		t.Fatalf("%s needs %s, but nothing is mounted there", c.name, path)
	}
	return local
}

// process is the built binary, run as a container would run it.
type process struct {
	*exec.Cmd
	name string
	// port is the one on which it would serve HTTP, and addresses are where it does listen, by variable.
	port      string
	addresses map[string]string
}

func (c *container) start(t *testing.T, n network) *process {
	t.Helper()
	c.checkVariablesAreFlags(t)
	p := &process{Cmd: exec.Command(binary, c.args...), name: c.name, addresses: map[string]string{}}
	env := readImage(t).env
	if _, external := c.env["VOLSTREAM_NATS"]; external {
		c.mountFolder(t, env["VOLSTREAM_DATA"])
	}
	maps.Copy(env, c.env)
	_, p.port, _ = net.SplitHostPort(env["VOLSTREAM_HTTP"])
	// On loopback the binary no longer checks this itself.
	if c.args[0] == "serve" && env["VOLSTREAM_HTTP_TOKEN"] == "" && !slices.Contains(c.args, "--allow-unauthenticated") {
		t.Fatalf("%s would refuse to listen without a token", c.name)
	}
	for name, value := range env {
		switch {
		case name == "VOLSTREAM_HTTP", name == "VOLSTREAM_NATS_LISTEN":
			if host, _, _ := net.SplitHostPort(value); host != "" && host != "0.0.0.0" {
				t.Fatalf("%s: %s=%s cannot be reached from outside the container", c.name, name, value)
			}
			value = freeAddress(t)
			p.addresses[name] = value
		case strings.Contains(value, "://"):
			value = n.redirect(t, value).String()
		case strings.HasPrefix(value, "/"):
			value = c.mounted(t, value)
		}
		p.Env = append(p.Env, name+"="+value)
	}
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	check(t, err)
	p.Dir, p.Stdout, p.Stderr = c.root, log, log
	check(t, p.Start())
	t.Cleanup(func() {
		_ = p.Process.Signal(syscall.SIGTERM) // Wait reports a process that had already ended.
		if err := errors.Join(p.Wait(), log.Close()); err != nil {
			t.Errorf("%s: %v", c.name, err)
		}
		if text, _ := os.ReadFile(log.Name()); t.Failed() {
			t.Logf("%s logged:\n%s", c.name, text)
		}
	})
	return p
}

// checkVariablesAreFlags catches a misspelt variable, which the binary would ignore.
func (c *container) checkVariablesAreFlags(t *testing.T) {
	t.Helper()
	help, err := exec.Command(binary, c.args[0], "--help").Output()
	check(t, err)
	for name := range c.env {
		flag := "--" + strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(name, "VOLSTREAM_")), "_", "-")
		if !strings.HasPrefix(name, "VOLSTREAM_") || !strings.Contains(string(help), flag+" ") {
			t.Errorf("%s: %s sets no flag of %q", c.name, name, c.args[0])
		}
	}
}

// awaitHealthy runs the image's health check, in the process's environment, until it passes.
func (p *process) awaitHealthy(t *testing.T) {
	t.Helper()
	args := readImage(t).healthCheck[1:]
	eventually(t, func() error {
		cmd := exec.Command(binary, args...)
		cmd.Env = p.Env
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w: %s", p.name, err, out)
		}
		return nil
	})
}

func (p *process) await(t *testing.T, path, token, want string) {
	t.Helper()
	awaitHTTP(t, "http://"+p.addresses["VOLSTREAM_HTTP"]+path, token, want)
}

// awaitHTTP waits for a 200 whose body holds some text.
func awaitHTTP(t *testing.T, address, token, want string) {
	t.Helper()
	eventually(t, func() error {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
		check(t, err)
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := (&http.Client{Timeout: 10 * time.Second}).Do(request)
		if err != nil {
			return err
		}
		defer func() { _ = response.Body.Close() }()
		body, err := io.ReadAll(response.Body)
		if response.StatusCode != http.StatusOK || !strings.Contains(string(body), want) {
			return fmt.Errorf("%s gave %s, without %q: %.200s", address, response.Status, want, body)
		}
		return err
	})
}
