// Package testenv gives tests what lies outside the code: market data, and real servers.
package testenv

import (
	"bufio"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
)

// Root returns the folder of the main module.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "volstream")); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			tb.Fatal("the test is not running inside the repository")
		}
		dir = filepath.Dir(dir)
	}
}

// Missing skips a test that lacks something, or fails it when CI=true.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("this test needs %s", what)
	}
	tb.Skipf("this test needs %s", what)
}

// Shared returns the path of a file in the shared folder beside the repository, such as
// "market/eur-2016-02-29.jsonl".
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(tb), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "../shared/"+name)
	}
	return path
}

// Ticks reads a file of ticks in the shared market folder, gzipped or not.
func Ticks(tb testing.TB, name string) []events.Event {
	tb.Helper()
	file, err := os.Open(Shared(tb, "market/"+name))
	if err != nil {
		tb.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	var text io.Reader = file
	if strings.HasSuffix(name, ".gz") {
		if text, err = gzip.NewReader(file); err != nil {
			tb.Fatal(err)
		}
	}
	var ticks []events.Event
	lines := bufio.NewScanner(text)
	for lines.Scan() {
		tick, err := events.Decode(lines.Bytes())
		if err != nil {
			tb.Fatalf("%s:%d: %v", name, len(ticks)+1, err)
		}
		ticks = append(ticks, tick)
	}
	if err := lines.Err(); err != nil {
		tb.Fatal(err)
	}
	return ticks
}
