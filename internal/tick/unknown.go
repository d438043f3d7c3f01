package tick

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/volstream/volstream/events"
)

// maxUnknownFields bounds what unknownFields returns, and maxFieldName the length of each name.
const (
	maxUnknownFields = 16
	maxFieldName     = 64
)

// shape holds the fields of a JSON object, each with the shape of any objects in its value.
type shape map[string]shape

var shapes sync.Map // by reflect.Type

func shapeOf(t reflect.Type) shape {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	fields := shape{}
	for field := range t.Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" {
			fields[name] = shapeOf(field.Type)
		}
	}
	return fields
}

// unknownFields lists the names in a tick's body that decoding it into the event passed over. The body
// must be the valid JSON that the event came from.
func unknownFields(body []byte, event events.Event) (unknown []string) {
	t := reflect.TypeOf(event)
	root, found := shapes.Load(t)
	if !found {
		root, _ = shapes.LoadOrStore(t, shapeOf(t))
	}
	// Each open object has its own shape and that of its latest value. Inside an unknown value both are nil.
	type object struct{ fields, value shape }
	open := append(make([]object, 0, 4), object{value: root.(shape)})
	var text []byte
	for at := 0; at < len(body) && len(open) > 0; at++ {
		switch inside := &open[len(open)-1]; body[at] {
		case '{':
			open = append(open, object{fields: inside.value})
		case '}':
			open = open[:len(open)-1]
		case '"':
			text = stringAt(body[at+1:])
			at += len(text) + 1
		case ':':
			var known bool
			inside.value, known = inside.fields.find(text)
			if !known && inside.fields != nil && len(unknown) < maxUnknownFields {
				unknown = withName(unknown, text)
			}
		}
	}
	return unknown
}

// find matches a name in any letter case, as encoding/json does.
func (s shape) find(name []byte) (shape, bool) {
	if value, found := s[string(name)]; found {
		return value, true
	}
	value, found := s[string(bytes.ToLower(name))]
	return value, found
}

// stringAt returns a JSON string up to its closing quote, with its escapes as they are.
func stringAt(rest []byte) []byte {
	for i := 0; i < len(rest); i++ {
		switch rest[i] {
		case '\\':
			i++
		case '"':
			return rest[:i]
		}
	}
	return rest
}

func withName(names []string, text []byte) []string {
	name := strings.ToValidUTF8(string(text[:min(len(text), maxFieldName)]), "")
	if slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}
