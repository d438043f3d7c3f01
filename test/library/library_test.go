// Package library builds the programs of docs/library.md as a module of their own, as a user would.
package library

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/volstream/volstream/internal/testenv"
)

const module = "github.com/volstream/volstream"

var (
	programs = regexp.MustCompile("(?s)```go\n(package main\n.*?)```\n\n```text\n(.*?)```")
	command  = regexp.MustCompile(`(?m)^volstream (validate .*)$`)
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(testenv.Root(t), name))
	check(t, err)
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func write(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path, []byte(text), 0o600))
}

// run gives a command's output. The go command finds nothing beyond the module cache.
func run(t *testing.T, dir, name string, arguments ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), name, arguments...)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return string(out)
}

// newModule makes a module that requires this one, at the versions of its dependencies that are cached.
func newModule(t *testing.T) (dir string) {
	dir = t.TempDir()
	write(t, filepath.Join(dir, "go.mod"), read(t, "go.mod"))
	write(t, filepath.Join(dir, "go.sum"), read(t, "go.sum"))
	run(t, dir, "go", "mod", "edit", "-module=example.com/quant",
		"-require="+module+"@v0.0.0", "-replace="+module+"="+testenv.Root(t))
	return dir
}

func TestTheManualsProgramsPrintWhatItSays(t *testing.T) {
	testenv.Heavy(t)
	page, dir := read(t, "docs/library.md"), newModule(t)
	found, save := programs.FindAllStringSubmatch(page, -1), command.FindStringSubmatch(page)
	if len(found) < 4 || len(found) != strings.Count(page, "```go") || save == nil {
		t.Fatalf("found %d programs with their output, and the command %q", len(found), save)
	}
	for i, program := range found {
		write(t, filepath.Join(dir, fmt.Sprint("program", i), "main.go"), program[1])
	}
	bin := filepath.Join(dir, "bin") + string(filepath.Separator)
	run(t, dir, "go", "build", "-o", bin, "./...", module+"/cmd/volstream")

	write(t, filepath.Join(dir, "samples", "ticks.jsonl"), read(t, "samples/ticks.jsonl"))
	run(t, dir, bin+"volstream", strings.Fields(save[1])...)
	for i, program := range found {
		if got := run(t, dir, fmt.Sprint(bin, "program", i)); got != program[2] {
			t.Errorf("program %d printed\n%sand the page says\n%s", i, got, program[2])
		}
	}
}
