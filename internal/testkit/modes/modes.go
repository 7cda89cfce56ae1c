// Package modes runs a test in both fairness modes.
package modes

import (
	"testing"
	"testing/synctest"

	"github.com/collections/collections/aqs"
)

// Mode is a fairness mode.
type Mode struct {
	Fair   bool
	Option aqs.Option
}

// Each runs f as the subtests "default" and "fair".
func Each(t *testing.T, f func(t *testing.T, m Mode)) {
	t.Helper()
	t.Run("default", func(t *testing.T) { f(t, Mode{}) })
	t.Run("fair", func(t *testing.T) { f(t, Mode{Fair: true, Option: aqs.Fair()}) })
}

// EachInBubble is Each with a synctest bubble around f.
func EachInBubble(t *testing.T, f func(t *testing.T, m Mode)) {
	t.Helper()
	Each(t, func(t *testing.T, m Mode) {
		synctest.Test(t, func(t *testing.T) { f(t, m) })
	})
}
