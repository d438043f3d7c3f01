package gateway

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/volstream/volstream/internal/testenv"
)

// samples cover every operation, with every documented parameter.
var samples = map[string]int{
	"/v1/markets":                 200,
	"/v1/history/fields":          200,
	base:                          200,
	base + "/smiles":              200,
	base + "/smiles/1Y/1Y":        200,
	base + "/smiles/1Y/soon":      400,
	base + "/lmm":                 200,
	"/v1/markets/EUR/lmm":         404,
	base + "/forwards":            200,
	base + "/densities":           200,
	base + "/alerts?state=firing": 200,
	base + "/rejects":             200,

	base + "/vol?expiry=42M&tenor=3Y&offset=0.005&shift=0.01&quote_sensitivities=true": 200,
	base + "/vol?expiry=50Y&tenor=3Y&strike=-0.001&shift=0":                            200,
	base + "/vol?expiry=1Y&tenor=1Y&strike=-0.1":                                       422,

	"POST " + base + `/vol {"queries":[{"expiry":"1Y","tenor":"2Y"},{"expiry":"1Y"}]}`: 200,
	"POST " + base + `/vol {"queries":[{}` + strings.Repeat(",{}", 500) + `]}`:         413,

	base + "/screen": 200,
	base + "/pins":   200,
	base + "/audit?from=2025-01-01&to=2999-01-01&limit=9": 200,
	base + "/snapshots":        200,
	base + "/snapshots/kept":   200,
	base + "/cube?format=json": 200,
	"/v1/access":               200,

	"PUT " + base + `/pins/1Y/1Y {"atm":0.0099}`: 200,
	"DELETE " + base + "/pins/1Y/1Y":             200,
	"POST " + base + "/suspects/a/accept":        200,
	"POST " + base + "/suspects/gone/dismiss":    404,
	"PUT " + base + "/mutes/broker":              200,
	"DELETE " + base + "/mutes/broker":           200,
	"DELETE " + base + "/smiles/1Y/soon":         400,
	"DELETE /v1/markets/EUR":                     404,
	"PUT " + base + "/snapshots/noon":            200,
	"DELETE " + base + "/snapshots/spare":        200,

	base + "/history": 200,
	base + "/history?expiry=1Y&tenor=1Y&fields=atm,nu&from=2025-01-01&to=2026-01-01&points=4&format=json": 200,
	base + "/history/alerts?expiry=1Y&tenor=1Y&from=2025-01-01&to=2026-01-01&limit=9&format=json":         200,
}

func init() {
	for _, past := range []string{"snapshot=kept", "at=2026-01-01"} {
		for _, route := range []string{"/smiles?", "/smiles/1Y/1Y?", "/lmm?", "/forwards?", "/cube?", "/vol?expiry=1Y&tenor=1Y&"} {
			samples[base+route+past] = 200
		}
		samples["POST "+base+"/vol?"+past+` {"queries":[{"expiry":"1Y","tenor":"2Y"}]}`] = 200
	}
}

type description struct {
	root     any
	path     string
	compiler *jsonschema.Compiler
}

func loadDescription(t *testing.T) *description {
	t.Helper()
	d := &description{path: filepath.Join(testenv.Root(t), "api", "openapi.yaml"), compiler: jsonschema.NewCompiler()}
	text, err := os.ReadFile(d.path)
	if err == nil {
		err = yaml.Unmarshal(text, &d.root)
	}
	if err != nil {
		t.Fatal(err)
	}
	closeObjects(d.root)
	d.compiler.AssertFormat()
	if err := d.compiler.AddResource(d.path, d.root); err != nil {
		t.Fatal(err)
	}
	return d
}

// closeObjects makes a field that the description leaves out an error. Clients must allow new
// fields, so the published description does not.
func closeObjects(node any) {
	switch node := node.(type) {
	case map[string]any:
		if node["properties"] != nil {
			node["additionalProperties"] = false
		}
		for _, child := range node {
			closeObjects(child)
		}
	case []any:
		for _, child := range node {
			closeObjects(child)
		}
	}
}

// object returns what lies at some keys, following a reference there, and where it lies.
func (d *description) object(keys ...string) (map[string]any, []string) {
	node, _ := d.root.(map[string]any)
	for _, key := range keys {
		node, _ = node[key].(map[string]any)
	}
	if ref, ok := node["$ref"].(string); ok {
		return d.object(strings.Split(ref, "/")[1:]...)
	}
	return node, keys
}

// parameters lists an operation's, each as "METHOD PATH NAME", and the operation itself with no name.
func (d *description) parameters(method, path string) []string {
	list := []string{method + " " + path + " "}
	operation, _ := d.object("paths", path, strings.ToLower(method))
	parameters, _ := operation["parameters"].([]any)
	for _, item := range parameters {
		parameter := item.(map[string]any)
		if ref, ok := parameter["$ref"].(string); ok {
			parameter, _ = d.object(strings.Split(ref, "/")[1:]...)
		}
		list = append(list, list[0]+parameter["name"].(string))
	}
	return list
}

func TestOpenAPIListsEveryRouteAndParameter(t *testing.T) {
	gateway, api := New(Options{}), loadDescription(t)
	paths, _ := api.object("paths")
	if documented, served := slices.Sorted(maps.Keys(paths)), slices.Sorted(maps.Keys(gateway.routes())); !slices.Equal(documented, served) {
		t.Errorf("documented %q\nserved %q", documented, served)
	}
	documented, tried := map[string]bool{}, map[string]bool{}
	for path, methods := range gateway.routes() {
		for method := range methods {
			for _, parameter := range api.parameters(method, path) {
				documented[parameter] = true
			}
		}
	}
	for target := range samples {
		request := requestFor(target)
		_, path := gateway.mux.Handler(request)
		for _, name := range append(slices.Collect(maps.Keys(request.URL.Query())), "") {
			tried[request.Method+" "+path+" "+name] = true
		}
	}
	if !maps.Equal(documented, tried) {
		t.Errorf("documented %q\ntried %q", slices.Sorted(maps.Keys(documented)), slices.Sorted(maps.Keys(tried)))
	}
}

func TestOpenAPIDescribesRealAnswers(t *testing.T) {
	d, api := controlledDesk(t), loadDescription(t)
	d.feedInstruments()
	fetch[any](d, "PUT "+base+"/snapshots/kept")
	fetch[any](d, "PUT "+base+"/snapshots/spare")
	for target, status := range samples {
		answer, request := d.ask(target), requestFor(target)
		if answer.Code != status || answer.Body.String() == "[]\n" {
			t.Errorf("%.100s: got %d %.200s, want %d with something to check", target, answer.Code, answer.Body, status)
			continue
		}
		_, path := d.mux.Handler(request)
		_, keys := api.object("paths", path, strings.ToLower(request.Method), "responses", strconv.Itoa(status))
		pointer := ""
		for _, key := range append(keys, "content", "application/json", "schema") {
			pointer += "/" + strings.ReplaceAll(key, "/", "~1")
		}
		schema, err := api.compiler.Compile(api.path + "#" + pointer)
		if err != nil {
			t.Fatalf("%.100s: %v", target, err)
		}
		body, err := jsonschema.UnmarshalJSON(answer.Body)
		if err == nil {
			err = schema.Validate(body)
		}
		if err != nil {
			t.Errorf("%.100s: %.1000s", target, err)
		}
	}
}
