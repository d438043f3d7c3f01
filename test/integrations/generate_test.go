package integrations

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

// schema is the part of JSON Schema that drafts 7 and 2020-12 share, since AsyncAPI reads the one
// and OpenAPI the other.
type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Ref         string             `json:"$ref,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        any                `json:"type,omitempty"`
	Format      string             `json:"format,omitempty"`
	Const       any                `json:"const,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Required    []string           `json:"required,omitempty"`
	OneOf       []*schema          `json:"oneOf,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Values      *schema            `json:"additionalProperties,omitempty"`
	Defs        map[string]*schema `json:"$defs,omitempty"`
}

// bodies are the types by the name of their schema, which for a tick or an event is its kind.
var bodies = map[string]any{
	"quote": events.QuoteTick{}, "curve": events.CurveTick{}, "smile": events.Smile{}, "forwards": events.Forwards{},
	"density": events.Density{}, "lmm": events.LMM{}, "alert": events.Alert{}, "reject": events.Reject{}, "notice": events.Notice{},
	"screen": events.Screen{}, "command": events.Command{}, "audit": events.Audit{},
	"cap": events.CapTick{}, "cms": events.CMSTick{}, "spread": events.SpreadTick{}, "instruments": events.Instruments{},
	"caplets": events.Caplets{}, "convexity": events.Convexity{}, "spreadvols": events.SpreadVols{},
	"caplet_query": events.CapletQuery{}, "caplet_answer": events.CapletAnswer{},
	"vol_query": events.VolQuery{}, "vol_answer": events.VolAnswer{}, "vol_batch": events.VolBatch{}, "vol_results": events.VolResults{},
	"book_value":     events.BookValue{},
	"snapshot_query": events.SnapshotQuery{}, "snapshot": events.Snapshot{}, "refusal": events.Refusal{},
}

// refinements say what the Go types cannot: a tick's subject supplies its kind, market and node.
var refinements = map[string]func(*schema){
	"QuoteTick":  func(s *schema) { s.Required = []string{"time", "quotes"} },
	"CapTick":    func(s *schema) { s.Required = []string{"time", "quotes"} },
	"CMSTick":    func(s *schema) { s.Required = []string{"time", "quotes"} },
	"SpreadTick": func(s *schema) { s.Required = []string{"time", "quotes"} },
	"Command":    func(s *schema) { s.Required = []string{"action"} },
	"CurveTick":  func(s *schema) { s.Required = []string{"time", "type", "points"} },
	"Quote": func(s *schema) {
		s.OneOf = requiring("offset", "strike", "width")
		s.AnyOf = requiring("mid", "bid", "ask", "remove")
	},
	"CurvePoint": func(s *schema) { s.AnyOf = requiring("tenor", "date", "start") },
}

// requiring returns a schema for each field, which requires that field.
func requiring(fields ...string) (alternatives []*schema) {
	for _, field := range fields {
		alternatives = append(alternatives, &schema{Required: []string{field}})
	}
	return alternatives
}

// source is what reflection cannot see of package events.
type source struct {
	// comments are by type, and by type.field.
	comments  map[string]string
	constants map[string][]string
}

func readSource(t *testing.T, dir string) *source {
	paths, err := filepath.Glob(filepath.Join(dir, "*.go"))
	if err != nil {
		t.Fatal(err)
	}
	s := &source{comments: map[string]string{}, constants: map[string][]string{}}
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if general, ok := declaration.(*ast.GenDecl); ok {
				for _, spec := range general.Specs {
					s.read(general, spec)
				}
			}
		}
	}
	return s
}

func (s *source) read(declaration *ast.GenDecl, spec ast.Spec) {
	switch spec := spec.(type) {
	case *ast.ValueSpec:
		if name, ok := spec.Type.(*ast.Ident); ok && declaration.Tok == token.CONST {
			text, _ := strconv.Unquote(spec.Values[0].(*ast.BasicLit).Value)
			s.constants[name.Name] = append(s.constants[name.Name], text)
		}
	case *ast.TypeSpec:
		s.comments[spec.Name.Name] = declaration.Doc.Text()
		if structure, ok := spec.Type.(*ast.StructType); ok {
			// One comment often covers the fields that follow it too.
			above := ""
			for _, field := range structure.Fields.List {
				if field.Doc != nil {
					above = field.Doc.Text()
				}
				for _, name := range field.Names {
					s.comments[spec.Name.Name+"."+name.Name] = field.Comment.Text()
					if field.Doc != nil || slices.Contains(word.FindAllString(above, -1), name.Name) {
						s.comments[spec.Name.Name+"."+name.Name] = above
					}
				}
			}
		}
	}
}

var word = regexp.MustCompile(`\w+`)

// describe puts a comment on one line, with the type's fields under their JSON names.
func (s *source) describe(key string, owner reflect.Type) string {
	return word.ReplaceAllStringFunc(strings.Join(strings.Fields(s.comments[key]), " "), func(name string) string {
		// "ATM" and "A" are more often words than fields.
		if field, ok := owner.FieldByName(name); ok && !field.Anonymous && (name != strings.ToUpper(name) || strings.HasSuffix(key, "."+name)) {
			name, _, _ = strings.Cut(field.Tag.Get("json"), ",")
			return "`" + name + "`"
		}
		return name
	})
}

func (s *source) document(name string) *schema {
	defs := map[string]*schema{}
	t := reflect.TypeOf(bodies[name])
	root := s.object(t, defs)
	root.Dialect, root.Title, root.Defs = "https://json-schema.org/draft/2020-12/schema", t.Name(), defs
	return root
}

func schemaName(t reflect.Type) string {
	for name, body := range bodies {
		if reflect.TypeOf(body) == t {
			return name
		}
	}
	return ""
}

func (s *source) object(t reflect.Type, defs map[string]*schema) *schema {
	object := &schema{Type: "object", Description: s.describe(t.Name(), t), Properties: map[string]*schema{}}
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && field.Type.Kind() == reflect.Pointer:
			object.OneOf = append(object.OneOf, s.of(field.Type, defs))
		case field.Anonymous:
			embedded := s.object(field.Type, defs)
			object.Required = append(object.Required, embedded.Required...)
			for name, property := range embedded.Properties {
				object.Properties[name] = property
			}
		case field.Type == reflect.TypeFor[events.Kind]():
			object.Required, object.Properties[name] = append(object.Required, name), &schema{Const: schemaName(t)}
		default:
			property := s.of(field.Type, defs)
			property.Description, object.Properties[name] = s.describe(t.Name()+"."+field.Name, t), property
			if options == "" {
				object.Required = append(object.Required, name)
			}
			if options == "" && field.Type.Kind() == reflect.Slice {
				property.Type = []string{"array", "null"}
			}
		}
	}
	if refine := refinements[t.Name()]; refine != nil {
		refine(object)
	}
	return object
}

func (s *source) of(t reflect.Type, defs map[string]*schema) *schema {
	switch t.Kind() {
	case reflect.Pointer:
		return s.of(t.Elem(), defs)
	case reflect.Slice:
		return &schema{Type: "array", Items: s.of(t.Elem(), defs)}
	case reflect.Map:
		return &schema{Type: "object", Values: s.of(t.Elem(), defs)}
	case reflect.String:
		return &schema{Type: "string", Enum: s.constants[t.Name()]}
	case reflect.Bool:
		return &schema{Type: "boolean"}
	case reflect.Float64:
		return &schema{Type: "number"}
	case reflect.Struct:
		if t == reflect.TypeFor[time.Time]() {
			return &schema{Type: "string", Format: "date-time"}
		}
		if name := schemaName(t); name != "" {
			return &schema{Ref: name + ".json"}
		}
		defs[t.Name()] = s.object(t, defs)
		return &schema{Ref: "#/$defs/" + t.Name()}
	default:
		return &schema{Type: "integer"}
	}
}
