// Package api holds the importable packages to what each release exported. A file under testdata lists what one
// release added, a line for each thing that a program may rely on. Every line must stay true.
package api

import (
	"bytes"
	"encoding/json"
	"flag"
	"go/importer"
	"go/token"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/volstream/volstream/internal/testenv"
)

var record = flag.String("record", "", "write testdata/`NAME`.txt, with all that no other release lists")

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type goPackage struct {
	ImportPath, Name, Dir, Export string
	GoFiles                       []string
}

func goList(t *testing.T, arguments ...string) (packages []goPackage) {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"list", "-json=ImportPath,Name,Dir,Export,GoFiles"}, arguments...)...)
	cmd.Dir, cmd.Stderr = testenv.Root(t), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go list: %v\n%s", err, &stderr)
	}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var p goPackage
		check(t, decoder.Decode(&p))
		packages = append(packages, p)
	}
	return packages
}

// present lists the API of every package that another module can import, as the compiler sees it.
func present(t *testing.T) *listing {
	var paths []string
	for _, p := range goList(t, "./...") {
		// go test knows that its cached result is out of date only by the files that this process has looked at.
		_, err := os.ReadDir(p.Dir)
		check(t, err)
		if p.Name != "main" && len(p.GoFiles) > 0 && !isInternal(p.ImportPath) {
			paths = append(paths, p.ImportPath)
		}
	}
	compiled := map[string]string{}
	for _, p := range goList(t, append([]string{"-export"}, paths...)...) {
		compiled[p.ImportPath] = p.Export
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(compiled[path])
	})
	l := newListing()
	for _, path := range paths {
		p, err := packages.Import(path)
		check(t, err)
		l.addPackage(p)
	}
	return l
}

func TestWhatWasReleasedStillStands(t *testing.T) {
	testenv.Heavy(t)
	now, recording := present(t), filepath.Join("testdata", *record+".txt")
	releases, err := filepath.Glob(filepath.Join("testdata", "*.txt"))
	check(t, err)
	if len(releases) == 0 {
		t.Fatal("testdata lists no release")
	}
	added := maps.Clone(now.lines)
	for _, release := range releases {
		if release == recording {
			continue
		}
		text, err := os.ReadFile(release)
		check(t, err)
		for line := range strings.Lines(string(text)) {
			line = strings.TrimSpace(line)
			delete(added, line)
			if !now.holds(line) {
				t.Errorf("%s promises what is now gone or changed:\n%s", release, line)
			}
		}
	}
	if *record != "" && !t.Failed() {
		var text bytes.Buffer
		for _, line := range slices.Sorted(maps.Keys(added)) {
			text.WriteString(line + "\n")
		}
		check(t, os.WriteFile(recording, text.Bytes(), 0o644))
	}
}

// wiring names what only volstream's own code can use in full, since it takes or holds an internal type.
var wiring = []string{"services/gateway.Options.Surfaces "}

func TestAProgramCanNameEveryTypeThatItMeets(t *testing.T) {
	testenv.Heavy(t)
	for _, line := range present(t).unnameable {
		if !slices.ContainsFunc(wiring, func(prefix string) bool { return strings.HasPrefix(line, prefix) }) {
			t.Errorf("this has a type that is internal or unexported:\n%s", line)
		}
	}
}
