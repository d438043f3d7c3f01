package desk

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/client"
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
)

const market = "USD-SOFR"

var binary string

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "volstream-desk")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	binary = filepath.Join(folder, "volstream.exe") // Windows needs the suffix, and no other system minds it.
	if output, err := exec.Command("go", "build", "-o", binary, "../../cmd/volstream").CombinedOutput(); err != nil {
		log.Panicf("%v\n%s", err, output)
	}
	m.Run()
}

func command(args ...string) *exec.Cmd {
	cmd := exec.Command(binary, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "VOLSTREAM_") })
	return cmd
}

// server is "volstream serve" on free ports, which change with each start.
type server struct {
	t          *testing.T
	args       []string
	cmd        *exec.Cmd
	http, nats string
	// token goes with every request.
	token string
}

func serve(t *testing.T, args ...string) *server {
	s := &server{t: t, args: append([]string{"serve", "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0", "--data", t.TempDir()}, args...)}
	s.start()
	return s
}

var servingLine = regexp.MustCompile(`msg=serving nats=(\S+) http=(\S+)`)

func (s *server) start() {
	logFile, err := os.CreateTemp(s.t.TempDir(), "log")
	s.check(err)
	s.cmd = command(s.args...)
	s.cmd.Stderr = logFile
	s.check(s.cmd.Start())
	s.t.Cleanup(func() {
		s.kill()
		_ = logFile.Close()
		if text, _ := os.ReadFile(logFile.Name()); s.t.Failed() {
			s.t.Logf("%s", text[max(0, len(text)-4000):])
		}
	})
	testenv.Eventually(s.t, func() error {
		text, _ := os.ReadFile(logFile.Name())
		found := servingLine.FindStringSubmatch(string(text))
		if found == nil {
			return fmt.Errorf("it is not serving: %s", text)
		}
		s.nats, s.http = found[1], found[2]
		if status, body := s.ask("GET /readyz"); status != http.StatusOK {
			return fmt.Errorf("%s", body)
		}
		return nil
	})
}

// kill gives the process no chance to save anything.
func (s *server) kill() {
	_ = s.cmd.Process.Kill() // It may have ended.
	_ = s.cmd.Wait()
}

func (s *server) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// ask takes "METHOD PATH BODY", where ~ stands for the market's path, and headers as "Name: value".
func (s *server) ask(target string, headers ...string) (status int, body []byte) {
	parts := append(strings.SplitN(strings.Replace(target, "~", "/v1/markets/"+market, 1), " ", 3), "")
	request, err := http.NewRequest(parts[0], s.http+parts[1], strings.NewReader(parts[2]))
	if err != nil {
		return 0, []byte(err.Error())
	}
	if s.token != "" {
		request.Header.Set("Authorization", "Bearer "+s.token)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	request.Host = request.Header.Get("Host")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, []byte(err.Error())
	}
	defer func() { _ = response.Body.Close() }()
	body, _ = io.ReadAll(response.Body) // A short body fails the test that reads it.
	return response.StatusCode, body
}

func try[T any](s *server, target string) (value T, err error) {
	status, body := s.ask(target)
	if status != http.StatusOK {
		return value, fmt.Errorf("%s: %d %s", target, status, body)
	}
	return value, json.Unmarshal(body, &value)
}

func fetch[T any](s *server, target string) T {
	s.t.Helper()
	value, err := try[T](s, target)
	s.check(err)
	return value
}

// await repeats a request until its answer is as wanted.
func await[T any](s *server, target string, wanted func(T) bool) (value T) {
	s.t.Helper()
	testenv.Eventually(s.t, func() (err error) {
		if value, err = try[T](s, target); err == nil && !wanted(value) {
			err = fmt.Errorf("%s gives %.600s", target, fmt.Sprintf("%+v", value))
		}
		return err
	})
	return value
}

func (s *server) wantError(target string, status int, cause string, headers ...string) {
	s.t.Helper()
	if got, body := s.ask(target, headers...); got != status || !bytes.Contains(body, []byte(cause)) {
		s.t.Errorf("%s: got %d %.300s, want %d and %q", target, got, body, status, cause)
	}
}

// control runs "volstream control", and checks what it prints.
func (s *server) control(line, want string) {
	s.t.Helper()
	output, _ := command(append([]string{"control", "--http", s.http}, strings.Fields(line)...)...).CombinedOutput()
	if !regexp.MustCompile(want).Match(output) {
		s.t.Errorf("control %s printed %q, want %q", line, output, want)
	}
}

func (s *server) connect(options ...nats.Option) (*nats.Conn, *client.Client) {
	conn := testenv.Connect(s.t, s.nats, options...)
	c, err := client.New(conn)
	s.check(err)
	return conn, c
}

var (
	// morning is 10:00 in New York.
	morning = time.Date(2025, 2, 10, 15, 0, 0, 0, time.UTC)
	periods = []string{"1Y", "2Y", "3Y", "4Y"}
	nodes   = len(periods) * len(periods)
)

func curveTick(at time.Time) events.CurveTick {
	points := []events.CurvePoint{{Tenor: "1Y", Value: 0.04}, {Tenor: "10Y", Value: 0.04}}
	return events.CurveTick{Market: market, Time: at, Type: events.CurvePar, Points: points}
}

func quoteTick(expiry, tenor string, at time.Time, atm float64) events.QuoteTick {
	tick := events.QuoteTick{Market: market, Expiry: expiry, Tenor: tenor, Time: at, Type: events.QuoteNormal, Source: "broker"}
	for offset, ratio := range map[float64]float64{-0.01: 0.98, -0.005: 0.98, 0: 1, 0.005: 1.04, 0.01: 1.09} {
		tick.Quotes = append(tick.Quotes, events.Quote{Offset: new(offset), Mid: new(atm * ratio)})
	}
	return tick
}

// sendCube publishes a made-up cube with every node at one ATM vol, as one update.
func sendCube(t *testing.T, c *client.Client, at time.Time, atm float64) {
	t.Helper()
	update := events.Update{ID: at.Format(time.RFC3339), Size: nodes + 1}
	curve := curveTick(at)
	curve.Update = update
	_, err := c.PublishCurve(t.Context(), curve)
	for i := 0; i < nodes && err == nil; i++ {
		tick := quoteTick(periods[i/len(periods)], periods[i%len(periods)], at, atm)
		tick.Update = update
		_, err = c.PublishQuote(t.Context(), tick)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// near allows a hundredth of a basis point.
func near(vol, want float64) bool { return max(vol-want, want-vol) < 1e-6 }

func allAt(atm float64) func([]*events.Smile) bool {
	return func(smiles []*events.Smile) bool {
		return len(smiles) == nodes && !slices.ContainsFunc(smiles, func(s *events.Smile) bool { return !near(s.ATM, atm) })
	}
}
