package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

func parseDocument(text []byte) (*yaml.Node, error) {
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	switch err := decoder.Decode(&document); {
	case errors.Is(err, io.EOF):
		return &document, nil
	case err != nil:
		return nil, errors.New(strings.TrimPrefix(err.Error(), "yaml: "))
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("line %d: a second document follows the ---: keep all settings in one", second.Line)
	}
	return document.Content[0], nil
}

// keyLines remembers the line on which each key, such as smile.beta, was last set. The YAML library
// can refuse unknown keys or decode over existing values part by part, but not both, so keyLines walks
// the structs itself and leaves only the values to the library.
type keyLines map[string]int

func (l keyLines) decode(node *yaml.Node, target any) error {
	return l.decodeStruct(node, reflect.ValueOf(target).Elem(), "")
}

func (l keyLines) decodeStruct(node *yaml.Node, target reflect.Value, prefix string) error {
	fields := fieldsByKey(target)
	return eachKey(node, strings.TrimSuffix(prefix, "."), plainKey, func(key, value *yaml.Node) error {
		name := plainKey(key.Value)
		path := prefix + name
		field, known := fields[name]
		if !known {
			return fmt.Errorf("line %d: unknown key %.60q: the keys here are %s", key.Line, prefix+key.Value, strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
		}
		l[path] = key.Line
		if isSection(field) {
			return l.decodeStruct(value, field, path+".")
		}
		if err := decodeValue(value, field); err != nil {
			return fmt.Errorf("line %d: %s %w", value.Line, path, err)
		}
		if name == "time_zone" {
			field.SetString(respellZone(value))
		}
		return nil
	})
}

func fieldsByKey(target reflect.Value) map[string]reflect.Value {
	fields := map[string]reflect.Value{}
	for i := range target.NumField() {
		key, options, _ := strings.Cut(target.Type().Field(i).Tag.Get("yaml"), ",")
		if options == "inline" {
			maps.Copy(fields, fieldsByKey(target.Field(i)))
		} else if key != "" && key != "-" {
			fields[key] = target.Field(i)
		}
	}
	return fields
}

// isSection tells a struct of settings from one that is a single value.
func isSection(field reflect.Value) bool {
	return field.Kind() == reflect.Struct && field.Type() != reflect.TypeFor[yaml.Node]() &&
		!field.Addr().Type().Implements(reflect.TypeFor[yaml.Unmarshaler]()) && len(fieldsByKey(field)) > 0
}

// decodeValue replaces the field whole, so that a market's list or table never mixes with the defaults'.
func decodeValue(node *yaml.Node, field reflect.Value) error {
	if node.Tag == "!!null" && field.Kind() != reflect.Pointer && field.Kind() != reflect.Map && field.Kind() != reflect.Struct {
		return errors.New("has no value")
	}
	field.SetZero()
	err := respell(node, field.Type()).Decode(field.Addr().Interface())
	if value := reflect.Indirect(field); err == nil && value.CanFloat() && (math.IsNaN(value.Float()) || math.IsInf(value.Float(), 0)) {
		return errors.New("must be a finite number")
	}
	if errors.As(err, new(*yaml.TypeError)) {
		return fmt.Errorf("must be %s", describe(field.Type()))
	}
	if err != nil {
		return fmt.Errorf("is not valid: %w", err)
	}
	return nil
}

func describe(t reflect.Type) string {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Duration]():
		return "a duration, such as 90s, 15m or 24h"
	case kind == reflect.Pointer:
		return describe(t.Elem())
	case kind == reflect.Slice:
		return "a list, each item " + describe(t.Elem())
	case kind == reflect.Map:
		return "a table of keys, each with " + describe(t.Elem())
	case kind == reflect.Bool:
		return "true or false"
	case kind == reflect.Float64:
		return "a number, such as 0.03, 3% or 300bp"
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return "a whole number"
	default:
		return "a single value"
	}
}

// eachKey visits the pairs of a mapping, which may be empty or an alias of another. No two
// keys may have one spelling.
func eachKey(node *yaml.Node, name string, spelling func(string) string, visit func(key, value *yaml.Node) error) error {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if node.IsZero() || node.Tag == "!!null" {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: %s", node.Line, strings.TrimSpace(name+" expects keys with values, each like key: value"))
	}
	seen := map[string]int{}
	for i := 0; i < len(node.Content); i += 2 {
		key := node.Content[i]
		if first, twice := seen[spelling(key.Value)]; twice {
			return fmt.Errorf("line %d: %.60q is already set on line %d", key.Line, key.Value, first)
		}
		seen[spelling(key.Value)] = key.Line
		if err := visit(key, node.Content[i+1]); err != nil {
			return err
		}
	}
	return nil
}

// locate gives a section's validation error, which starts with a key, the line of that key, or of the
// nearest enclosing one that the file has.
func (l keyLines) locate(section string, err error) error {
	if err == nil {
		return nil
	}
	key, _, _ := strings.Cut(err.Error(), " ")
	path := section + "." + strings.TrimSuffix(key, ":")
	for l[path] == 0 && path != section {
		path = path[:strings.LastIndex(path, ".")]
	}
	return fmt.Errorf("line %d: %s.%w", l[path], section, err)
}
