package integrations

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/testenv"
)

var update = flag.Bool("update", false, "write api/schemas")

func inRepository(t *testing.T, path string) string {
	return filepath.Join(testenv.Root(t), filepath.FromSlash(path))
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(inRepository(t, path))
	if err != nil {
		t.Fatal(err)
	}
	return bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
}

func TestSchemasAreCurrent(t *testing.T) {
	source := readSource(t, inRepository(t, "events"))
	for _, kind := range source.constants["Kind"] {
		if bodies[kind] == nil {
			t.Errorf("the kind %s has no schema", kind)
		}
	}
	for name := range bodies {
		path := "api/schemas/" + name + ".json"
		var want bytes.Buffer
		encoder := json.NewEncoder(&want)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		if err := encoder.Encode(source.document(name)); err != nil {
			t.Fatal(err)
		}
		if *update {
			if err := os.WriteFile(inRepository(t, path), want.Bytes(), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if !bytes.Equal(read(t, path), want.Bytes()) {
			t.Errorf("%s is out of date: run go generate ./test/integrations", path)
		}
	}
}

// validator checks bodies against the shipped schemas, by their paths under api/.
type validator struct {
	t        *testing.T
	compiler *jsonschema.Compiler
}

func newValidator(t *testing.T) validator {
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	return validator{t, compiler}
}

func (v validator) check(path string, body []byte) error {
	compiled, err := v.compiler.Compile(inRepository(v.t, "api/"+path))
	if err != nil {
		v.t.Fatal(err)
	}
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(body))
	if err != nil {
		return err
	}
	if err := compiled.Validate(value); err != nil {
		return err
	}
	// A schema must allow the fields of later releases, so the type stands in to refuse those it lacks.
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	return decoder.Decode(reflect.New(reflect.TypeOf(bodies[strings.TrimSuffix(filepath.Base(path), ".json")])).Interface())
}

func TestRealTicksFitTheirSchemas(t *testing.T) {
	v := newValidator(t)
	for _, tick := range testenv.Ticks(t, "eur-2016-02-29.jsonl") {
		path := "schemas/curve.json"
		if _, ok := tick.(*events.QuoteTick); ok {
			path = "schemas/quote.json"
		}
		body, err := codec.Append(nil, tick)
		if err != nil || v.check(path, body) != nil {
			t.Fatalf("%s: %v %v", body, err, v.check(path, body))
		}
	}
}

func TestTheSchemasRefuseBadTicks(t *testing.T) {
	v := newValidator(t)
	const good = `{"time":"2025-02-10T16:00:00Z","type":"normal","quotes":[{"offset":0,"mid":0.009}]}`
	if err := v.check("schemas/quote.json", []byte(good)); err != nil {
		t.Fatal(err)
	}
	for old, bad := range map[string]string{
		`"normal"`: `"black"`, `T16:00:00Z`: ``, `,"mid":0.009`: ``, `"offset":0`: `"offset":0,"strike":0.04`, `{"time"`: `{"kind":"curve","time"`,
	} {
		if body := strings.Replace(good, old, bad, 1); v.check("schemas/quote.json", []byte(body)) == nil {
			t.Errorf("%s fits", body)
		}
	}
}

func TestTheManualNamesEveryField(t *testing.T) {
	source, manual := readSource(t, inRepository(t, "events")), string(read(t, "docs/events.md"))
	for _, kind := range []string{"smile", "forwards", "density", "alert", "reject", "notice"} {
		root := source.document(kind)
		root.Defs[kind] = root
		for owner, object := range root.Defs {
			for name := range object.Properties {
				if !strings.Contains(manual, name+"`") {
					t.Errorf("docs/events.md lacks %s of %s", name, owner)
				}
			}
		}
	}
}
