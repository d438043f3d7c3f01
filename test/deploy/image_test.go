package deploy

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/moby/patternmatcher"
	"github.com/moby/patternmatcher/ignorefile"
	"github.com/nats-io/nats.go"
)

// image is what the Dockerfile's last stage gives a container.
type image struct {
	builder, user                    string
	env                              map[string]string
	entrypoint, command, healthCheck []string
}

func readImage(t *testing.T) image {
	t.Helper()
	text, err := os.ReadFile(repository + "/deploy/Dockerfile")
	check(t, err)
	found := image{env: map[string]string{}}
	// The image has no shell, so only the JSON form of a command can run.
	command := func(text string) (args []string) {
		check(t, json.Unmarshal([]byte(text), &args))
		return args
	}
	for line := range strings.Lines(string(text)) {
		switch instruction, rest, _ := strings.Cut(strings.TrimSpace(line), " "); instruction {
		case "FROM":
			if _, tag, ok := strings.Cut(rest, "golang:"); ok {
				found.builder = strings.Fields(tag)[0]
			}
		case "USER":
			found.user = rest
		case "ENV":
			for pair := range strings.FieldsSeq(rest) {
				name, value, _ := strings.Cut(pair, "=")
				found.env[name] = value
			}
		case "ENTRYPOINT":
			found.entrypoint = command(rest)
		case "CMD":
			found.command = command(rest)
		case "HEALTHCHECK":
			_, rest, _ = strings.Cut(rest, "CMD ")
			found.healthCheck = command(rest)
		}
	}
	return found
}

func TestImageRunsAlone(t *testing.T) {
	image := readImage(t)
	if !slices.Equal(image.entrypoint, []string{"volstream"}) || image.healthCheck[0] != "volstream" || image.user != "65532:65532" {
		t.Fatalf("the image must run volstream, as the base image's non-root user: %+v", image)
	}
	c := newContainer(t, "image", image.command)
	c.env = image.env
	c.env["VOLSTREAM_HTTP_TOKEN"], c.env["VOLSTREAM_NATS_TOKEN"] = "for-http", "for-nats"
	c.mountFolder(t, "/data")
	p := c.start(t, nil)
	p.awaitHealthy(t)
	conn := connect(t, p.addresses["VOLSTREAM_NATS_LISTEN"], nats.Token("for-nats"))
	expectSmile(t, conn, func() { sendSampleTicks(t, conn) })
}

func TestBuilderHasTheModulesGo(t *testing.T) {
	module, err := os.ReadFile(repository + "/go.mod")
	check(t, err)
	if builder := readImage(t).builder; !strings.Contains(string(module), "\ngo "+builder+".") {
		t.Errorf("the image is built with Go %s, which go.mod does not name", builder)
	}
}

func TestBuildContextHoldsTheSourceAlone(t *testing.T) {
	text, err := os.ReadFile(repository + "/.dockerignore")
	check(t, err)
	patterns, err := ignorefile.ReadAll(strings.NewReader(string(text)))
	check(t, err)
	ignored := func(path string) bool {
		matches, err := patternmatcher.MatchesOrParentMatches(path, patterns)
		check(t, err)
		return matches
	}
	const sources = `{{if and .Module .Module.Main}}{{range .GoFiles}}{{$.ImportPath}}/{{.}} {{end}}{{range .EmbedFiles}}{{$.ImportPath}}/{{.}} {{end}}{{end}}`
	listed, err := exec.Command("go", "list", "-C", repository, "-deps", "-f", sources, "./cmd/volstream").Output()
	check(t, err)
	needed := strings.Fields(strings.ReplaceAll(string(listed), "github.com/volstream/volstream/", ""))
	if !slices.Contains(needed, "cmd/volstream/main.go") {
		t.Fatalf("go list gave %q", listed)
	}
	for _, path := range append(needed, "go.mod", "go.sum", "LICENSE") {
		if ignored(filepath.FromSlash(path)) {
			t.Errorf(".dockerignore leaves out %s, which the build needs", path)
		}
	}
	for _, path := range []string{".git/config", "deploy/.env", "volstream-data/jetstream", ".tools/influxd"} {
		if !ignored(filepath.FromSlash(path)) {
			t.Errorf(".dockerignore lets %s in", path)
		}
	}
}
