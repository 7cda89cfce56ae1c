package detached_test

import (
	"context"
	"runtime/pprof"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestItKeepsTheValuesAndEndsWithTheLifetimeOnly(t *testing.T) {
	type key struct{}
	request := context.WithValue(testkit.Ended(), key{}, 7)
	lifetime, end := context.WithCancel(context.Background())
	ctx := detached.New(lifetime, detached.New(lifetime, request))
	assert.Same(t, request, ctx.Values)
	assert.Equal(t, 7, ctx.Value(key{}))

	child, cancel := context.WithCancel(ctx)
	defer cancel()
	assert.NoError(t, child.Err())
	end()
	assert.ErrorIs(t, child.Err(), context.Canceled, "at once, so with no goroutine in between")
}

// countingContext counts the look-ups that reach it.
type countingContext struct {
	context.Context
	lookups int
}

func (c *countingContext) Value(key any) any {
	c.lookups++
	return c.Context.Value(key)
}

func TestCachedLabelsAreFoundWithoutWalkingTheChain(t *testing.T) {
	request := &countingContext{Context: pprof.WithLabels(context.Background(), pprof.Labels("job", "resize"))}
	ctx := detached.New(context.Background(), request)
	ctx.CacheLabels()
	job, _ := pprof.Label(ctx, "job")
	assert.Equal(t, "resize", job)
	assert.True(t, detached.HasLabels(ctx))
	assert.False(t, detached.HasLabels(context.Background()))
	assert.Equal(t, 1, request.lookups)
}

func TestAChildEndsWithItsParentAndSkipsTheLibrarysLayers(t *testing.T) {
	request, owner := context.WithValue(context.Background(), new(int), 7), new(int)
	parent, cancel := detached.Child(request)
	parent.Owner = owner
	child, cancelChild := detached.Child(parent)
	defer cancelChild(nil)
	assert.Same(t, request, child.Values)
	assert.Same(t, owner, context.WithoutCancel(child).Value(owner))
	assert.Nil(t, child.Value(new(int)))

	cancel(assert.AnError)
	assert.Equal(t, assert.AnError, context.Cause(child))
}
