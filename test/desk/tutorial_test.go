package desk

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/internal/testenv"
)

// step is one command of a page, with the lines that it shows of the output.
type step struct {
	script string
	shown  []string
}

func readSteps(t *testing.T, page string) (steps []*step) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), page))
	if err != nil {
		t.Fatal(err)
	}
	for _, block := range regexp.MustCompile("(?s)```(sh|console)\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		if block[1] == "sh" {
			steps = append(steps, &step{script: block[2]})
			continue
		}
		for line := range strings.Lines(block[2]) {
			if script, isCommand := strings.CutPrefix(line, "$ "); isCommand {
				steps = append(steps, &step{script: strings.TrimSpace(script)})
			} else {
				last := steps[len(steps)-1]
				last.shown = append(last.shown, line)
			}
		}
	}
	return steps
}

// missing returns the first piece of the shown output that is not in the real one, in its order.
func (s *step) missing(output string) string {
	for piece := range strings.SplitSeq(strings.Join(s.shown, "..."), "...") {
		_, rest, found := strings.Cut(output, strings.TrimSpace(piece))
		if !found {
			return piece
		}
		output = rest
	}
	return ""
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	return listener.Addr().String()
}

// The commands run as written, but on free ports, and with the binary already built.
func TestTheTutorial(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the tutorial is written for a Unix shell")
	}
	for _, tool := range []string{"bash", "curl"} {
		if _, err := exec.LookPath(tool); err != nil {
			testenv.Missing(t, tool)
		}
	}
	dir, httpAddress, natsAddress := t.TempDir(), freeAddress(t), freeAddress(t)
	listeners := fmt.Sprintf(" --http %s --nats-listen %s", httpAddress, natsAddress)
	onThisMachine := strings.NewReplacer(
		"make demo", "exec "+binary+" demo"+listeners,
		"bin/volstream serve", "exec "+binary+" serve"+listeners,
		"bin/volstream replay", binary+" replay --nats nats://"+natsAddress,
		"bin/volstream control", "VOLSTREAM_HTTP="+httpAddress+" "+binary+" control",
		"bin/volstream", binary,
		"127.0.0.1:8080", httpAddress)
	stop := func() {}
	defer func() { stop() }()
	for _, s := range readSteps(t, "docs/tutorial.md") {
		script := onThisMachine.Replace(s.script)
		shell := func() *exec.Cmd {
			cmd := exec.Command("bash", "-ec", script)
			cmd.Dir, cmd.Env = dir, command().Env
			return cmd
		}
		output := func() string {
			text, err := shell().CombinedOutput()
			if err != nil {
				t.Fatalf("%s: %v\n%s", s.script, err, text)
			}
			return string(text)
		}
		keepsRunning := strings.HasPrefix(script, "exec ")
		if keepsRunning {
			stop()
			output, stop = startInBackground(t, shell())
		}
		// Only a question is asked again, since the answer follows its tick by a moment.
		patient := keepsRunning || strings.HasPrefix(script, "curl")
		got := output()
		for deadline := time.Now().Add(time.Minute); patient && s.missing(got) != "" && time.Now().Before(deadline); got = output() {
			time.Sleep(100 * time.Millisecond)
		}
		if piece := s.missing(got); piece != "" {
			t.Fatalf("%s did not print %q:\n%s", s.script, piece, got)
		}
	}
}

func startInBackground(t *testing.T, cmd *exec.Cmd) (output func() string, stop func()) {
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	output = func() string {
		text, _ := os.ReadFile(log.Name())
		return string(text)
	}
	return output, func() {
		_ = cmd.Process.Signal(os.Interrupt)
		_ = cmd.Wait()
		_ = log.Close()
	}
}
