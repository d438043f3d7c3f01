package api

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"testing"
)

func listingOf(t *testing.T, source string) *listing {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "p.go", "package p;"+source, 0)
	check(t, err)
	p, err := new(types.Config).Check(module+"p", files, []*ast.File{file}, nil)
	check(t, err)
	l := newListing()
	l.addPackage(p)
	return l
}

func TestOnlyIncompatibleChangesLoseALine(t *testing.T) {
	const breaks, keeps = true, false
	for _, change := range []struct {
		isBreak       bool
		before, after string
	}{
		{breaks, "func F() {}", "func G() {}"},
		{breaks, "func F(int) {}", "func F(int, ...int) {}"},
		{breaks, "func F(...int) {}", "func F([]int) {}"},
		{breaks, "func F() {}", "func F() error { return nil }"},
		{breaks, "func F[T any]() {}", "func F[T comparable]() {}"},
		{breaks, "func F[T ~int | string]() {}", "func F[T int | string]() {}"},
		{breaks, "const C = 1", "const C = 2"},
		{breaks, "const C = 1", "const C int = 1"},
		{breaks, "const C = 0.5", "var C = 0.5"},
		{breaks, "var V chan int", "var V <-chan int"},
		{breaks, "type T int", "type T string"},
		{breaks, "type t struct{ A int }; type T = t", "type t struct{}; type T = t"},
		{breaks, "type T = int", "type T int"},
		{breaks, "type T struct{ A int }", "type T struct{ a int }"},
		{breaks, "type T struct{ A [2]int }", "type T struct{ A [3]int }"},
		{breaks, "type T struct{ A int }", "type T struct{ A int; b []int }"},
		{breaks, "type T struct{ A int }", "type T struct{ e }; type e struct{ A int }"},
		{breaks, "type T struct{ *e }; type e struct{ A int }", "type T struct{ *e }; type e struct{}"},
		{breaks, "type T struct{ e }; type e int; func (e) M() {}", "type T struct{ e }; type e int"},
		{breaks, "type T int; func (T) M() {}", "type T int; func (*T) M() {}"},
		{breaks, "type I interface{ M() }", "type I interface{ M(); N() }"},
		{breaks, "type I interface{ M() }", "type I interface{ M(); n() }"},
		{breaks, "type I interface{ M(); n() }", "type I interface{ n() }"},

		{keeps, "func F() {}", "func F() {}; func G() {}"},
		{keeps, "func F(a func(b byte)) {}", "func F(c func(d uint8)) {}"},
		{keeps, "func F[T any](T) {}", "func F[U interface{}](U) {}"},
		{keeps, "type T int; func F(T) {}", "type T int; type U = T; func F(U) {}"},
		{keeps, "type T struct{ A, B int }", "type T struct{ B, A, C int }"},
		{keeps, "type T struct{ e }; type e struct{ A int }", "type T struct{ A int }"},
		{keeps, "type T struct{ A int }; func F(T) {}", "type t struct{ A int }; type T = t; func F(t) {}"},
		{keeps, "type T int; func (*T) M() {}", "type T int; func (T) M() {}"},
		{keeps, "type I interface{ M(); n() }", "type I interface{ M(); N(); n() }"},
	} {
		after, lost := listingOf(t, change.after), ""
		for line := range listingOf(t, change.before).lines {
			if !after.holds(line) {
				lost = line
			}
		}
		if (lost != "") != change.isBreak {
			t.Errorf("from %q to %q loses the line %q", change.before, change.after, lost)
		}
	}
}
