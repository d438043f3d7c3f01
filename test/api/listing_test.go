package api

import (
	"fmt"
	"go/constant"
	"go/types"
	"iter"
	"slices"
	"strings"
)

const module = "github.com/volstream/volstream/"

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

// listing describes an API in lines such that a compatible change only adds some, as Go's own api/*.txt do.
// They leave out what no program depends on, such as the names of parameters and the order of fields.
type listing struct {
	lines map[string]bool
	// implied are weaker lines that also hold: a value's method, for one, is its pointer's too.
	implied map[string]bool
	// aliases give the exported names of internal types, under which those are listed.
	aliases map[types.Type]string
	// unnameable are the lines with a type that another module cannot name.
	unnameable []string
	// metUnnameable is set while such a line is being spelt.
	metUnnameable bool
}

func newListing() *listing {
	return &listing{lines: map[string]bool{}, implied: map[string]bool{}, aliases: map[types.Type]string{}}
}

func (l *listing) holds(line string) bool { return l.lines[line] || l.implied[line] }

func (l *listing) add(words ...string) {
	line := strings.Join(words, " ")
	l.lines[line] = true
	if l.metUnnameable {
		l.unnameable = append(l.unnameable, line)
	}
	l.metUnnameable = false
}

func (l *listing) imply(words ...string) { l.implied[strings.Join(words, " ")] = true }

func nameOf(o types.Object) string {
	if o.Pkg() == nil {
		return o.Name()
	}
	return strings.TrimPrefix(o.Pkg().Path(), module) + "." + o.Name()
}

func isHidden(t *types.Named) bool {
	o := t.Obj()
	return o.Pkg() != nil && (!o.Exported() || isInternal(o.Pkg().Path()))
}

func (l *listing) addPackage(p *types.Package) {
	for _, name := range p.Scope().Names() {
		if o, ok := p.Scope().Lookup(name).(*types.TypeName); ok && o.Exported() {
			if target, ok := types.Unalias(o.Type()).(*types.Named); ok && isHidden(target) {
				l.aliases[target] = nameOf(o)
			}
		}
	}
	for _, name := range p.Scope().Names() {
		o := p.Scope().Lookup(name)
		if !o.Exported() {
			continue
		}
		switch o := o.(type) {
		case *types.Const:
			value := o.Val().ExactString()
			if o.Val().Kind() == constant.Float {
				nearest, _ := constant.Float64Val(o.Val())
				value = fmt.Sprint(nearest)
			}
			l.add(nameOf(o), "const", l.spell(o.Type()), "=", value)
		case *types.Var:
			l.add(nameOf(o), "var", l.spell(o.Type()))
		case *types.Func:
			l.add(nameOf(o), "func"+l.signature(o.Signature()))
		case *types.TypeName:
			l.addType(o)
		}
	}
}

func (l *listing) addType(o *types.TypeName) {
	name := nameOf(o)
	named, _ := types.Unalias(o.Type()).(*types.Named)
	if o.IsAlias() && l.aliases[named] != name {
		l.add(name, "type =", l.spell(o.Type()))
		return
	}
	kind := "type" + l.typeParams(named.TypeParams())
	switch underlying := named.Underlying().(type) {
	case *types.Struct:
		l.add(name, kind, "struct")
		l.addFields(name, named, underlying, map[*types.Struct]bool{})
	case *types.Interface:
		// Others may implement an interface that has no unexported method, so that one may not gain any.
		if slices.ContainsFunc(slices.Collect(underlying.Methods()), func(m *types.Func) bool { return !m.Exported() }) {
			l.add(name, kind, "sealed interface")
		} else {
			l.add(name, kind, l.spell(underlying))
			l.imply(name, kind, "sealed interface")
		}
	default:
		l.add(name, kind, l.spell(underlying))
	}
	if !types.IsInterface(named) && types.Comparable(named) {
		l.add(name, "comparable")
	}
	l.addMethods(name, named)
}

