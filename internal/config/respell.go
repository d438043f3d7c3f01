package config

import (
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/model/period"
)

// plainKey makes Max-Age max_age.
func plainKey(key string) string {
	return strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(lenient.Clean(key)))
}

// respell returns a copy of a value as the YAML library wants it for a type, where people write it
// in other ways that mean one thing: 3%, 25bp, 0,5, Hagan, 2 hours. All else is left to be refused.
func respell(node *yaml.Node, t reflect.Type) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	plain := *node
	switch {
	case node.Kind == yaml.ScalarNode && node.Tag != "!!null" && t != reflect.TypeFor[yaml.Node]():
		plain.Value = respellScalar(unquoted(node), t)
		if plain.Style = 0; t.Kind() != reflect.String {
			plain.Tag = ""
		}
	case node.Kind == yaml.SequenceNode && t.Kind() == reflect.Slice, node.Kind == yaml.MappingNode && t.Kind() == reflect.Map:
		plain.Content = make([]*yaml.Node, len(node.Content))
		for i, child := range node.Content {
			if t.Kind() == reflect.Map && i%2 == 0 {
				plain.Content[i] = respell(child, t.Key())
			} else {
				plain.Content[i] = respell(child, t.Elem())
			}
		}
	}
	return &plain
}

func unquoted(node *yaml.Node) string { return strings.Trim(lenient.Clean(node.Value), "“”‘’") }

// respellZone keeps the letter case of a zone's name, as the zone database depends on it.
func respellZone(node *yaml.Node) string {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return unquoted(node)
}

func respellScalar(text string, t reflect.Type) string {
	lower := strings.ToLower(text)
	n, notNumber := lenient.ParseNumber(text)
	p, notPeriod := lenient.ParsePeriod(text)
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Duration]():
		if notPeriod == nil && p.Months > 0 && lower != text { // to a desk, 3M is three months
			return text
		}
		return respellDuration(lower)
	case notPeriod == nil && (kind == reflect.String || t == reflect.TypeFor[period.Period]()) && lower != "on" && lower != "overnight":
		return p.String()
	case kind == reflect.String:
		return lower
	case notNumber != nil, n.MaybeThousands && n.Mark == ',':
	case kind == reflect.Float64, kind == reflect.Struct: // such a struct is a number or a word
		return strconv.FormatFloat(n.Decimal(), 'g', -1, 64)
	}
	return lower
}

var (
	durationPart  = regexp.MustCompile(`(\d+(?:\.\d+)?) *([a-z]+) *`)
	durationUnits = map[string]string{
		"sec": "s", "second": "s", "min": "m", "minute": "m", "hr": "h", "hour": "h",
	}
)

func respellDuration(text string) string {
	return durationPart.ReplaceAllStringFunc(text, func(part string) string {
		found := durationPart.FindStringSubmatch(part)
		count, unit := found[1], strings.TrimSuffix(found[2], "s")
		if days, err := strconv.ParseFloat(count, 64); err == nil && (found[2] == "d" || unit == "day") {
			return strconv.FormatFloat(24*days, 'f', -1, 64) + "h"
		}
		if short, ok := durationUnits[unit]; ok {
			return count + short
		}
		return count + found[2]
	})
}
