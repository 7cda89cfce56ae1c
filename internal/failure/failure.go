// Package failure builds errors, takes them apart, and logs those that nobody reads.
package failure

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/collections/collections/internal/seam"
)

// OfContext returns nil until ctx ends, and then an error that matches both ctx.Err()
// and the context's cause.
func OfContext(ctx context.Context) error {
	err := seam.Err(ctx)
	if err == nil {
		return nil
	}
	cause := context.Cause(ctx)
	switch {
	case cause == nil:
		return err
	case errors.Is(cause, err):
		return cause
	}
	return fmt.Errorf("%w: %w", err, cause)
}

// Join is like errors.Join, but the result builds its text in linear time however deeply it
// is nested. It keeps errs, none of which may be nil.
func Join(errs ...error) error { return &joinedError{errs} }

type joinedError struct{ parts []error }

func (e *joinedError) Unwrap() []error { return e.parts }

func (e *joinedError) Error() string { return strings.Join(e.appendLines(nil), "\n") }

func (e *joinedError) appendLines(lines []string) []string {
	for _, part := range e.parts {
		if nested, ok := part.(*joinedError); ok { //nolint:errorlint // a wrapper has text of its own
			lines = nested.appendLines(lines)
		} else {
			lines = append(lines, part.Error())
		}
	}
	return lines
}

// Leaves returns the errors in the tree of err that wrap no other, in order. An error of
// type Leaf counts as one of those, whatever it wraps.
func Leaves[Leaf error](err error) []error {
	if err == nil {
		return nil
	}
	return appendLeaves[Leaf](nil, err)
}

func appendLeaves[Leaf error](leaves []error, err error) []error {
	var parts []error
	switch wrapper := err.(type) { //nolint:errorlint // each part is looked at in turn
	case Leaf:
	case interface{ Unwrap() error }:
		parts = []error{wrapper.Unwrap()}
	case interface{ Unwrap() []error }:
		parts = wrapper.Unwrap()
	}
	before := len(leaves)
	for _, part := range parts {
		if part != nil {
			leaves = appendLeaves[Leaf](leaves, part)
		}
	}
	if len(leaves) == before {
		return append(leaves, err)
	}
	return leaves
}