// addFields lists the fields of s, which is outer's own struct or one that it embeds.
func (l *listing) addFields(name string, outer *types.Named, s *types.Struct, seen map[*types.Struct]bool) {
	seen[s] = true
	for field := range s.Fields() {
		found, path, _ := types.LookupFieldOrMethod(outer, true, nil, field.Name())
		if field.Exported() && found == field {
			selector, fieldType := name+"."+field.Name(), l.spell(field.Type())
			if len(path) > 1 {
				l.add(selector, "promoted field", fieldType)
			} else {
				l.add(selector, "field", fieldType)
				l.imply(selector, "promoted field", fieldType)
			}
		}
		inner := field.Type().Underlying()
		if pointer, ok := inner.(*types.Pointer); ok {
			inner = pointer.Elem().Underlying()
		}
		if embedded, ok := inner.(*types.Struct); ok && field.Embedded() && !seen[embedded] {
			l.addFields(name, outer, embedded, seen)
		}
	}
}

func (l *listing) addMethods(name string, named *types.Named) {
	ofValue := types.NewMethodSet(named)
	all := ofValue
	if !types.IsInterface(named) {
		all = types.NewMethodSet(types.NewPointer(named))
	}
	for selection := range all.Methods() {
		method := selection.Obj().(*types.Func)
		if !method.Exported() {
			continue
		}
		selector, signature := name+"."+method.Name(), l.signature(method.Signature())
		if ofValue.Lookup(nil, method.Name()) == nil {
			l.add(selector, "pointer method"+signature)
		} else {
			l.add(selector, "method"+signature)
			l.imply(selector, "pointer method"+signature)
		}
	}
}

// spell writes a type so that identical types read the same.
func (l *listing) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return types.Typ[t.Kind()].Name()
	case *types.Named:
		if alias, ok := l.aliases[t]; ok {
			return alias
		}
		if isHidden(t) {
			l.metUnnameable = true
		}
		if t.TypeArgs().Len() > 0 {
			return nameOf(t.Obj()) + "[" + join(t.TypeArgs().Types(), ", ", l.spell) + "]"
		}
		return nameOf(t.Obj())
	case *types.TypeParam:
		return fmt.Sprint("$", t.Index())
	case *types.Pointer:
		return "*" + l.spell(t.Elem())
	case *types.Slice:
		return "[]" + l.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), l.spell(t.Elem()))
	case *types.Map:
		return "map[" + l.spell(t.Key()) + "]" + l.spell(t.Elem())
	case *types.Chan:
		return [...]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}[t.Dir()] + l.spell(t.Elem())
	case *types.Signature:
		return "func" + l.signature(t)
	case *types.Struct:
		return "struct{" + join(t.Fields(), "; ", func(f *types.Var) string { return f.Name() + " " + l.spell(f.Type()) }) + "}"
	case *types.Union:
		return join(t.Terms(), " | ", func(term *types.Term) string {
			if term.Tilde() {
				return "~" + l.spell(term.Type())
			}
			return l.spell(term.Type())
		})
	case *types.Interface:
		if t.Empty() {
			return "any"
		}
		members := join(t.Methods(), "; ", func(m *types.Func) string { return m.Name() + l.signature(m.Signature()) })
		if !t.IsMethodSet() {
			members = strings.TrimSuffix(join(t.EmbeddedTypes(), "; ", l.spell)+"; "+members, "; ")
		}
		return "interface{" + members + "}"
	default:
		panic(fmt.Sprintf("no spelling for a %T", t))
	}
}

func (l *listing) signature(s *types.Signature) string {
	spell := func(v *types.Var) string {
		if s.Variadic() && v == s.Params().At(s.Params().Len()-1) {
			return "..." + strings.TrimPrefix(l.spell(v.Type()), "[]")
		}
		return l.spell(v.Type())
	}
	text := l.typeParams(s.TypeParams()) + "(" + join(s.Params().Variables(), ", ", spell) + ")"
	switch results := join(s.Results().Variables(), ", ", spell); s.Results().Len() {
	case 0:
		return text
	case 1:
		return text + " " + results
	default:
		return text + " (" + results + ")"
	}
}

func (l *listing) typeParams(list *types.TypeParamList) string {
	if list.Len() == 0 {
		return ""
	}
	return "[" + join(list.TypeParams(), ", ", func(p *types.TypeParam) string { return l.spell(p.Constraint()) }) + "]"
}

func join[T any](items iter.Seq[T], separator string, spell func(T) string) string {
	var texts []string
	for item := range items {
		texts = append(texts, spell(item))
	}
	return strings.Join(texts, separator)
}
