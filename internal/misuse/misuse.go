// Package misuse raises the library's panics for wrong use. Each value is an
// error whose text begins with the name of the package that was misused.
package misuse

import (
	"context"
	"fmt"

	"github.com/collections/collections/internal/seam"
)

// Package is the name of a public package, such as "queue".
type Package string

// Errorf formats an error that begins with the package's name. It supports %w.
func (p Package) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", p, fmt.Errorf(format, args...))
}

// Context panics if ctx is nil.
func (p Package) Context(ctx context.Context) {
	if ctx == nil {
		panic(nilContextError(p))
	}
}

// Err returns ctx.Err(), and panics if ctx is nil.
func (p Package) Err(ctx context.Context) error {
	p.Context(ctx)
	return seam.Err(ctx)
}

// nilContextError is a type, not a formatted error, so that Context can be inlined.
type nilContextError string

func (p nilContextError) Error() string { return string(p) + ": nil context" }
