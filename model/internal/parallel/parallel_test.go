package parallel

import (
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
)

func TestAPanicReachesWaitOnceAllHaveEnded(t *testing.T) {
	var g Group
	var ended atomic.Int32
	defer func() {
		text := fmt.Sprint(recover())
		if !strings.Contains(text, "broken") || !strings.Contains(text, "parallel_test.go") || ended.Load() != 3 {
			t.Errorf("recovered %q after %d had ended", text, ended.Load())
		}
	}()
	for range 3 {
		g.Go(func() { panic("broken") })
		g.Go(func() { ended.Add(1) })
	}
	g.Wait()
}

// A bare goroutine anywhere in the maths would bring the fault back.
func TestTheMathsStartsNoOtherGoroutine(t *testing.T) {
	starts := regexp.MustCompile(`(?m)^\s*go \w|sync\.WaitGroup|errgroup\.`)
	root, read := os.DirFS("../.."), 0
	err := fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") ||
			strings.HasPrefix(path, "internal/parallel/") {
			return err
		}
		source, err := fs.ReadFile(root, path)
		if starts.Match(source) {
			t.Errorf("model/%s starts a goroutine without a parallel.Group", path)
		}
		read++
		return err
	})
	if err != nil || read == 0 {
		t.Errorf("read %d files: %v", read, err)
	}
}
