package pool_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

func minimal() config {
	return config{MaxSize: 1, New: func(context.Context) (int, error) { return 0, nil }}
}

func TestABadConfigIsAnErrorThatNamesTheField(t *testing.T) {
	for _, c := range []struct {
		field string
		spoil func(*config)
	}{
		{"New", func(c *config) { c.New = nil }},
		{"MaxSize", func(c *config) { c.MaxSize = 0 }},
		{"MaxSize", func(c *config) { c.MaxSize = -1 }},
		{"MinIdle", func(c *config) { c.MinIdle = -1 }},
		{"MinIdle", func(c *config) { c.MinIdle = 2 }},
		{"MaxWaiters", func(c *config) { c.MaxWaiters = -1 }},
		{"ValidateAfter", func(c *config) { c.ValidateAfter = -1 }},
		{"MaxIdleTime", func(c *config) { c.MaxIdleTime = -1 }},
		{"MaxLifetime", func(c *config) { c.MaxLifetime = -1 }},
		{"LeakThreshold", func(c *config) { c.LeakThreshold = -1 }},
		{"LeakThreshold .*OnLeak", func(c *config) { c.LeakThreshold = 1 }},
		{"NewTimeout", func(c *config) { c.NewTimeout = -1 }},
		{"MaxCreating", func(c *config) { c.MaxCreating = -1 }},
		{"KeepAlive", func(c *config) { c.KeepAlive = -1 }},
		{"KeepAlive .*Validate", func(c *config) { c.KeepAlive = 1 }},
	} {
		cfg := minimal()
		c.spoil(&cfg)
		p, err := pool.New(cfg)
		assert.Nil(t, p)
		require.Error(t, err)
		assert.Regexp(t, `^pool: Config\.`+c.field, err.Error())
	}
}

func TestNewAndMaxSizeAreEnough(t *testing.T) {
	p, err := pool.New(minimal())
	require.NoError(t, err)
	for _, end := range []func(lease){lease.Discard, lease.Release} {
		l, err := p.Acquire(background)
		require.NoError(t, err)
		assert.Zero(t, l.Value(), "a zero value is an object like any other")
		end(l)
	}
	assert.NoError(t, p.Close(testkit.Ended()), "there is nothing to wait for")
	assert.Equal(t, pool.Stats{MaxSize: 1, Acquired: 2, Created: 2, Destroyed: 2}, p.Stats())
}

// callsWith returns each call that takes a context.
func callsWith(ctx context.Context, p *pool.Pool[int]) []func() {
	return []func(){
		func() { _, _ = p.Acquire(ctx) },
		func() { _, _ = p.TryAcquire(ctx) },
		func() { _ = p.Do(ctx, func(lease) error { return nil }) },
		func() { _ = p.Warm(ctx) },
		func() { _ = p.Close(ctx) },
	}
}

func TestAZeroOrNilPoolPanicsWithTheCause(t *testing.T) {
	for cause, p := range map[string]*pool.Pool[int]{"made by New": {}, "nil Pool": nil} {
		for _, call := range append(callsWith(background, p),
			p.Invalidate, func() { p.Resize(1) }, func() { p.AcquireIdle() },
			func() { p.Stats() }, func() { p.WaitTimes() }, func() { p.WaitSeconds() },
		) {
			_ = testkit.Misuse(t, "pool", cause, call)
		}
	}
}

func TestMisusePanicsAndChangesNothing(t *testing.T) {
	r := open(t, config{MaxSize: 1})
	r.warm(1)
	before := r.Stats()
	for _, call := range callsWith(testkit.NilContext, r.Pool) {
		_ = testkit.Misuse(t, "pool", "nil context", call)
	}
	_ = testkit.Misuse(t, "pool", "nil function", func() { _ = r.Do(background, nil) })
	_ = testkit.Misuse(t, "pool", "less than 1", func() { r.Resize(0) })
	_ = testkit.Misuse(t, "pool", "less than 1", func() { r.Resize(-1) })
	assert.Equal(t, before, r.Stats())
	r.assertCapacity(1)
}
