package failure_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/failure"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestErrorOfAContextMatchesItsErrAndItsCause(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	assert.NoError(t, failure.OfContext(ctx))
	cancel(io.EOF)
	assert.ErrorIs(t, failure.OfContext(ctx), context.Canceled)
	assert.ErrorIs(t, failure.OfContext(ctx), io.EOF)
}

func TestLeavesEndAtTheGivenTypeAndAtAnEmptyWrapper(t *testing.T) {
	opaque, empty := &fs.PathError{Err: io.ErrClosedPipe}, failure.Join()
	tree := failure.Join(fmt.Errorf("read: %w", io.EOF), errors.Join(opaque, empty))
	assert.Equal(t, []error{io.EOF, opaque, empty}, failure.Leaves[*fs.PathError](tree))
	assert.Empty(t, failure.Leaves[*fs.PathError](nil))
}
