package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/bench/internal/load"
)

const module = "github.com/volstream/volstream"

// program is a server that can be put under load. It is built from source, unless binary is set.
type program struct {
	name, source, binary string
	args                 func(data string) []string
	joins                bool
}

var floorProgram = program{name: "floor", source: module + "/bench/floor", args: func(data string) []string {
	return []string{data}
}}

func serveArgs(data string) []string {
	return []string{"serve", "--data", data, "--nats-listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--log-format", "json"}
}

// programs lists the floor, and then each volstream that is measured.
func (b *bench) programs() []program {
	programs := []program{floorProgram}
	for _, binary := range b.live.binaries {
		programs = append(programs, program{name: filepath.Base(binary), binary: binary, args: serveArgs})
	}
	if len(b.live.binaries) == 0 {
		programs = append(programs, program{name: "volstream", source: module + "/cmd/volstream", args: serveArgs})
	}
	return programs
}

// server is a program running in a process of its own, with a feed and a subscriber connected unless it
// has joined another's NATS.
type server struct {
	*load.Driver
	process *exec.Cmd
	dir     string
	// nats is the address that it serves or has joined.
	nats string
}

func (p program) start() (s *server, err error) {
	s = new(server)
	if s.dir, err = os.MkdirTemp("", "volstream-bench-"); err != nil {
		return nil, err
	}
	if err := s.launch(p); err != nil {
		s.stop()
		return nil, fmt.Errorf("start %s: %w", p.name, err)
	}
	return s, nil
}

func (s *server) launch(p program) error {
	binary := p.binary
	if binary == "" {
		binary = filepath.Join(s.dir, "server.exe")
		if out, err := exec.Command("go", "build", "-o", binary, p.source).CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, out)
		}
	}
	process := exec.Command(binary, p.args(filepath.Join(s.dir, "data"))...)
	log, err := process.StderrPipe()
	if err == nil {
		err = process.Start()
	}
	if err != nil {
		return err
	}
	s.process = process
	for lines := bufio.NewScanner(log); lines.Scan(); {
		var line struct{ Msg, NATS string }
		if json.Unmarshal(lines.Bytes(), &line) == nil && line.Msg == "serving" {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			if s.nats = line.NATS; !p.joins {
				s.Driver, err = load.Connect(s.nats)
			}
			return err
		}
	}
	return errors.New("it ended before it was serving")
}

func (s *server) stop() {
	if s.Driver != nil {
		_ = s.Close()
	}
	if s.process != nil {
		_ = s.process.Process.Kill() // Its data is thrown away.
		_ = s.process.Wait()
	}
	_ = os.RemoveAll(s.dir)
}

// peakMB is the most resident memory that the process has had, or zero where Linux's /proc is missing.
func (s *server) peakMB() float64 { return s.procNumber("status", "VmHWM") * 1024 / 1e6 }

// readMB is what the process has read from files and sockets, or zero likewise.
func (s *server) readMB() float64 { return s.procNumber("io", "rchar") / 1e6 }

func (s *server) procNumber(file, key string) (number float64) {
	_, rest, _ := strings.Cut(s.proc(file), key+":")
	_, _ = fmt.Sscan(rest, &number) // It stays zero.
	return number
}

// cpu is the processor time that the process has used, or zero likewise.
func (s *server) cpu() (used time.Duration) {
	const userField, systemField, clockTick = 13, 14, 10 * time.Millisecond
	if fields := strings.Fields(s.proc("stat")); len(fields) > systemField {
		for _, field := range fields[userField : systemField+1] {
			ticks, _ := strconv.Atoi(field)
			used += time.Duration(ticks) * clockTick
		}
	}
	return used
}

func (s *server) proc(file string) string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", s.process.Process.Pid, file))
	return string(text)
}
