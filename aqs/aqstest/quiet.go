package aqstest

import (
	"reflect"
	"sync"
	"testing"
	"unsafe"
)

// A quietT is the parent of one run's T. A search needs runs that fail without failing the
// test, and that log without printing. Package testing has no way to make such a T, except
// that a new(testing.T) has no parent to tell. This file fills in the private fields that
// give it a name and keep its output.
type quietT struct {
	*testing.T
	mu     *sync.RWMutex
	output *[]byte // nil if T is the real test
}

// newQuietT returns a quietT with the name of t. On a release of Go whose fields are not
// known, it returns t itself, and so every run prints what it logs.
func newQuietT(t *testing.T) quietT {
	quiet := new(testing.T)
	fields := reflect.ValueOf(quiet).Elem()
	name, mu, output := field[string](fields, "name"), field[sync.RWMutex](fields, "mu"), field[[]byte](fields, "output")
	// In a fuzz test, package testing reports a panic as a failure instead of ending the
	// process. That is the only way to survive one in a cleanup function.
	survivesPanics := field[bool](allocate(fields, "tstate"), "isFuzzing")
	destination := settable(allocate(fields, "o"), "c")
	common := settable(fields, "common")
	if name == nil || mu == nil || output == nil || survivesPanics == nil ||
		!destination.IsValid() || !common.IsValid() || destination.Type() != common.Addr().Type() {
		return quietT{T: t}
	}
	*name, *survivesPanics = t.Name(), true
	destination.Set(common.Addr())
	return quietT{quiet, mu, output}
}

// logged returns what the run has logged.
func (q quietT) logged() string {
	if q.output == nil {
		return ""
	}
	q.mu.RLock()
	defer q.mu.RUnlock()
	return string(*q.output)
}

// settable returns a field of the struct v, or the zero Value if there is none.
func settable(v reflect.Value, name string) reflect.Value {
	if v.Kind() != reflect.Struct {
		return reflect.Value{}
	}
	f := v.FieldByName(name)
	if !f.IsValid() {
		return f
	}
	return reflect.NewAt(f.Type(), unsafe.Pointer(f.UnsafeAddr())).Elem()
}

// field returns the address of a field of the struct v, or nil if it has none of type F.
func field[F any](v reflect.Value, name string) *F {
	f := settable(v, name)
	if !f.IsValid() {
		return nil
	}
	p, _ := reflect.TypeAssert[*F](f.Addr())
	return p
}

// allocate points a field of the struct v at a new value, and returns that value.
func allocate(v reflect.Value, name string) reflect.Value {
	f := settable(v, name)
	if f.Kind() != reflect.Pointer {
		return reflect.Value{}
	}
	f.Set(reflect.New(f.Type().Elem()))
	return f.Elem()
}
