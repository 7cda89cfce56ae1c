package misuse_test

import (
	"context"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/misuse"
	"github.com/collections/collections/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const pkg misuse.Package = "demo"

func TestErrorBeginsWithThePackageAndWrapsItsCause(t *testing.T) {
	err := pkg.Errorf("item %d: %w", 7, io.EOF)
	assert.EqualError(t, err, "demo: item 7: EOF")
	assert.ErrorIs(t, err, io.EOF)
}

func TestNilContextPanics(t *testing.T) {
	assert.PanicsWithError(t, "demo: nil context", func() { pkg.Context(testkit.NilContext) })
	assert.PanicsWithError(t, "demo: nil context", func() { _ = pkg.Err(testkit.NilContext) })
}

func TestErrIsTheContextsAndAllocatesNothing(t *testing.T) {
	live, ended := t.Context(), testkit.Ended()
	assert.NoError(t, pkg.Err(live))
	assert.Equal(t, context.Canceled, pkg.Err(ended))
	assert.Zero(t, testing.AllocsPerRun(100, func() { _, _ = pkg.Err(live), pkg.Err(ended) }))
}
